"""Writing an ESAP unit update."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from domain.geo import Point
from gateway.edxl.write import add
from gateway.markup import namespaces
from gateway.markup.parsing import Element


@dataclass(frozen=True, slots=True)
class Resource:
    code: str
    status: str = ""
    point: Point | None = None
    name: str = ""
    radio: str = ""
    annotation: str = ""


def write_update(
    origin: str,
    destination: str,
    local_time: datetime,
    resources: Iterable[Resource],
    incident_id: str = "",
    agency_incident: str = "",
) -> Element:
    root = etree.Element(f"{{{namespaces.ESAP}}}esap", nsmap={None: namespaces.ESAP}, schemaVersion="3.07")
    update = add(root, "msgIncidentUpdate")
    date = f"{local_time:%d/%m/%Y %H:%M:%S}"
    header = add(update, "header")
    _fill(
        header,
        origin=origin,
        destination=destination,
        incidentID=incident_id,
        incidentIDService=agency_incident,
        date=date,
    )
    listed = add(update, "resources")
    for unit in resources:
        resource = add(listed, "resource")
        _fill(resource, name=unit.name, status=unit.status, ISSI=unit.radio, code=unit.code, annotation=unit.annotation)
        if unit.point:
            x, y = f"{unit.point.longitude:.6f}", f"{unit.point.latitude:.6f}"
            _fill(add(resource, "coordinates"), utm_X=x, utm_Y=y, timeZone="", datum="")
    return root


def _fill(parent: Element, **fields: str) -> None:
    for name, text in fields.items():
        add(parent, name, text)
