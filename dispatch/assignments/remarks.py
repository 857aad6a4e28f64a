"""A dispatcher's remarks for one of an incident's units."""

from dataclasses import replace

from dispatch.assignments.assign import latest_job
from dispatch.assignments.phones import note_warnings
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.errors import Conflict
from domain.text import checked_text
from storage.queries.incidents import ASSIGNMENTS

MAX_REMARKS = 2000


def set_remarks(uow: UnitOfWork, incident_id: str, agency: str, code: str, remarks: str) -> list[str]:
    """On its latest assignment, which may have ended."""
    incident, unit = find_incident(uow.connection, incident_id), find_unit(uow.connection, agency, code)
    if (job := latest_job(uow, incident, unit)) is None:
        raise Conflict("Unit {unit} is not on incident {incident}.", unit=unit.code, incident=incident.number)
    job = ASSIGNMENTS.save(uow.connection, replace(job, remarks=checked_text(remarks, "remarks", MAX_REMARKS)))
    uow.record(incident.id, "remarks", job, private={"remarks": job.remarks})
    return note_warnings(uow, [job]) if job.holds_unit and job.remarks else []
