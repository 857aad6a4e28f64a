"""Keeping a unit out of service after a job, until someone says that it is clean, restocked and ready.

The wait is the unit's `duty`, which no report changes. So the unit is out of service wherever a status is shown.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork, unit_of_work
from domain.alerts import Alert
from domain.assignments import Assignment, Release, Step
from domain.audit import change
from domain.clock import describe
from domain.units import Unit, UnitStatus
from domain.wording import Phrase
from storage.engine.database import Connection, Database
from storage.queries import crews, facts, units
from storage.queries.incidents import CREWS

# A job can end in any worker, on any machine or in a command. They all read the rule from the database.
RULE = "confirm_ready"


def set_rule(database: Database, is_on: bool) -> None:
    with database.read() as connection:
        if bool(facts.load(connection, RULE)) == is_on:
            return
    with unit_of_work(database, "gateway") as uow:
        uow.ledger.append(change(uow.actor, "setting_changed", name=RULE, value=is_on))
        facts.save(uow.connection, RULE, is_on)


def start_waiting(uow: UnitOfWork, job: Assignment, how: Release, time: datetime) -> None:
    """`job` is as it was before its release. A unit that was turned back on the way has used nothing."""
    has_worked = how is Release.EFFECTIVE or not job.step.is_before(Step.ON_SCENE)
    if (
        job.holds_unit
        and has_worked
        and how not in (Release.MOVED, Release.UNDONE)
        and facts.load(uow.connection, RULE)
    ):
        uow.record(job.incident_id, "not_ready", job)
        _save(uow, find_unit(uow.connection, job.agency, job.code), max(time, job.step_at))


def stop_waiting(uow: UnitOfWork, agency: str, code: str) -> bool:
    """Return whether it did. What a phone entered before the job ended says nothing about the unit after it."""
    unit = find_unit(uow.connection, agency, code)
    since = crews.load(uow.connection, unit.key).not_ready_since
    if since is None or (uow.entered_at and uow.entered_at < since):
        return False
    uow.record(None, "ready", unit)
    _save(uow, unit, None)
    return True


def readiness_alerts(connection: Connection, limit: timedelta, now: datetime) -> Iterator[Alert]:
    waiting = crews.not_ready(connection) if limit else []
    overdue = [(crew.agency, crew.code_key) for crew in waiting if now - (crew.not_ready_since or now) > limit]
    for unit in map(units.load(connection, overdue).__getitem__, overdue) if overdue else ():
        # One that has gone off duty is not missed. Its alert comes when it is back.
        if not unit.retired_at and unit.status is not UnitStatus.OUT_OF_SERVICE:
            text = Phrase(
                "Unit {unit} ended its job over {limit} ago, and has not said that it is ready. Call it by radio.",
                unit=unit.code,
                limit=describe(limit),
            )
            yield Alert("unit_not_ready", None, unit.agency, unit.code, text)


def _save(uow: UnitOfWork, unit: Unit, since: datetime | None) -> None:
    units.save(
        uow.ledger, [replace(unit, duty=UnitStatus.OUT_OF_SERVICE if since else None, status_since=since or uow.now)]
    )
    CREWS.save(uow.connection, replace(crews.load(uow.connection, unit.key), not_ready_since=since))
