"""What the commands share: one sentence for a failure, and progress bars."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError

from ogcapi.errors import Error


class Command(BaseCommand):
    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except (Error, OSError) as error:
            raise CommandError(str(error)) from error
        except DatabaseError as error:
            cause = str(error).strip().partition("\n")[0]
            unmigrated = "no such table" in cause or "does not exist" in cause
            advice = " Has `migrate` been run?" if unmigrated else ""
            raise CommandError(f"The database says: {cause}.{advice}") from error
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Shows each task that it is told of, on a terminal, once that has taken a moment."""
    from tqdm import tqdm

    bars: dict[str, tqdm] = {}

    def show(task: str, done: int, total: int) -> None:
        if task not in bars:
            close()
            scaled, quiet = total > 100_000, not sys.stderr.isatty()
            bars[task] = tqdm(desc=task, unit_scale=scaled, disable=quiet, delay=0.3, leave=False)
        bars[task].total = total or None
        bars[task].update(done - bars[task].n)

    def close() -> None:
        while bars:
            bars.popitem()[1].close()

    try:
        yield show
    finally:
        close()
