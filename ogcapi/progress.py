"""How long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Told what is being done, how much of it is finished, and the total."""


def quietly(task: str, done: int, total: int) -> None:
    pass
