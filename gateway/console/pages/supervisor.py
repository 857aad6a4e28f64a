"""The supervisor's screen."""

from collections import Counter, defaultdict

from flask import Blueprint, render_template

from dispatch import supervision
from dispatch.incidents import board
from domain import clock
from domain.access import Role
from domain.incidents import Incident
from gateway.agency_settings import concerns_about
from gateway.web.access import allow
from gateway.web.context import gateway
from storage.incidents import AREAS

routes = Blueprint("supervisor", __name__, url_prefix="/supervisor")


@routes.get("")
@allow(Role.SUPERVISOR)
def page() -> str:
    return render_template("supervisor.html")


@routes.get("/room")
@allow(Role.SUPERVISOR)
def room() -> str:
    cases, snapshot = board.open_cases(gateway().database), gateway().fleet.snapshot()
    with gateway().database.read() as connection:
        by_area: dict[str | None, list[Incident]] = defaultdict(list, {one.name: [] for one in AREAS.all(connection)})
        duties = supervision.on_duty(connection, [case.incident for case in cases])
        feeds = supervision.feeds(connection)
    for case in cases:
        by_area[case.incident.area].append(case.incident)
    units = [one.unit for one in snapshot.sightings]
    return render_template(
        "room.html",
        cases=cases,
        alerts=board.alerts(gateway().database, gateway().settings.silence),
        by_area=by_area,
        duties=duties,
        feeds=[(feed, concerns_about(feed.agency)) for feed in feeds],
        units=Counter(one.agency for one in units),
        fresh=Counter(one.agency for one in units if not snapshot.is_stale(one)),
        statuses=Counter(one.current_status for one in units if not snapshot.is_stale(one)),
        silent_before=clock.now() - snapshot.max_age,
        refusals_counted=supervision.REFUSALS_COUNTED,
    )
