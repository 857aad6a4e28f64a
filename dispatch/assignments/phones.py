"""Orders to agencies carry no notes, so a note reaches only the crews whose phones are in contact."""

from datetime import timedelta

from dispatch.unit_of_work import UnitOfWork
from domain.access import Role, crew_scope
from domain.assignments import Assignment
from domain.wording import Phrase
from storage.queries import users

IN_CONTACT = timedelta(minutes=2)  # a session's last request is recorded once a minute


def phones_in_contact(uow: UnitOfWork) -> set[str | None]:
    """The scopes, AGENCY/code, of the units whose phones have just been in contact."""
    sessions = users.seen_since(uow.connection, uow.now - IN_CONTACT)
    return {user.scope for _, user in sessions if user.role is Role.CREW and not user.disabled_at}


def note_warnings(uow: UnitOfWork, jobs: list[Assignment]) -> list[str]:
    """For whoever adds a note, or sends a unit to an incident that has one."""
    phones = phones_in_contact(uow) if jobs else set()
    return [
        Phrase(
            "Unit {unit} has no phone in contact, and orders carry no notes. Give it the note by radio.", unit=job.code
        )
        for job in jobs
        if crew_scope(job.agency, job.code) not in phones
    ]
