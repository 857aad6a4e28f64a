"""Changes that only the console makes. They are in no WSDL, and are not public."""

from gateway.console.operations import accounts, crew, lists, room, unseen
from gateway.console.operations.service import CONSOLE

__all__ = ["CONSOLE", "accounts", "crew", "lists", "room", "unseen"]
