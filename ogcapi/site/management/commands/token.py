from catalog.commands.token import Command

__all__ = ["Command"]
