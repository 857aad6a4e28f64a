"""A hospital's arrivals board. The role decides the view: the gate's, admissions' or the doctor's."""

from flask import Blueprint, render_template

from dispatch.care import handover
from dispatch.care.hospitals import list_hospitals
from dispatch.incidents.board import open_transfers
from domain import clock
from domain.access import Role
from domain.care import UNDER_WAY
from domain.hospitals import DepartmentState
from gateway.http.access import allow, caller
from gateway.http.context import gateway

routes = Blueprint("hospital", __name__, url_prefix="/hospital")

STAFF = (Role.GATE, Role.ADMISSIONS, Role.DOCTOR)


@routes.get("")
@allow(*STAFF)
def page() -> str:
    own, everyone = list_hospitals(gateway().database, caller()), list_hospitals(gateway().database)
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
    own, transfers = list_hospitals(gateway().database, caller()), open_transfers(gateway().database, caller())
    return render_template("hospital/department.html", own=own, transfers=transfers, states=list(DepartmentState))
