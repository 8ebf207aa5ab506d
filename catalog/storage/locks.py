"""Locks between the processes that share a home folder. One ends with the process that holds it."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager

from ogcapi.conf import settings


@contextmanager
def file_lock(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Yield whether the lock was taken, which without `wait` it is not if another has it."""
    folder = settings.HOME / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / name).open("a") as file:
        taken = True
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            taken = False
        except OSError:
            pass  # Some shared folders have no locks. They only spare work that is done twice.
        yield taken
