"""Keeping the lists of hospitals and bases."""

from dataclasses import asdict, replace
from typing import Any

from dispatch.incidents.desk import Desk
from domain.audit import change
from domain.errors import Conflict, InvalidArgument, NotFound
from domain.hospitals import Base, Hospital, HospitalReport, name_key
from domain.text import checked_name, checked_text, quote
from storage.care import BASES, HOSPITALS
from storage.database import Connection

MAX_BEDS = 100_000


def find_hospital(connection: Connection, name: str) -> Hospital:
    if hospital := HOSPITALS.first(connection, name_key=name_key(name)):
        return hospital
    raise NotFound(f"There is no hospital {quote(name)}.")


def search_hospitals(connection: Connection, text: str) -> list[Hospital]:
    def known(one: Hospital) -> str:
        return name_key(" ".join((one.name, one.address, *one.specialties, *one.insurers)))

    return [one for one in HOSPITALS.all(connection) if all(word in known(one) for word in name_key(text).split())]


def save_hospital(desk: Desk, name: str, changes: dict[str, Any], exists: bool | None = None) -> None:
    """A change of None leaves that fact as it is. `exists` is what the caller expects, if it matters."""
    given = {field: value for field, value in changes.items() if value is not None}
    known = (
        find_hospital(desk.connection, name) if exists else HOSPITALS.first(desk.connection, name_key=name_key(name))
    )
    if known and exists is False:
        raise Conflict(f"There is already a hospital {known.name}.")
    if not name_key(checked_name(name, "A hospital's name")) or not (known or "point" in given):
        raise InvalidArgument("A new hospital needs a name and a position.")
    if given.keys() & {"state", "free_beds"}:
        given["state_time"] = desk.now
    hospital = replace(known or Hospital(checked_name(name, "The name"), given["point"]), **given)
    _store(desk, hospital, "hospital_changed" if known else "hospital_added")


def take_report(desk: Desk, name: str, report: HospitalReport) -> str | None:
    """Return a warning for the receipt if the report came too late to count."""
    hospital = find_hospital(desk.connection, name)
    if hospital.state_time and report.time < hospital.state_time:
        return f"A later state of {hospital.name} is already known."
    beds = hospital.free_beds if report.free_beds is None else min(report.free_beds, MAX_BEDS)
    _store(
        desk,
        replace(hospital, state=report.state or hospital.state, free_beds=beds, state_time=report.time),
        "hospital_reported",
    )
    return None


def save_base(desk: Desk, base: Base) -> None:
    BASES.save(desk.connection, replace(base, name=checked_name(base.name, "A base's name")))
    desk.ledger.append(change(desk.actor, "base_saved", name=base.name, point=asdict(base.point)))


def remove_base(desk: Desk, name: str) -> None:
    if not BASES.remove(desk.connection, name_key=name_key(name)):
        raise NotFound(f"There is no base {quote(name)}.")
    desk.ledger.append(change(desk.actor, "base_removed", name=name))


def _store(desk: Desk, hospital: Hospital, action: str) -> None:
    if not 0 <= (hospital.free_beds or 0) <= MAX_BEDS:
        raise InvalidArgument(f"Free beds must be from 0 to {MAX_BEDS:,}.")
    checked_text(hospital.address, "address", 300)
    for item in (*hospital.specialties, *hospital.insurers):
        checked_name(item, "A specialty or an insurer")
    HOSPITALS.save(desk.connection, hospital)
    facts: dict[str, Any] = {name: value for name, value in asdict(hospital).items() if name != "state_time"}
    desk.ledger.append(change(desk.actor, action, **facts))
