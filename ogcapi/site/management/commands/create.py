from catalog.commands.create import Command

__all__ = ["Command"]
