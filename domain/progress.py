"""How a long task tells its caller which step it has reached."""

from collections.abc import Callable

Progress = Callable[[str], None]
