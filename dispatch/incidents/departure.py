"""From when to count the rest of a unit's drive."""

from dataclasses import replace

from domain import clock
from domain.assignments import Assignment, Step
from domain.units import Fix


def departure(fix: Fix, job: Assignment) -> Fix:
    """The time that a unit stood at its last position, before it set out, is no part of the drive."""
    is_driving = job.step in (Step.EN_ROUTE, Step.TRANSPORTING)
    return replace(fix, time=max(fix.time, job.step_at) if is_driving else clock.now())
