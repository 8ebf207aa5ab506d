"""Long work, done by a task worker if the project has one, and otherwise at once."""

from catalog.jobs.backend import in_background
from catalog.jobs.running import enqueue

__all__ = ["enqueue", "in_background"]
