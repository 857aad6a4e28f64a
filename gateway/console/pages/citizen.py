"""A citizen's request. These pages exist only where the site turns them on."""

import secrets
from datetime import timedelta

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from dispatch.incidents import citizens
from dispatch.unit_of_work import unit_of_work
from domain.errors import GatewayError, InvalidArgument, NotFound
from domain.geo import checked_point
from gateway.http import wsgi
from gateway.http.access import for_anyone
from gateway.http.context import gateway, visitor
from gateway.markup.numbers import read_number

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
    limits = citizens.CitizenLimits(
        timedelta(hours=settings.citizen_link_hours),
        settings.citizen_requests_per_address,
        settings.citizen_requests_per_hour,
    )
    try:
        territory = gateway().directory.current().territory
        citizens.ask(gateway().database, territory, _help_request(secret), limits, visitor())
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
    progress = _progress(secret)
    way = citizens.way_of_unit(gateway().fleet, gateway().roads, progress)
    return render_template("citizen/state.html", secret=secret, progress=progress, way=way)


@routes.post("/<secret>/cancel")
@for_anyone
def cancel(secret: str) -> ResponseReturnValue:
    if _progress(secret).request.cancelled_at is None:
        with unit_of_work(gateway().database, citizens.ACTOR) as uow:
            citizens.cancel(uow, secret)
    return redirect(url_for(".follow", secret=secret), 303)


@routes.post("/<secret>/rate")
@for_anyone
def rate(secret: str) -> ResponseReturnValue:
    if _progress(secret).request.rating is None:
        with unit_of_work(gateway().database, citizens.ACTOR) as uow:
            citizens.rate(uow, secret, request.form.get("rating", -1, type=int))
    return redirect(url_for(".follow", secret=secret), 303)


def _progress(secret: str) -> citizens.Progress:
    return citizens.progress(gateway().database, secret)


def _help_request(secret: str) -> citizens.HelpRequest:
    latitude, longitude = (read_number(request.form.get(name, "")) for name in ("latitude", "longitude"))
    if latitude is None or longitude is None:
        raise InvalidArgument("Show where you are: share your position, or tap the map.")
    texts = (request.form.get(name, "") for name in ("phone", "name", "address", "text"))
    return citizens.HelpRequest(secret, checked_point(latitude, longitude), *texts)
