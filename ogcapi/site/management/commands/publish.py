from catalog.commands.publish import Command

__all__ = ["Command"]
