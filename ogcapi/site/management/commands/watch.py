from catalog.commands.watch import Command

__all__ = ["Command"]
