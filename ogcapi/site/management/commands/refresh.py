from catalog.commands.refresh import Command

__all__ = ["Command"]
