"""A new Django project, outside the checkout, with only the core install."""
