"""One search for whatever a person remembers: part of an address, a phone number or a name, or an incident's number."""

from dispatch.incidents.board import Case, cases_of
from domain.access import Caller, Role
from domain.errors import InvalidArgument
from domain.incidents import IncidentSearch, IncidentState
from domain.text import checked_name, words
from storage.engine.database import Database
from storage.queries import incidents
from storage.queries.care import PATIENTS

LIMIT = 30


def search_everywhere(database: Database, caller: Caller, text: str) -> list[Case]:
    """The one with that number, the open ones, and then the newest. A viewer cannot search names or phones."""
    text, sees_callers = checked_name(text, "The search"), caller.may(Role.CALL_TAKER)
    if not (asked := words(text)):
        raise InvalidArgument("Type some letters or digits to search for.")
    with database.read() as connection:
        ids = incidents.ids_mentioning(connection, text, sees_callers, LIMIT)
        if sees_callers:
            ids |= {found.id for found in incidents.search(connection, IncidentSearch(name_or_plate=text), LIMIT)}
        for incident in incidents.all_open(connection):
            # A patient's name finds only an open incident. Past records are found by identity, and that is logged.
            patients = PATIENTS.all(connection, incident_id=incident.id) if caller.may(Role.DISPATCHER) else ()
            names = (str(patient.facts.get("name", "")) for patient in patients)
            known = " ".join(words(" ".join((incident.reason, *incident.description.values(), *names))))
            ids |= {incident.id} if all(word in known for word in asked) else set()
        numbered = incidents.with_number(connection, text.removeprefix("#"))
        found = incidents.by_id(connection, ids | ({numbered.id} if numbered else set())).values()
        ordered = sorted(found, key=lambda each: (each != numbered, each.state is IncidentState.CLOSED, -each.id))
        return cases_of(connection, ordered[:LIMIT])
