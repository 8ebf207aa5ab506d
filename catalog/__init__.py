"""The catalogue of collections (OGC API Common Part 2), and reading their data."""
