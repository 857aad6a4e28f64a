"""Hospitals, bases, patients and transports, with their tables."""

from datetime import datetime

from sqlalchemy import JSON, BigInteger, Column, Connection, Double, Index, Integer, Table, Text

from domain.care import UNDER_WAY, CareNote, Patient, Transport
from domain.hospitals import Base, Hospital, Specialty, name_key
from storage.engine.records import Records
from storage.tables.core import metadata
from storage.types import Moment, Serial

hospitals = Table(
    "hospitals",
    metadata,
    Column("name_key", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("name", "address", "state")),
    *(Column(name, Double, nullable=False) for name in ("latitude", "longitude")),
    *(Column(name, JSON, nullable=False) for name in ("specialties", "insurers")),
    Column("free_beds", Integer),
    *(Column(name, Moment) for name in ("state_time", "beds_time")),
    Column("reported", JSON, nullable=False, server_default="{}"),
)
bases = Table(
    "bases",
    metadata,
    Column("name_key", Text, primary_key=True),
    Column("name", Text, nullable=False),
    *(Column(name, Double, nullable=False) for name in ("latitude", "longitude")),
)
specialties = Table(
    "specialties", metadata, Column("name_key", Text, primary_key=True), Column("name", Text, nullable=False)
)
patients = Table(
    "patients",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    Column("incident_id", BigInteger, nullable=False),
    Column("facts", JSON, nullable=False),
    Column("erased_at", Moment),
    Column("last_changes", JSON, nullable=False, server_default="{}"),
    Index("patients_by_incident", "incident_id"),
)
transports = Table(
    "transports",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    *(Column(name, BigInteger, nullable=False) for name in ("patient_id", "incident_id")),
    *(Column(name, Text, nullable=False) for name in ("agency", "code", "kind", "state", "authorisation")),
    Column("hospital", Text),
    Column("started_at", Moment, nullable=False),
    *(Column(name, JSON, nullable=False) for name in ("alternatives", "refused_by")),
    *(Column(name, Moment) for name in ("arrived_at", "in_care_at")),
    *(Index(f"transports_by_{name}", name) for name in ("patient_id", "incident_id", "state", "in_care_at")),
)
care_notes = Table(
    "care_notes",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    Column("patient_id", BigInteger, nullable=False),
    Column("time", Moment, nullable=False),
    Column("author", Text, nullable=False),
    Column("facts", JSON, nullable=False),
    Column("hospital", Text),
    Index("care_notes_by_patient", "patient_id"),
)

HOSPITALS = Records(hospitals, Hospital, name_key=lambda hospital: name_key(hospital.name))
BASES = Records(bases, Base, name_key=lambda base: name_key(base.name))
SPECIALTIES = Records(specialties, Specialty, name_key=lambda specialty: name_key(specialty.name))
PATIENTS = Records(patients, Patient)
TRANSPORTS = Records(transports, Transport)
CARE_NOTES = Records(care_notes, CareNote)


def current_transports(connection: Connection, handed_over_since: datetime) -> list[Transport]:
    return TRANSPORTS.all(
        connection, transports.c.state.in_(UNDER_WAY) | (transports.c.in_care_at >= handed_over_since)
    )
