"""Long work. A task worker does it if the project has one, and otherwise it runs at once."""
