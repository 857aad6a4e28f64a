"""The crew's screen, on a phone."""

from dataclasses import replace

from flask import Blueprint, render_template

from dispatch.assignments.crews import jobs_of, own_unit
from dispatch.assignments.journeys import journey
from dispatch.care.handover import drive_starts_at
from dispatch.care.specialties import all_specialties
from domain import clock
from domain.access import Role
from domain.assignments import Step
from gateway.console.assets import STATIC
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from storage.queries.care import HOSPITALS
from storage.queries.incidents import crew_of

routes = Blueprint("crew", __name__, url_prefix="/crew")


@routes.get("")
@allow(Role.CREW)
def page() -> str:
    with gateway().database.read() as connection:
        return render_template(
            "crew/page.html",
            unit=own_unit(connection, caller()),
            specialties=all_specialties(connection),
            hospitals=HOSPITALS.all(connection),
            files=[file.name for file in STATIC.iterdir()],
        )


@routes.get("/job")
@allow(Role.CREW)
def job() -> str:
    with gateway().database.read() as connection:
        unit = own_unit(connection, caller())
        return render_template(
            "crew/job.html",
            unit=unit,
            is_stale=unit.is_stale(clock.now(), gateway().fleet.max_age),
            crew=crew_of(connection, unit.key),
            jobs=jobs_of(connection, caller(), unit),
            steps=[step for step in Step if Step.ACKNOWLEDGED.is_before(step)],
        )


@routes.get("/route")
@allow(Role.CREW)
def route() -> str:
    with gateway().database.read() as connection:
        unit = own_unit(connection, caller())
        job = next((job for job in jobs_of(connection, caller(), unit) if job.heading), None)
    heading, way = job and job.heading, None
    if job and job.heading and unit.fix:
        driving = Step.EN_ROUTE if job.heading == job.incident.point else Step.TRANSPORTING
        start = replace(unit.fix, time=drive_starts_at(job.assignment, unit.fix, driving))
        way = journey(gateway().roads, start, job.heading)
    is_stale = unit.is_stale(clock.now(), gateway().fleet.max_age)
    return render_template("crew/route.html", unit=unit, heading=heading, way=way, is_stale=is_stale)
