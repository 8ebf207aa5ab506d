"""The search trees of large meshes, kept in the home folder so that each is built only once."""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from catalog.storage.indexes import FORMAT
from ogcapi.conf import settings

MOST_BYTES = 2 * 2**30
"""Of all trees together. Every swath of a satellite has its own, so the least used ones go."""

logger = logging.getLogger(__name__)


def remembered_tree(name: str, make: Callable[[], Any]) -> Any:
    """Return what a function makes, or what it made before for cells with this digest."""
    import scipy

    path = settings.HOME / "trees" / f"{name}-{FORMAT}-{scipy.__version__}"
    with suppress(OSError):
        data = memoryview(path.read_bytes())
        # SciPy would follow a damaged tree out of its memory.
        if data[:4] == _checksum(data[4:]) and len(data) > 4:
            with suppress(OSError):
                path.touch()
            return pickle.loads(data[4:])
    _save(path, pickle.dumps(tree := make(), pickle.HIGHEST_PROTOCOL))
    return tree


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(4)


def _save(path: Path, data: bytes) -> None:
    draft = path.with_name(uuid4().hex)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.writelines([_checksum(data), data])
        draft.replace(path)
    except OSError as error:
        logger.warning("A mesh's index could not be saved, so it will be built again: %s", error)
        with suppress(OSError):
            draft.unlink()
    room = MOST_BYTES
    with suppress(OSError):
        for kept in sorted(path.parent.iterdir(), key=lambda own: -own.stat().st_mtime):
            if (room := room - kept.stat().st_size) < 0 and kept != path:
                kept.unlink()
