"""Crew members signing on to a unit and off it. Within an agency, a name is one person, on one unit at a time."""

from dataclasses import replace

from dispatch.assignments.assign import open_of_unit
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork
from domain.crews import Crew, distinct, without
from domain.errors import Conflict, InvalidArgument, NotFound
from domain.text import checked_name, quote
from domain.units import Unit
from domain.wording import Phrase
from storage.queries import crews
from storage.queries.incidents import ASSIGNMENTS, CREWS

MAX_MEMBERS = 10


def sign_on(uow: UnitOfWork, unit: Unit, member: str) -> list[str]:
    if "," in member:
        raise InvalidArgument("Give one name at a time, with no comma in it.")
    return set_crew(uow, unit, [*crews.load(uow.connection, unit.key).members, member])


def sign_off(uow: UnitOfWork, unit: Unit, member: str) -> None:
    crew = crews.load(uow.connection, unit.key)
    staying = without(crew.members, member)
    if staying == crew.members:
        raise NotFound("{member} is not signed on to unit {unit}.", member=quote(member), unit=unit.code)
    _save(uow, unit, crew, staying)


def set_crew(uow: UnitOfWork, unit: Unit, members: list[str]) -> list[str]:
    """Whoever joins is signed off the agency's other units."""
    names = distinct(*(checked_name(member, "A crew member", 100) for member in members))
    if len(names) > MAX_MEMBERS:
        raise InvalidArgument("A crew has at most {most} members.", most=MAX_MEMBERS)
    if unit.retired_at:
        raise Conflict("Unit {unit} is retired.", unit=unit.code)
    warnings: list[str] = []
    for other in CREWS.all(uow.connection, agency=unit.agency):
        staying = without(other.members, *names)
        if other.code_key != unit.key[1] and staying != other.members:
            left = find_unit(uow.connection, other.agency, other.code_key)
            _save(uow, left, other, staying)
            warnings += [
                Phrase("{member} was on unit {unit}, and is now signed off it.", member=member, unit=left.code)
                for member in without(other.members, *staying)
            ]
    _save(uow, unit, crews.load(uow.connection, unit.key), names)
    return warnings


def _save(uow: UnitOfWork, unit: Unit, crew: Crew, names: tuple[str, ...]) -> None:
    if crew.changes_since(uow.entered_at, uow.actor):
        raise Conflict("Someone else has changed the crew since you entered this. Enter it again if it holds.")
    CREWS.save(uow.connection, crew.with_members(names, uow.now, uow.actor))
    jobs = open_of_unit(uow, unit.key)
    ended_since = crews.ended_jobs(uow.connection, unit.key, uow.entered_at, None) if uow.entered_at else []
    in_hand = None
    for job in (*jobs, *ended_since):
        # A job keeps everyone who was on board during it. An entry that waited for signal may be from before it began.
        had_begun = (job.holds_unit or not job.is_open) and job.started_at <= uow.now
        ASSIGNMENTS.save(uow.connection, replace(job, crew=distinct(*job.crew, *names) if had_begun else names))
        in_hand = job.incident_id if had_begun else in_hand
    uow.record(in_hand, "crew_set", unit, private={"members": names})
