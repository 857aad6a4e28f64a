"""Who is on board a unit."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from domain.text import fold

CHANGES_KEPT = timedelta(days=8)  # a phone may hold an entry back for a week


@dataclass(frozen=True, slots=True)
class Crew:
    agency: str
    code_key: str
    members: tuple[str, ...] = ()
    changes: list[dict[str, Any]] = field(default_factory=list)  # the recent ones, oldest first
    not_ready_since: datetime | None = None

    def with_members(self, members: tuple[str, ...], time: datetime, author: str) -> "Crew":
        recent = [change for change in self.changes if time - datetime.fromisoformat(change["time"]) < CHANGES_KEPT]
        change = {"time": time.isoformat(), "author": author, "before": self.members}
        return replace(self, members=members, changes=[*recent, change])

    def changes_since(self, time: datetime | None, author: str) -> list[dict[str, Any]]:
        """Only other people's: a phone sends its own entries in order, though their times are only roughly known."""
        others = (change for change in self.changes if change["author"] != author)
        return [change for change in others if time and datetime.fromisoformat(change["time"]) > time]

    def members_at(self, entered_at: datetime | None, author: str) -> tuple[str, ...]:
        """Who was on board when an entry was made, or now if it has no time."""
        later = self.changes_since(entered_at, author)
        return tuple(later[0]["before"]) if later else self.members


def distinct(*names: str) -> tuple[str, ...]:
    """A name in another letter case is the same person, and keeps its first spelling."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(fold(name), name)
    return tuple(spellings.values())


def without(members: tuple[str, ...], *names: str) -> tuple[str, ...]:
    return tuple(member for member in members if fold(member) not in map(fold, names))
