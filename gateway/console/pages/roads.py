"""The parts of the dispatcher's screen that show closures, and the units on their way."""

from flask import Blueprint, render_template

from dispatch.assignments.journeys import journeys_of
from dispatch.travel.closures import list_closures
from domain import clock
from domain.access import Role
from domain.wording import Phrase
from gateway.http.access import allow, caller
from gateway.http.context import gateway

routes = Blueprint("roads", __name__, url_prefix="/desk")

HEADINGS = (
    *(Phrase("Going north"), Phrase("Going north-east"), Phrase("Going east"), Phrase("Going south-east")),
    *(Phrase("Going south"), Phrase("Going south-west"), Phrase("Going west"), Phrase("Going north-west")),
)


@routes.get("/closures")
@allow(Role.VIEWER)
def closures() -> str:
    found, honoured = list_closures(gateway().database), gateway().roads.conditions.closed
    return render_template("desk/closures.html", closures=found, honoured=honoured, headings=HEADINGS, now=clock.now())


@routes.get("/incidents/<incident_id>/journeys")
@allow(Role.VIEWER)
def journeys(incident_id: str) -> str:
    site = gateway()
    found = journeys_of(site.database, site.roads, caller(), incident_id)
    return render_template("desk/journeys.html", journeys=found, stale_before=clock.now() - site.fleet.max_age)
