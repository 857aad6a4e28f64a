"""A citizen's request for an ambulance, and the private link that follows it."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta

from dispatch.accounts import throttle
from dispatch.accounts.throttle import Limit
from dispatch.accounts.tokens import secret_hash
from dispatch.assignments.assign import open_of_incident
from dispatch.assignments.journeys import Journey, journey
from dispatch.fleet.snapshot import Fleet
from dispatch.incidents.calls import NewIncident, create_incident
from dispatch.incidents.closing import cancel_incident
from dispatch.ranking.roads import Roads
from dispatch.unit_of_work import UnitOfWork, find_incident, unit_of_work
from domain import clock
from domain.assignments import Assignment, Release, Step
from domain.errors import Conflict, InvalidArgument, NotFound
from domain.geo import Point
from domain.incidents import PHONE_DIGITS, CitizenRequest, Incident, IncidentState, phone_key
from domain.text import checked_text
from routing.territory import Territory
from storage.engine.database import Connection, Database
from storage.queries.incidents import ASSIGNMENTS, CALLS, CITIZEN_REQUESTS, INCIDENTS

ACTOR = "citizen"
REASON = "Citizen's request"
HOUR = timedelta(hours=1)
MIN_PHONE_DIGITS = PHONE_DIGITS - 3
MAX_RATING = 5


@dataclass(frozen=True, slots=True)
class CitizenLimits:
    link_valid: timedelta
    per_address: int  # an hour
    in_all: int


@dataclass(frozen=True, slots=True)
class HelpRequest:
    secret: str  # made with the form, so that sending it twice asks once
    point: Point
    phone: str
    name: str
    address: str
    text: str


@dataclass(frozen=True, slots=True)
class Progress:
    request: CitizenRequest
    incident: Incident
    coming: Assignment | None
    has_arrived: bool


def ask(database: Database, territory: Territory, form: HelpRequest, limits: CitizenLimits, sender: str) -> None:
    """Nobody has judged it yet, so it waits at priority 1 until a call taker does."""
    if not re.fullmatch(r"[\w-]{43}", form.secret, re.ASCII):
        raise InvalidArgument("The form is out of date. Load it again.")
    if len(phone_key(form.phone)) < MIN_PHONE_DIGITS:
        raise InvalidArgument("Give a phone number, so that we can call you back.")
    if territory.check(form.point):  # nobody is there to read a warning
        raise InvalidArgument("That position is outside the area that this centre serves.")
    notes, key = checked_text(form.text, "The description", 2000), secret_hash(form.secret)
    with database.read() as connection:
        if CITIZEN_REQUESTS.first(connection, hash=key):
            return
    from_sender = Limit(f"requests from {sender}", limits.per_address, HOUR)
    throttle.spend(database, from_sender, Limit("requests", limits.in_all, HOUR))
    with unit_of_work(database, ACTOR) as uow:
        if CITIZEN_REQUESTS.first(uow.connection, hash=key) is None:
            new = NewIncident(form.point, REASON, 1, notes, form.name, form.phone, address=form.address)
            request = CitizenRequest(key, create_incident(uow, new).id, uow.now + limits.link_valid)
            CITIZEN_REQUESTS.save(uow.connection, request)


def progress(database: Database, secret: str) -> Progress:
    with database.read() as connection:
        return _progress(connection, secret)


def way_of_unit(fleet: Fleet, roads: Roads, found: Progress) -> Journey | None:
    """Only while a unit is coming, and its position is fresh."""
    if found.coming:
        snapshot = fleet.snapshot()
        unit = snapshot.find(found.coming.agency, found.coming.code)
        if unit.fix and not snapshot.is_stale(unit):
            return journey(roads, found.coming, unit.fix, Step.EN_ROUTE, found.incident.point)
    return None


def _progress(connection: Connection, secret: str) -> Progress:
    request = CITIZEN_REQUESTS.first(connection, hash=secret_hash(secret))
    if request is None or request.expires_at < clock.now():
        raise NotFound("This link is wrong or has expired.")
    incident = find_incident(connection, request.incident_id)
    while incident.merged_into:
        incident = find_incident(connection, incident.merged_into)
    jobs = ASSIGNMENTS.all(connection, incident_id=incident.id)
    has_arrived = any(
        job.release is Release.EFFECTIVE or (job.holds_unit and not job.step.is_before(Step.ON_SCENE)) for job in jobs
    )
    # A unit's position is shown only while it is on its way to this person.
    coming = None if has_arrived or request.cancelled_at else next((job for job in jobs if job.holds_unit), None)
    return Progress(request, incident, coming, has_arrived)


def cancel(uow: UnitOfWork, secret: str) -> None:
    """If others have reported it too, or someone must be told by radio, a dispatcher decides."""
    found = _progress(uow.connection, secret)
    if found.request.cancelled_at:
        return
    if found.has_arrived or found.incident.state is IncidentState.CLOSED:
        raise Conflict("It is too late to cancel.")
    incident_id = found.incident.id  # after a merge, the alert belongs on the incident that is still open
    CITIZEN_REQUESTS.save(uow.connection, replace(found.request, incident_id=incident_id, cancelled_at=uow.now))
    is_theirs_alone = (
        len(CALLS.all(uow.connection, incident_id=incident_id)) == 1
        and INCIDENTS.first(uow.connection, merged_into=incident_id) is None
    )
    uow.record(incident_id, "caller_cancelled", is_alert=True)
    if is_theirs_alone and not any(job.by_radio for job in open_of_incident(uow, incident_id)):
        cancel_incident(uow, str(incident_id))


def rate(uow: UnitOfWork, secret: str, rating: int) -> None:
    found = _progress(uow.connection, secret)
    if not 0 <= rating <= MAX_RATING:
        raise InvalidArgument("A rating is from 0 to {most}.", most=MAX_RATING)
    if found.request.rating is not None or not found.has_arrived:
        raise Conflict("You can rate once, after the unit has arrived.")
    CITIZEN_REQUESTS.save(uow.connection, replace(found.request, rating=rating))
    uow.record(found.incident.id, "rated", text=f"{rating} / {MAX_RATING}")
