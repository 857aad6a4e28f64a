"""Reading an ESAP unit update."""

from datetime import datetime
from functools import partial
from pathlib import Path

from domain.units import Fix
from gateway.edxl.envelope import Value
from gateway.edxl.payload import PayloadType, ReadContext, require
from gateway.esap.coordinates import read_coordinates
from gateway.markup import namespaces
from gateway.markup.parsing import Element, children, children_by_name, text_of
from gateway.markup.schema import Schema

CONFIDENTIALITY = "CLASSIFIED AND SENSITIVE"


def read_update(esap: Element, context: ReadContext) -> None:
    update = children_by_name(children(esap)[0])
    header, resources = children_by_name(update["header"]), children(update["resources"])
    context.check_resource_limit(len(resources))
    require(Value(text_of(header["origin"]), header["origin"]), context.agency.origin)
    require(Value(text_of(header["destination"]), header["destination"]), context.settings.destination)
    context.note_incidents([text_of(header.get("incidentID"))], text_of(header.get("incidentIDService")))
    written = context.read_time(text_of(header.get("date")), "header/date") or context.sent
    # Whether a difference is a queue or a wrong zone depends on the agency's previous message, so intake settles it.
    time, context.header_offset = min(written, context.sent), written - context.sent
    for resource in map(children_by_name, resources):
        context.add_report(
            code=text_of(resource["code"]),
            time=time,
            status_code=text_of(resource.get("status")),
            name=text_of(resource.get("name")),
            radio=text_of(resource.get("ISSI")),
            annotation=text_of(resource.get("annotation")),
            status_since=context.read_time(text_of(resource.get("date")), "A resource's date"),
            read_fix=partial(_fix, resource.get("coordinates"), time, context),
        )


def _fix(coordinates: Element | None, time: datetime, context: ReadContext) -> Fix | None:
    fields = children_by_name(coordinates)
    x, y, zone, datum = (text_of(fields.get(name)) for name in ("utm_X", "utm_Y", "timeZone", "datum"))
    return Fix(read_coordinates(x, y, zone, datum, context), time) if x or y else None


ESAP = PayloadType(
    tag=f"{{{namespaces.ESAP}}}esap",
    schema=Schema("ESAP payload", Path(__file__).with_name("esap.xsd")),
    read=read_update,
    distribution_types=("Report",),
    confidentiality=CONFIDENTIALITY,
)
