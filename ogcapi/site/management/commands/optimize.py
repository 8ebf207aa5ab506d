from catalog.commands.optimize import Command

__all__ = ["Command"]
