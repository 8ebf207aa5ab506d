"""The JSON schemas of responses, for the OpenAPI document."""

from typing import Any, NamedTuple


class Schema(NamedTuple):
    """A named component. Its body may hold others."""

    name: str
    body: dict[str, Any]


STRING, NUMBER, INTEGER, OBJECT = ({"type": t} for t in ("string", "number", "integer", "object"))


def array(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items}


def record(required: dict[str, Any], **optional: Any) -> dict[str, Any]:
    names = {"required": list(required)} if required else {}
    return {"type": "object", **names, "properties": required | optional}


STRINGS = array(STRING)
LINK = Schema("link", record({"href": STRING, "rel": STRING}, type=STRING, title=STRING))
LINKS = array(LINK)
COUNTS = {"numberMatched": INTEGER, "numberReturned": INTEGER}
LANDING_PAGE = Schema(
    "landingPage",
    record(
        {"links": LINKS},
        title=STRING,
        description=STRING,
        keywords=STRINGS,
        provider=OBJECT,
        contact=OBJECT,
    ),
)
CONFORMANCE = Schema("confClasses", record({"conformsTo": STRINGS}, links=LINKS))
EXCEPTION = Schema(
    "exception",
    record(
        dict.fromkeys(["type", "title", "detail", "code", "description"], STRING)
        | {"status": INTEGER},
        parameter=STRING,
    ),
)
