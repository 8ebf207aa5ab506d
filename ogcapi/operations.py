"""Declaring what a viewset's action takes and gives, and where it is served."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from django.urls import URLPattern, re_path

from ogcapi.renderers import HTML, JSON, Encoding
from ogcapi.schemas import Schema
from ogcapi.serializers import QuerySerializer

if TYPE_CHECKING:
    from ogcapi.views import ApiViewSet

Action = TypeVar("Action", bound=Callable[..., Any])


@dataclass(frozen=True)
class Operation:
    id: str
    query: type[QuerySerializer] = QuerySerializer
    encodings: Sequence[Encoding] = (JSON, HTML)
    """The first is the default. A view whose list varies overrides `get_renderers`."""
    template: str = "ogcapi/resource.html"
    schema: Schema | None = None
    """Of the first encoding."""
    post: bool = False
    """Whether the parameters may also come as a JSON body."""
    statuses: Mapping[int, str] = field(default_factory=dict)
    """Those without a body that it may answer, and when."""
    method: str = "GET"
    """Any other method writes: its parameters are in the query string, and CSRF is checked."""
    body: Mapping[str, Any] = field(default_factory=dict)
    """For OpenAPI, the schema of a write's body in each media type.

    The viewset's `parser_classes` read that body into `request.data`.
    """

    @property
    def writes(self) -> bool:
        return self.method != "GET"

    @property
    def methods(self) -> list[str]:
        return ["GET", "POST"] if self.post else [self.method]


def operation(id: str, **options: Any) -> Callable[[Action], Action]:
    """Marks an action. Its docstring's first line is its summary in OpenAPI."""

    def mark(action: Action) -> Action:
        action.operation = Operation(id, **options)  # type: ignore[attr-defined]
        return action

    return mark


def route(
    template: str,
    viewset: "type[ApiViewSet]",
    action: str | Sequence[str],
    name: str | None = None,
    *,
    scope: str = "",
    deprecated: bool = False,
) -> URLPattern:
    """Serve an action at an OpenAPI path, where `{zoneId}` is the keyword argument `zone_id`.

    `{name+}` takes the rest of the path. `scope` tells apart the operation ids of one action.
    Several actions share a path if their operations have different methods.
    """

    def group(match: re.Match[str]) -> str:
        keyword = re.sub(r"[A-Z]", lambda letter: f"_{letter[0].lower()}", match[1])
        return f"(?P<{keyword}>{'.+' if match[2] else '[^/]+'})"

    actions = {}
    for action_name in [action] if isinstance(action, str) else action:
        for method in getattr(viewset, action_name).operation.methods:
            actions[method.lower()] = action_name
    view = viewset.as_view(
        actions,
        path=f"/{template.replace('+', '')}",
        scope=scope,
        deprecated=deprecated,
    )
    pattern = re.sub(r"\{(\w+)(\+?)\}", group, template)
    return re_path(rf"^{pattern}/?\Z" if pattern else r"^\Z", view, name=name)
