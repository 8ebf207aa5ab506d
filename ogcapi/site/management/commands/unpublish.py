from catalog.commands.unpublish import Command

__all__ = ["Command"]
