"""Hospitals and bases, and which hospital suits which patient."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from domain.geo import Point
from domain.text import words


class Department(StrEnum):
    """The emergency department's state."""

    OPEN = "open"
    BUSY = "busy"  # open, but it advises going elsewhere
    CLOSED = "closed"


@dataclass(frozen=True, slots=True)
class Base:
    name: str
    point: Point


@dataclass(frozen=True, slots=True)
class Specialty:
    name: str


@dataclass(frozen=True, slots=True)
class Hospital:
    name: str
    point: Point
    address: str = ""
    specialties: tuple[str, ...] = ()
    insurers: tuple[str, ...] = ()  # none listed: it takes all
    state: Department = Department.OPEN
    free_beds: int | None = None
    state_time: datetime | None = None
    beds_time: datetime | None = None

    def lacks(self, specialties: Iterable[str], insurer: str | None = None) -> list[str]:
        """The needs that it does not meet."""
        unmet = [one for one in specialties if name_key(one) not in map(name_key, self.specialties)]
        if insurer and self.insurers and name_key(insurer) not in map(name_key, self.insurers):
            unmet.append("the patient's insurer")
        return [*unmet, "an open emergency department"] if self.state is Department.CLOSED else unmet


@dataclass(frozen=True, slots=True)
class HospitalReport:
    time: datetime
    state: Department | None
    free_beds: int | None


def name_key(name: str) -> str:
    """Cardiología and CARDIOLOGIA are one specialty."""
    return " ".join(words(name))
