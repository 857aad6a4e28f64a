"""Crews, and the jobs that their units have done."""

from datetime import datetime

from sqlalchemy import Connection, select

from domain.access import Caller, Role, Token, User
from domain.assignments import Assignment, Release, Step
from domain.crews import Crew
from domain.text import fold
from domain.units import UnitKey
from storage.queries.incidents import ASSIGNMENTS, CREWS
from storage.queries.tokens import TOKENS
from storage.queries.users import USERS
from storage.tables.incidents import assignments, crews


def load(connection: Connection, unit: UnitKey) -> Crew:
    return CREWS.first(connection, agency=unit[0], code_key=unit[1]) or Crew(*unit)


def not_ready(connection: Connection) -> list[Crew]:
    return CREWS.all(connection, crews.c.not_ready_since.is_not(None))


def unit_of_actor(connection: Connection, actor: str) -> UnitKey | None:
    """The unit, if the actor is a crew's phone or a crew's token."""
    kind, _, name = actor.partition(":")
    caller: Caller | None = None
    if kind == User.KIND and "/" in name:  # only a phone's name has one
        caller = USERS.first(connection, name_key=fold(name), role=Role.CREW)
    elif kind == Token.KIND:
        caller = TOKENS.first(connection, name=name, role=Role.CREW, revoked_at=None)
    if caller is None or caller.scope is None:
        return None
    agency, _, code_key = caller.scope.partition("/")
    return agency, code_key


def ended_jobs(
    connection: Connection, unit: UnitKey, since: datetime | None, until: datetime | None, limit: int | None = None
) -> list[Assignment]:
    """By when they ended, the latest first. Offers that came to nothing are left out."""
    job = assignments.c
    # Naming each outcome lets the index of outcomes and units serve.
    outcomes = [outcome for outcome in Release if outcome not in (Release.MOVED, Release.UNDONE)]
    query = select(assignments).where(job.release.in_(outcomes), job.agency == unit[0], job.code_key == unit[1])
    query = query.where(job.step == Step.FINISHED)
    if since:
        query = query.where(job.step_at >= since)
    if until:
        query = query.where(job.step_at < until)
    return ASSIGNMENTS.load(connection, query.order_by(job.step_at.desc(), job.id.desc()).limit(limit))
