from catalog.commands.notify import Command

__all__ = ["Command"]
