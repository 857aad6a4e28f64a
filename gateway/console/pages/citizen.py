"""A citizen's request. These pages exist only where the site turns them on."""

import secrets
from dataclasses import replace
from datetime import timedelta

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from dispatch.assignments.journeys import journey
from dispatch.care.handover import drive_starts_at
from dispatch.incidents import citizens
from dispatch.unit_of_work import UnitOfWork
from domain.assignments import Step
from domain.errors import GatewayError, InvalidArgument, NotFound
from domain.geo import checked_point
from gateway.http import wsgi
from gateway.http.access import for_anyone
from gateway.http.context import gateway, visitor
from gateway.markup.numbers import read_number
from storage.ledger import write

routes = Blueprint("citizen", __name__, url_prefix="/help")


@routes.before_request
def require_turned_on() -> None:
    if not gateway().settings.citizen_requests:
        raise NotFound("There is no such page.")


@routes.route("", methods=["GET", "POST"])
@for_anyone
def ask() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("citizen/ask.html", secret=secrets.token_urlsafe(32), problem=None)
    settings, secret = gateway().settings, request.form.get("secret", "")
    terms = citizens.CitizenLimits(
        timedelta(hours=settings.citizen_link_hours),
        settings.citizen_requests_per_address,
        settings.citizen_requests_per_hour,
    )
    try:
        citizens.ask(gateway().database, gateway().directory.current().territory, _plea(secret), terms, visitor())
    except GatewayError as error:
        return render_template("citizen/ask.html", secret=secret, problem=str(error)), wsgi.status_of(error)
    return redirect(url_for(".follow", secret=secret), 303)


@routes.get("/<secret>")
@for_anyone
def follow(secret: str) -> str:
    return render_template("citizen/follow.html", secret=secret, progress=_progress(secret))


@routes.get("/<secret>/state")
@for_anyone
def state(secret: str) -> str:
    progress, way = _progress(secret), None
    if progress.coming:
        snapshot = gateway().fleet.snapshot()
        unit = snapshot.find(progress.coming.agency, progress.coming.code)
        if unit.fix and not snapshot.is_stale(unit):
            start = replace(unit.fix, time=drive_starts_at(progress.coming, unit.fix, Step.EN_ROUTE))
            way = journey(gateway().roads, start, progress.incident.point)
    return render_template("citizen/state.html", secret=secret, progress=progress, way=way)


@routes.post("/<secret>/cancel")
@for_anyone
def cancel(secret: str) -> ResponseReturnValue:
    if _progress(secret).request.cancelled_at is None:
        with write(gateway().database) as ledger:
            citizens.cancel(UnitOfWork(ledger, citizens.ACTOR), secret)
    return redirect(url_for(".follow", secret=secret), 303)


@routes.post("/<secret>/rate")
@for_anyone
def rate(secret: str) -> ResponseReturnValue:
    if _progress(secret).request.rating is None:
        with write(gateway().database) as ledger:
            citizens.rate(UnitOfWork(ledger, citizens.ACTOR), secret, request.form.get("rating", -1, type=int))
    return redirect(url_for(".follow", secret=secret), 303)


def _progress(secret: str) -> citizens.Progress:
    with gateway().database.read() as connection:
        return citizens.progress(connection, secret)


def _plea(secret: str) -> citizens.HelpRequest:
    latitude, longitude = (read_number(request.form.get(name, "")) for name in ("latitude", "longitude"))
    if latitude is None or longitude is None:
        raise InvalidArgument("Show where you are: share your position, or tap the map.")
    texts = (request.form.get(name, "") for name in ("phone", "name", "address", "text"))
    return citizens.HelpRequest(secret, checked_point(latitude, longitude), *texts)
