"""Operations on units: where they are, where they were, and which arrive first."""

from datetime import datetime

from domain.access import Role
from domain.geo import checked_point
from domain.rankings import RankingRequest
from domain.text import checked_name, choose
from domain.units import UnitClass, UnitKind
from gateway.operations.views import View, ranking_view, report_view, unit_view
from gateway.wsdl.declare import (
    Call,
    Flag,
    Int,
    Long,
    Number,
    Text,
    Time,
    Warnings,
    all_optional,
    list_of,
    many,
    optional,
    record,
)
from gateway.wsdl.dispatch.service import DISPATCH, MAYBE_POSITION, POSITION, UNIT

WANTED = all_optional(unitKind=Text, unitClass=Text)

Equipment = list_of("Equipment", "item", Text)
Unit = record(
    "Unit",
    **UNIT,
    name=Text,
    status=Text,
    **MAYBE_POSITION,
    positionTime=optional(Time),
    region=optional(Text),
    stale=Flag,
    unitKind=Text,
    unitClass=optional(Text),
    jumped=Flag,
    plate=optional(Text),
    equipment=Equipment,
    base=optional(Text),
    retired=Flag,
)
Report = record("Report", time=Time, status=optional(Text), **MAYBE_POSITION, auditSequence=Long)
Candidate = record(
    "Candidate",
    rank=Int,
    **UNIT,
    name=Text,
    seconds=Number,
    meters=Number,
    method=Text,
    polyline=Text,
    score=optional(Number),
)
PassedOver = record("PassedOverUnit", **UNIT, seconds=optional(Number), reason=Text)
RANKING = {
    "rankingID": Text,
    "kmlURL": Text,
    "candidates": list_of("Candidates", "candidate", Candidate),
    "passedOver": list_of("PassedOver", "unit", PassedOver),
    "region": optional(Text),
    "provider": Text,
    "metersToRoad": optional(Number),
    "warnings": Warnings,
}


@DISPATCH.operation("ListUnits", Role.VIEWER, {}, {"unit": many(Unit)})
def list_units(call: Call) -> View:
    """Every unit, as last reported."""
    snapshot = call.gateway.fleet.snapshot()
    return {"unit": [unit_view(tracked, snapshot) for tracked in snapshot.tracked_units]}


@DISPATCH.operation(
    "GetUnitHistory", Role.VIEWER, {**UNIT, "since": optional(Time), "until": optional(Time)}, {"report": many(Report)}
)
def get_unit_history(call: Call, agency: str, code: str, since: datetime | None, until: datetime | None) -> View:
    """A unit's reports, oldest first, late ones too."""
    fleet = call.gateway.fleet
    return {
        "report": [report_view(report) for report in fleet.history(fleet.snapshot().find(agency, code), since, until)]
    }


@DISPATCH.operation(
    "FindClosestUnits",
    Role.VIEWER,
    {
        **POSITION,
        "count": optional(Int),
        **WANTED,
        "incidentID": optional(Text),
    },
    RANKING,
)
def find_closest_units(
    call: Call,
    latitude: float,
    longitude: float,
    count: int | None,
    kind: str | None,
    unit_class: str | None,
    incident_id: str | None,
) -> View:
    """The available units that would arrive first by road, and the nearer ones that were passed over."""
    settings = call.gateway.settings
    point, count = checked_point(latitude, longitude), settings.candidates if count is None else count
    request = RankingRequest(
        point, count, *wanted_unit(kind, unit_class), incident_id and checked_name(incident_id, "incidentID")
    )
    return ranking_view(call.gateway.ranker.rank(request, call.actor), call.base_url, settings.passed_over)


def wanted_unit(kind: str | None, unit_class: str | None) -> tuple[UnitKind, UnitClass | None]:
    return choose(UnitKind, kind or UnitKind.AMBULANCE, "unitKind"), choose(
        UnitClass, unit_class, "unitClass"
    ) if unit_class else None
