"""Operations that read incidents."""

from dataclasses import asdict
from datetime import datetime

from dispatch.incidents import board
from dispatch.incidents.addresses import find_addresses
from domain.access import Role
from domain.incidents import IncidentSearch, IncidentState
from domain.text import choose
from gateway.operations.incident_views import alert_view, call_view, event_view, incident_view
from gateway.operations.views import View, unit_view
from gateway.wsdl.declare import Call, Flag, Int, Long, Text, Time, all_optional, list_of, many, optional, record
from gateway.wsdl.dispatch.incident_types import CALL, Events, Incident, Incidents
from gateway.wsdl.dispatch.service import DISPATCH, INCIDENT, POSITION
from gateway.wsdl.dispatch.units import Unit
from storage.queries.incidents import AREAS

DEFAULT_PAGE = 50
DEFAULT_CHANGES = 200
DEFAULT_ADDRESSES = 8


@DISPATCH.operation("GetQueue", Role.VIEWER, {"area": optional(Text)}, {"incident": many(Incident)})
def get_queue(call: Call, area: str | None) -> View:
    """The incidents that wait for a unit, by priority and then age."""
    return {"incident": _views(call, board.open_cases(call.gateway.database, area, only_queued=True))}


@DISPATCH.operation("ListOpenIncidents", Role.VIEWER, {"area": optional(Text)}, {"incident": many(Incident)})
def list_open_incidents(call: Call, area: str | None) -> View:
    """Every incident that is not closed, by priority and then age."""
    return {"incident": _views(call, board.open_cases(call.gateway.database, area))}


@DISPATCH.operation(
    "GetIncident",
    Role.VIEWER,
    INCIDENT,
    {
        "incident": Incident,
        "procedure": optional(Text),
        "calls": list_of("Calls", "call", record("Call", **CALL)),
        "timeline": Events,
    },
)
def get_incident(call: Call, incident_id: str) -> View:
    """One incident with its timeline. A viewer does not get its calls, notes and details."""
    found = board.incident_detail(call.gateway.database, incident_id)
    return {
        "incident": _views(call, [found.case])[0],
        "procedure": found.procedure or None,
        "calls": map(call_view, found.calls if call.may(Role.CALL_TAKER) else ()),
        "timeline": [event_view(event, call.may(Role.CALL_TAKER)) for event in found.timeline],
    }


@DISPATCH.operation(
    "SearchIncidents",
    Role.VIEWER,
    all_optional(
        state=Text,
        reason=Text,
        area=Text,
        operator=Text,
        address=Text,
        since=Time,
        until=Time,
        beforeID=Long,
        limit=Int,
    ),
    {"incident": many(Incident)},
)
def search_incidents(
    call: Call,
    state: str | None,
    reason: str | None,
    area: str | None,
    operator: str | None,
    address: str | None,
    since: datetime | None,
    until: datetime | None,
    before_id: int | None,
    limit: int | None,
) -> View:
    """Newest first. For the next page, give the last incidentID as beforeID."""
    wanted = IncidentSearch(
        choose(IncidentState, state, "state") if state else None,
        reason,
        area,
        operator,
        address,
        since,
        until,
        before_id,
    )
    return {
        "incident": _views(call, board.search(call.gateway.database, wanted, DEFAULT_PAGE if limit is None else limit))
    }


@DISPATCH.operation(
    "GetCallerHistory",
    Role.CALL_TAKER,
    {"phone": Text},
    {
        "callCount": Int,
        "hoaxCount": Int,
        "calls": list_of(
            "PastCalls", "call", record("PastCall", **CALL, **INCIDENT, reason=Text, outcome=optional(Text))
        ),
    },
)
def get_caller_history(call: Call, phone: str) -> View:
    """A phone number's earlier calls, newest first, and how many were hoaxes."""
    calls, total, hoaxes = board.caller_history(call.gateway.database, phone)
    past = [
        call_view(call) | {"incidentID": str(about.id), "reason": about.reason, "outcome": about.closing}
        for call, about in calls
    ]
    return {"callCount": total, "hoaxCount": hoaxes, "calls": past}


@DISPATCH.operation(
    "ListAlerts",
    Role.VIEWER,
    {},
    {"alert": many(record("Alert", type=Text, **all_optional(incidentID=Text, agency=Text, code=Text), text=Text))},
)
def list_alerts(call: Call) -> View:
    """What needs a dispatcher now: such as a requeued incident, an unacknowledged order, or a silent unit."""
    return {"alert": map(alert_view, board.alerts(call.gateway.database, call.gateway.settings.silence))}


@DISPATCH.operation(
    "GetChanges",
    Role.VIEWER,
    all_optional(cursor=Long, limit=Int),
    {"cursor": Long, "more": Flag, "events": Events, "incidents": Incidents, "units": list_of("Units", "unit", Unit)},
)
def get_changes(call: Call, cursor: int | None, limit: int | None) -> View:
    """Every event since the cursor, with the incidents and units that changed. Start without a cursor."""
    changes = board.changes_since(call.gateway.database, cursor, DEFAULT_CHANGES if limit is None else limit)
    snapshot = call.gateway.fleet.snapshot()
    return {
        "cursor": changes.cursor,
        "more": changes.has_more,
        "events": [event_view(event, call.may(Role.CALL_TAKER)) for event in changes.events],
        "incidents": _views(call, changes.cases),
        "units": [unit_view(tracked, snapshot) for tracked in snapshot.all_units if tracked.unit.key in changes.units],
    }


@DISPATCH.operation(
    "FindAddress",
    Role.VIEWER,
    {"text": Text, "limit": optional(Int)},
    {"address": many(record("Address", kind=Text, label=Text, **POSITION, exact=Flag))},
)
def find_address(call: Call, text: str, limit: int | None) -> View:
    """Streets, houses, crossings and named places, likeliest first."""
    gateway = call.gateway
    found = find_addresses(
        gateway.site.maps, gateway.settings.nominatim_url, text, DEFAULT_ADDRESSES if limit is None else limit
    )
    return {
        "address": [
            {
                "kind": place.kind,
                "label": place.label,
                "latitude": place.point.latitude,
                "longitude": place.point.longitude,
                "exact": place.is_exact,
            }
            for place in found
        ]
    }


@DISPATCH.operation(
    "ListReasons", Role.VIEWER, {}, {"reason": many(record("Reason", name=Text, priority=Int, procedure=Text))}
)
def list_reasons(call: Call) -> View:
    """The catalogue of reasons."""
    return {"reason": map(asdict, board.catalogue(call.gateway.database))}


@DISPATCH.operation("ListAreas", Role.VIEWER, {}, {"area": many(record("Area", name=Text, agency=Text))})
def list_areas(call: Call) -> View:
    """The dispatch areas."""
    with call.gateway.database.read() as connection:
        return {"area": [{"name": area.name, "agency": area.agency} for area in AREAS.all(connection)]}


def _views(call: Call, cases: list[board.Case]) -> list[View]:
    return [incident_view(case, call.may(Role.CALL_TAKER)) for case in cases]
