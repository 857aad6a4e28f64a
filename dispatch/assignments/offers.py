"""Offering an incident to the fastest units. The first to accept gets it."""

from dispatch.assignments.assign import begin, open_of_incident, send_first_order
from dispatch.unit_of_work import UnitOfWork
from domain.assignments import Assignment, OrderKind, Step
from domain.errors import Conflict
from domain.rankings import Ranking
from domain.units import UnitStatus
from storage.queries import units

UNITS_OFFERED = 3


def offer(uow: UnitOfWork, incident_id: str, ranking: Ranking) -> tuple[list[Assignment], list[str]]:
    """The ranking is made beforehand, so that no transaction waits for routing. Some of its units may be gone."""
    incident = uow.open_incident(incident_id)
    if any(not job.holds_unit for job in open_of_incident(uow, incident.id)):
        raise Conflict("Incident {incident} is already on offer.", incident=incident.number)
    ranked = [candidate.unit.key for candidate in ranking.candidates]
    fleet = units.load(uow.connection, ranked)
    free = [fleet[key] for key in ranked if fleet[key].current_status is UnitStatus.AVAILABLE][:UNITS_OFFERED]
    if not free:
        raise Conflict("No unit is available for incident {incident}.", incident=incident.number)
    offers, warnings = [begin(uow, incident, unit, Step.OFFERED, ranking.id) for unit in free], list(ranking.warnings)
    for job in offers:
        warnings += send_first_order(uow, OrderKind.OFFER, job)
    return offers, warnings
