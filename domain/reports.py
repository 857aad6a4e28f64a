"""What an agency says of one unit, and how that changes the unit."""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Any

from domain.clock import describe, iso
from domain.geo import Point
from domain.units import Fix, Status, Unit

MAX_CODE_LENGTH = 64
# Faster than a rescue helicopter, over more than satellite noise could explain.
JUMP_METERS_PER_SECOND = 350 / 3.6
JUMP_MIN_METERS = 2_000


@dataclass(frozen=True, slots=True)
class Report:
    code: str
    time: datetime
    status: Status | None = None
    fix: Fix | None = None
    name: str = ""
    radio: str = ""
    status_code: str = ""
    status_since: datetime | None = None
    # Why a position that was sent cannot be used.
    position_problem: str | None = None

    @property
    def refusal(self) -> str | None:
        if not 0 < len(self.code) <= MAX_CODE_LENGTH:
            return f"A unit's code must have 1 to {MAX_CODE_LENGTH} characters."
        if self.status is None and self.fix is None:
            return f"There is no status and no usable position. {self.position_problem or 'Send one or both.'}"
        return None


class Outcome(StrEnum):
    APPLIED = "applied"
    PARTIAL = "partial"
    SUPERSEDED = "superseded"
    REFUSED = "refused"


@dataclass(frozen=True, slots=True)
class UnitResult:
    code: str
    outcome: Outcome
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class PastReport:
    time: datetime
    status: Status | None
    point: Point | None
    sequence: int


def apply_report(unit: Unit, report: Report, sequence: int) -> tuple[Unit, UnitResult]:
    """Move the status and the position forward in time, each by itself. Of two equal times the later arrival wins."""
    reasons = [report.position_problem] if report.position_problem else []
    changes: dict[str, Any] = {}

    if report.status is not None:
        if unit.status_time is None or report.time >= unit.status_time:
            changes |= {"status": report.status, "status_time": report.time, "status_sequence": sequence}
        else:
            reasons.append(f"A later status, of {iso(unit.status_time)}, is already known.")

    if report.fix is not None:
        if unit.fix is None or report.fix.time >= unit.fix.time:
            changes |= {"fix": report.fix, "jumped_from": _jump_origin(unit, report.fix), "fix_sequence": sequence}
        else:
            reasons.append(f"A later position, of {iso(unit.fix.time)}, is already known.")

    if changes and report.time >= (unit.last_report or report.time):
        changes |= {"name": report.name or unit.name, "radio": report.radio or unit.radio}

    outcome = Outcome.SUPERSEDED if not changes else Outcome.PARTIAL if reasons else Outcome.APPLIED
    return replace(unit, **changes), UnitResult(report.code, outcome, " ".join(reasons) or None)


def jump_warning(unit: Unit) -> str | None:
    if unit.fix is None or unit.jumped_from is None:
        return None
    kilometers = unit.jumped_from.point.meters_to(unit.fix.point) / 1000
    return (
        f"Unit {unit.code} made a jump of {kilometers:.0f} km in {describe(unit.fix.time - unit.jumped_from.time)}. "
        "Its position is in doubt until its next report."
    )


def _jump_origin(unit: Unit, fix: Fix) -> Fix | None:
    """A position is believable if the unit could have come from its last one, or from the one before a jump."""
    if any(_is_reachable(earlier, fix) for earlier in (unit.fix, unit.jumped_from) if earlier):
        return None
    return unit.fix


def _is_reachable(start: Fix, end: Fix) -> bool:
    seconds = (end.time - start.time).total_seconds()
    return start.point.meters_to(end.point) <= max(JUMP_MIN_METERS, seconds * JUMP_METERS_PER_SECOND)
