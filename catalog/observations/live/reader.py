from collections.abc import Sequence

from django.http import HttpRequest

from catalog import live
from catalog.models import Instance
from catalog.observations.live.source import LiveSource
from catalog.sources.base import Options, Reader, Run
from ogcapi.errors import Unavailable
from ogcapi.progress import Progress


class ModelReader(Reader):
    """It has no files. `sync` publishes its collections."""

    name = "model"

    def claims(self, paths: Sequence[str], options: Options) -> bool:
        return False

    def scan(self, paths: Sequence[str], options: Options, progress: Progress) -> list[Run]:
        return []

    def fingerprint(self, paths: Sequence[str], options: Options) -> str:
        return ""

    def open(self, instance: Instance, request: HttpRequest | None = None) -> LiveSource:
        """Without a request it has no rows, so that the catalogue stores nothing of them."""
        if (declared := live.registry.get(instance.source["id"])) is None:
            raise Unavailable(f"No ModelCollection is registered as '{instance.source['id']}'.")
        found = declared()
        rows = found.queryset.none() if request is None else found.get_queryset(request)
        return LiveSource(found, rows)
