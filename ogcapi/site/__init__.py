"""The standalone Django project."""
