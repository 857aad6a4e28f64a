"""Correcting an incident, with all that follows from it: the priority, the orders, and what may have been forgotten."""

from typing import Any

from dispatch.assignments.assign import jobs_on, resend_orders
from dispatch.assignments.phones import note_warnings
from dispatch.incidents.calls import update_incident
from dispatch.unit_of_work import UnitOfWork
from domain.incidents import Incident
from domain.text import fold, quote
from domain.wording import Phrase
from storage.queries.incidents import REASONS

PIN_LEFT = Phrase("The address has changed, but the position is unchanged. Units are still routed to the old place.")
ADDRESS_LEFT = Phrase("The position has moved far, but the address is unchanged. Crews still read the old address.")


def correct_incident(uow: UnitOfWork, incident_id: str, changes: dict[str, Any], more_notes: str = "") -> list[str]:
    """A graver reason raises the priority, unless one is given with it. No reason lowers it."""
    known = uow.open_incident(incident_id)
    warnings: list[str] = []
    reason = fold(changes.get("reason", known.reason))
    listed = REASONS.first(uow.connection, name_key=reason) if reason != fold(known.reason) else None
    if listed and listed.priority < changes.get("priority", known.priority):
        usual = {"reason": quote(listed.name), "priority": listed.priority}
        if given := changes.get("priority"):
            warnings.append(Phrase("{reason} is usually priority {priority}, not {given}.", given=given, **usual))
        else:
            changes = changes | {"priority": listed.priority}
            warnings.append(Phrase("The priority is now {priority}, as is usual for {reason}.", **usual))
    before, after = update_incident(uow, incident_id, changes, more_notes)
    if after.notes != before.notes:
        warnings += note_warnings(uow, jobs_on(uow, after.id))
    return [*warnings, *_address_mismatch_warnings(before, after), *resend_orders(uow, before, after)]


def _address_mismatch_warnings(before: Incident, after: Incident) -> list[str]:
    """Units are routed to the position, and their crews read the address."""
    if fold(after.address) != fold(before.address):
        return [PIN_LEFT] if after.address and after.point == before.point else []
    return [ADDRESS_LEFT] if after.address and not after.is_near(before.point) else []
