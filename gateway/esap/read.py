"""Reading an ESAP unit update."""

from datetime import datetime
from functools import partial
from pathlib import Path

from domain.units import Fix
from gateway.edxl.envelope import Value
from gateway.edxl.payload import PayloadType, Reading, require
from gateway.esap.coordinates import read_coordinates
from gateway.markup import namespaces
from gateway.markup.parsing import Element, children, children_by_name, text_of
from gateway.markup.schema import Schema

CONFIDENTIALITY = "CLASSIFIED AND SENSITIVE"


def read_update(esap: Element, reading: Reading) -> None:
    update = children_by_name(children(esap)[0])
    header, resources = children_by_name(update["header"]), children(update["resources"])
    reading.make_room_for(len(resources))
    require(Value(text_of(header["origin"]), header["origin"]), reading.agency.origin)
    require(Value(text_of(header["destination"]), header["destination"]), reading.settings.destination)
    reading.note_incident(text_of(header.get("incidentID")))
    written = reading.read_time(text_of(header.get("date")), "header/date") or reading.sent
    # Whether a difference is a queue or a wrong zone depends on the agency's previous message, so intake settles it.
    time, reading.header_offset = min(written, reading.sent), written - reading.sent
    for resource in map(children_by_name, resources):
        reading.add_report(
            code=text_of(resource["code"]),
            time=time,
            status_code=text_of(resource.get("status")),
            locate=partial(_fix, resource.get("coordinates"), time, reading),
            name=text_of(resource.get("name")),
            radio=text_of(resource.get("ISSI")),
            status_since=reading.read_time(text_of(resource.get("date")), "A resource's date"),
        )


def _fix(coordinates: Element | None, time: datetime, reading: Reading) -> Fix | None:
    fields = children_by_name(coordinates)
    x, y, zone, datum = (text_of(fields.get(name)) for name in ("utm_X", "utm_Y", "timeZone", "datum"))
    return Fix(read_coordinates(x, y, zone, datum, reading), time) if x or y else None


ESAP = PayloadType(
    tag=f"{{{namespaces.ESAP}}}esap",
    schema=Schema("ESAP payload", Path(__file__).with_name("esap.xsd")),
    read=read_update,
    distribution_types=("Report",),
    confidentiality=CONFIDENTIALITY,
)
