"""Collections that are a host project's own models."""
