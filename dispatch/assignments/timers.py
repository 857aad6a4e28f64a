"""What happens because time passes: an incident falls due, an offer lapses, an order stays unacknowledged."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from dispatch.assignments.assign import release
from dispatch.unit_of_work import unit_of_work
from domain import clock
from domain.assignments import Assignment, Release, Step
from domain.incidents import Incident, IncidentState
from domain.wording import Phrase
from storage.engine.database import Connection, Database
from storage.queries.incidents import ASSIGNMENTS, INCIDENTS


@dataclass(frozen=True, slots=True)
class Timeouts:
    offer: timedelta
    acknowledgement: timedelta


def run_timers(database: Database, timeouts: Timeouts) -> None:
    """Any number of machines may run this: it looks again once it holds the lock."""
    with database.read() as connection:
        if not any(_due(connection, timeouts, clock.now())):
            return
    with unit_of_work(database, "gateway") as uow:
        scheduled, lapsed, overdue = _due(uow.connection, timeouts, uow.now)
        for incident in scheduled:
            INCIDENTS.save(uow.connection, replace(incident, state=IncidentState.QUEUED))
            uow.record(incident.id, "due", is_alert=incident.priority == 1)
        for offer in lapsed:
            release(uow, offer, Release.WITHDRAWN, uow.now, Phrase("The offer was not answered."))
        for order in overdue:
            ASSIGNMENTS.save(uow.connection, replace(order, overdue=True))
            uow.record(order.incident_id, "unacknowledged", order, Phrase("Call the unit by radio."), is_alert=True)


def _due(
    connection: Connection, timeouts: Timeouts, now: datetime
) -> tuple[list[Incident], list[Assignment], list[Assignment]]:
    waiting = ASSIGNMENTS.all(connection, release=None)
    return (
        [incident for incident in INCIDENTS.all(connection, state=IncidentState.SCHEDULED) if incident.due_at <= now],
        [job for job in waiting if job.step is Step.OFFERED and now - job.step_at >= timeouts.offer],
        [
            job
            for job in waiting
            if job.step is Step.ASSIGNED and not job.overdue and now - job.step_at >= timeouts.acknowledgement
        ],
    )
