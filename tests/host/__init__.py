"""An example Django project that publishes its own models."""
