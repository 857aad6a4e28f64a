"""Reading an ESAP unit update."""

from datetime import datetime
from functools import partial
from pathlib import Path

from domain import clock
from domain.text import quote
from domain.units import Fix
from gateway.edxl.envelope import Value
from gateway.edxl.payload import PayloadType, Reading, require
from gateway.esap.coordinates import read_coordinates
from gateway.markup import namespaces
from gateway.markup.parsing import Element, children, children_by_name, text_of
from gateway.markup.schema import Schema
from gateway.markup.times import read_time

CONFIDENTIALITY = "CLASSIFIED AND SENSITIVE"


def read_update(esap: Element, reading: Reading) -> None:
    update = children_by_name(children(esap)[0])
    header, resources = children_by_name(update["header"]), children(update["resources"])
    reading.make_room_for(len(resources))
    require(Value(text_of(header["origin"]), header["origin"]), reading.agency.origin)
    require(Value(text_of(header["destination"]), header["destination"]), reading.settings.destination)
    reading.note_incident(text_of(header.get("incidentID")))
    time = _report_time(text_of(header.get("date")), reading)
    for resource in map(children_by_name, resources):
        since = read_time(text_of(resource["date"])) if "date" in resource else None
        reading.add_report(
            code=text_of(resource["code"]),
            time=time,
            status_code=text_of(resource.get("status")),
            locate=partial(_fix, resource.get("coordinates"), time, reading),
            name=text_of(resource.get("name")),
            radio=text_of(resource.get("ISSI")),
            status_since=since and clock.in_utc(since, reading.zone, near=time),
        )


def _report_time(header_date: str, reading: Reading) -> datetime:
    written = read_time(header_date)
    if written is None:
        if header_date:
            reading.warnings.append(
                f"header/date {quote(header_date)} is not a day-first date and time such as 31/12/2026 23:59:00. "
                "dateTimeSent was used."
            )
        return reading.sent
    time, warning = clock.report_time(reading.sent, written, reading.zone)
    if warning:
        reading.warnings.append(warning)
    return time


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
