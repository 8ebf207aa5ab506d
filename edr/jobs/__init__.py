"""Queries sent with `Prefer: respond-async`, which a task worker answers into a file."""
