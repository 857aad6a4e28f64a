"""A hospital's arrivals board. The role decides the view: the gate's, admissions' or the doctor's."""

from flask import Blueprint, render_template

from dispatch.care import handover
from domain import clock
from domain.access import Role
from domain.care import UNDER_WAY
from domain.hospitals import Department
from domain.incidents import IncidentKind
from gateway.web.access import allow, caller
from gateway.web.context import gateway
from storage import incidents
from storage.care import HOSPITALS

routes = Blueprint("hospital", __name__, url_prefix="/hospital")

STAFF = (Role.GATE, Role.ADMISSIONS, Role.DOCTOR)


@routes.get("")
@allow(*STAFF)
def page() -> str:
    with gateway().database.read() as connection:
        everyone = HOSPITALS.all(connection)
    own = [one for one in everyone if caller().reaches_hospital(one.name)]
    return render_template("hospital/page.html", own=own, hospitals=everyone)


@routes.get("/arrivals")
@allow(*STAFF)
def arrivals() -> str:
    site, now = gateway(), clock.now()
    found = handover.arrivals(site.database, site.fleet, site.roads, caller())
    coming = sorted(
        (one for one in found if one.transport.state in UNDER_WAY),
        key=lambda one: one.expected_at or one.transport.started_at,
    )
    done = [one.transport for one in reversed(found) if one.transport.state not in UNDER_WAY]
    return render_template("hospital/arrivals.html", coming=coming, done=done, stale_before=now - site.fleet.max_age)


@routes.get("/department")
@allow(Role.ADMISSIONS)
def department() -> str:
    with gateway().database.read() as connection:
        own = [one for one in HOSPITALS.all(connection) if caller().reaches_hospital(one.name)]
        transfers = [
            one
            for one in incidents.all_open(connection)
            if one.kind is IncidentKind.TRANSFER and caller().reaches_hospital(one.details.get("origin", ""))
        ]
    return render_template("hospital/department.html", own=own, transfers=transfers, states=list(Department))
