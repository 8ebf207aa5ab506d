"""A host project that differs from the standalone site wherever it can."""
