"""Dispatch areas: an agency in a district or region. An incident belongs to one, and others can be asked to help."""

from dataclasses import replace
from functools import lru_cache
from math import inf

from dispatch.fleet.agencies import find_agency
from dispatch.unit_of_work import Desk
from domain.audit import change
from domain.errors import Conflict, NotFound
from domain.geo import Point
from domain.incidents import Area
from domain.text import checked_name, fold, quote
from routing.territory import Territory
from storage.engine.database import Connection
from storage.queries import incidents
from storage.queries.incidents import AREAS, INCIDENTS


def save_areas(desk: Desk, agency: str, outlines: dict[str, bytes]) -> None:
    code = find_agency(desk.connection, agency).code
    for name, outline in outlines.items():
        known = AREAS.first(desk.connection, name_key=fold(name))
        AREAS.save(desk.connection, Area(known.name if known else checked_name(name, "An area's name"), code, outline))
        desk.ledger.append(change(desk.actor, "area_saved", code, name=name))


def remove_area(desk: Desk, name: str) -> None:
    area = find_area(desk.connection, name)
    for incident in incidents.all_open(desk.connection):
        if incident.area == area.name:
            raise Conflict(f"Incident {incident.id} is open in {area.name}. Transfer or close it first.")
    AREAS.remove(desk.connection, name_key=fold(name))
    desk.ledger.append(change(desk.actor, "area_removed", area.agency, name=area.name))


def find_area(connection: Connection, name: str) -> Area:
    if area := AREAS.first(connection, name_key=fold(name)):
        return area
    raise NotFound(f"There is no area {quote(name)}.")


def area_at(connection: Connection, point: Point) -> str | None:
    """The nearest, if it lies in none: an incident in no area would be in nobody's queue."""
    return _territory(tuple(AREAS.all(connection))).regions_of([point], inf)[0]


def transfer(desk: Desk, incident_id: str, area_name: str) -> None:
    incident, area = desk.open_incident(incident_id), find_area(desk.connection, area_name)
    if incident.area == area.name:
        raise Conflict(f"Incident {incident.id} is already in {area.name}.")
    support = tuple(name for name in incident.support if name != area.name)
    INCIDENTS.save(desk.connection, replace(incident, area=area.name, support=support))
    desk.note(incident.id, "transferred", text=f"From {incident.area or 'no area'} to {area.name}", is_alert=True)


def request_support(desk: Desk, incident_id: str, area_names: list[str]) -> None:
    incident = desk.open_incident(incident_id)
    asked = [find_area(desk.connection, name).name for name in area_names]
    new = [name for name in dict.fromkeys(asked) if name not in (incident.area, *incident.support)]
    if not new:
        raise Conflict(f"Name an area that is not already on incident {incident.id}.")
    INCIDENTS.save(desk.connection, replace(incident, support=(*incident.support, *new)))
    desk.note(incident.id, "support_requested", text=", ".join(new), is_alert=True)


@lru_cache(maxsize=4)
def _territory(areas: tuple[Area, ...]) -> Territory:
    return Territory({area.name: area.outline for area in areas})
