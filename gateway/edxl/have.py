"""Reading EDXL-HAVE 1.0: a hospital's report of its own state."""

from domain import clock
from domain.errors import ProfileViolation, SchemaViolation
from domain.hospitals import Department, HospitalReport, name_key
from domain.text import fold, quote
from gateway.edxl.envelope import SCHEMAS
from gateway.edxl.payload import PayloadType, Reading
from gateway.markup import namespaces
from gateway.markup.parsing import Element, text_of, where
from gateway.markup.schema import Schema
from gateway.markup.times import read_time

TRAFFIC = {
    "normal": Department.OPEN,
    "advisory": Department.BUSY,
    "closed": Department.CLOSED,
    "notapplicable": Department.CLOSED,
}


def read_status(status: Element, reading: Reading) -> None:
    own = reading.agency.hospital or ""
    for hospital in status.iterfind("{*}Hospital"):
        name = " ".join(map(text_of, hospital.iterfind("{*}Organization//{*}OrganisationName/{*}NameElement")))
        if name and name_key(name) != name_key(own):
            raise ProfileViolation(f"{where(hospital)} is {quote(name)}. This sender reports only for {own!r}.")
        written = read_time(text_of(hospital.find("{*}LastUpdateTime")))
        time = min(reading.sent, clock.in_utc(written, reading.zone, reading.sent)) if written else reading.sent
        reading.hospital_reports.append(HospitalReport(time, _state(hospital), _free_beds(hospital)))


def _state(hospital: Element) -> Department | None:
    if fold(text_of(hospital.find(".//{*}FacilityStatus"))) in ("closed", "evacuating"):
        return Department.CLOSED
    traffic = hospital.find(".//{*}EMSTrafficStatus")
    if traffic is not None and fold(text_of(traffic)) not in TRAFFIC:
        raise SchemaViolation(f"{where(traffic)} must be Normal, Advisory, Closed or NotApplicable.")
    return TRAFFIC.get(fold(text_of(traffic)))


def _free_beds(hospital: Element) -> int | None:
    """The emergency department's, if they are listed apart; otherwise all."""
    kinds = hospital.findall(".//{*}BedCapacity")
    emergency = [
        one for one in kinds if "emergencydepartment" in (fold(text_of(bed)) for bed in one.iterfind("{*}BedType"))
    ]
    counts = []
    for capacity in (found for one in emergency or kinds for found in one.iterfind("{*}Capacity")):
        count = capacity.find("{*}AvailableCount")
        if fold(text_of(capacity.find("{*}CapacityStatus"))) == "notavailable":
            counts.append(0)
        elif count is not None:
            if not text_of(count).isdecimal() or len(text_of(count)) > 6:
                raise SchemaViolation(f"{where(count)} must be a number of beds.")
            counts.append(int(text_of(count)))
    return sum(counts) if counts else None


HAVE = PayloadType(
    tag=f"{{{namespaces.HAVE}}}HospitalStatus",
    schema=Schema("EDXL-HAVE report", SCHEMAS / "have-1.0.xsd"),
    read=read_status,
    distribution_types=("Report", "Update"),
    is_from_hospitals=True,
)
