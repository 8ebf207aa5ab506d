from catalog.commands.deliveries import Command

__all__ = ["Command"]
