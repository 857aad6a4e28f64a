"""A hospital's arrivals board. The role decides the view: the gate's, admissions' or the doctor's."""

from flask import Blueprint, render_template

from dispatch.care import handover
from domain import clock
from domain.access import Role
from domain.care import UNDER_WAY
from domain.hospitals import DepartmentState
from domain.incidents import IncidentKind
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from storage.queries import incidents
from storage.queries.care import HOSPITALS

routes = Blueprint("hospital", __name__, url_prefix="/hospital")

STAFF = (Role.GATE, Role.ADMISSIONS, Role.DOCTOR)


@routes.get("")
@allow(*STAFF)
def page() -> str:
    with gateway().database.read() as connection:
        everyone = HOSPITALS.all(connection)
    own = [arrival for arrival in everyone if caller().reaches_hospital(arrival.name)]
    return render_template("hospital/page.html", own=own, hospitals=everyone)


@routes.get("/arrivals")
@allow(*STAFF)
def arrivals() -> str:
    site, now = gateway(), clock.now()
    found = handover.arrivals(site.database, site.fleet, site.roads, caller())
    coming = sorted(
        (arrival for arrival in found if arrival.transport.state in UNDER_WAY),
        key=lambda arrival: arrival.expected_at or arrival.transport.started_at,
    )
    done = [arrival.transport for arrival in reversed(found) if arrival.transport.state not in UNDER_WAY]
    return render_template("hospital/arrivals.html", coming=coming, done=done, stale_before=now - site.fleet.max_age)


@routes.get("/department")
@allow(Role.ADMISSIONS)
def department() -> str:
    with gateway().database.read() as connection:
        own = [hospital for hospital in HOSPITALS.all(connection) if caller().reaches_hospital(hospital.name)]
        transfers = [
            incident
            for incident in incidents.all_open(connection)
            if incident.kind is IncidentKind.TRANSFER and caller().reaches_hospital(incident.details.get("origin", ""))
        ]
    return render_template("hospital/department.html", own=own, transfers=transfers, states=list(DepartmentState))
