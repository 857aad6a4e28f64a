"""Hospitals, bases, patients and transports."""

from datetime import datetime

from sqlalchemy import Connection

from domain.care import UNDER_WAY, CareNote, Patient, Transport
from domain.hospitals import Base, Hospital, Specialty, name_key
from storage.engine.records import Records
from storage.tables.care import bases, care_notes, hospitals, patients, specialties, transports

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
