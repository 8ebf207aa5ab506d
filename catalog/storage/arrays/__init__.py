"""Reading stored arrays."""
