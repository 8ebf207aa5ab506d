from catalog.commands.locations import Command

__all__ = ["Command"]
