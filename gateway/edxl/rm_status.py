"""Reading EDXL-RM's ReportResourceDeploymentStatus."""

from functools import partial

from domain import clock
from domain.geo import Point
from domain.text import fold, quote
from domain.units import Fix
from gateway.edxl.envelope import SCHEMAS
from gateway.edxl.payload import PayloadType, Reading, UnusablePosition
from gateway.markup import namespaces
from gateway.markup.numbers import read_number
from gateway.markup.parsing import Element, text_of
from gateway.markup.schema import Schema
from gateway.markup.times import read_time

PREFIXES = {"m": namespaces.RM_MESSAGE}
RM_SCHEMA = Schema("EDXL-RM message", SCHEMAS / "rm-1.0.xsd")
LATITUDE_FIRST_DEGREES = ("4326", "4979", "4258")


def resources_of(message: Element, reading: Reading) -> list[Element]:
    resources = message.findall("m:ResourceInformation", PREFIXES)
    reading.make_room_for(len(resources))
    for incident_id in message.iterfind("m:IncidentInformation/{*}IncidentID", PREFIXES):
        reading.note_incident(text_of(incident_id))
    return resources


def read_deployment_status(message: Element, reading: Reading) -> None:
    for resource in resources_of(message, reading):
        statuses = resource.findall("m:Resource/m:ResourceStatus/m:DeploymentStatus/{*}Value", PREFIXES)
        reading.add_report(
            code=text_of(resource.find("m:Resource/m:ResourceID", PREFIXES)),
            time=reading.sent,
            # Several values make one code that no table has, so the unit becomes unknown: we do not pick one.
            status_code=" + ".join(map(text_of, statuses)),
            locate=partial(_current_fix, resource, reading),
            name=text_of(resource.find("m:Resource/m:Name", PREFIXES)),
        )


def _current_fix(resource: Element, reading: Reading) -> Fix | None:
    found = [
        (schedule, position)
        for schedule in resource.iterfind("m:ScheduleInformation", PREFIXES)
        if fold(text_of(schedule.find("m:ScheduleType", PREFIXES))) == "current"
        for position in schedule.iter("{*}pos")
    ]
    if len(found) > 1:
        raise UnusablePosition("There is more than one Current position.")
    if not found or not text_of(found[0][1]):
        return None
    schedule, position = found[0]
    written = read_time(text_of(schedule.find("m:DateTime", PREFIXES)))
    time = clock.in_utc(written, reading.zone, near=reading.sent) if written else reading.sent
    return Fix(_point(position), time if reading.sent - time > clock.TOLERANCE else reading.sent)


def _point(position: Element) -> Point:
    system = next(filter(None, (one.get("srsName") for one in (position, *position.iterancestors()))), "4326").strip()
    if not system.endswith(LATITUDE_FIRST_DEGREES):
        raise UnusablePosition(f"srsName {quote(system)} is not supported. Send WGS84 (EPSG:4326), latitude first.")
    numbers = [read_number(word) for word in text_of(position).split()]
    if len(numbers) not in (2, 3) or numbers[0] is None or numbers[1] is None:
        raise UnusablePosition(f"gml:pos {quote(text_of(position))} is not a latitude, a space and a longitude.")
    return Point(numbers[0], numbers[1])


RM_DEPLOYMENT_STATUS = PayloadType(
    tag=f"{{{namespaces.RM_MESSAGE}}}ReportResourceDeploymentStatus",
    schema=RM_SCHEMA,
    read=read_deployment_status,
    distribution_types=("Report", "Update", "Response"),
)
