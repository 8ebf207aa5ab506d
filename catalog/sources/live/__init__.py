"""Collections that are a host project's own models."""

from catalog.sources.live.registered import check_declarations, sync, sync_after_migrate

__all__ = ["check_declarations", "sync", "sync_after_migrate"]
