"""Hospitals, bases, patients and transports, and tokens that are for one unit or hospital."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment, Serial

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("agencies", sa.Column("hospital", sa.Text))
    op.add_column("tokens", sa.Column("scope", sa.Text))
    op.create_table(
        "hospitals",
        *key(sa.Text, "name_key"),
        *required(sa.Text, "name", "address", "state"),
        *required(sa.Double, "latitude", "longitude"),
        *required(sa.JSON, "specialties", "insurers"),
        *optional(sa.Integer, "free_beds"),
        *optional(Moment, "state_time", "beds_time"),
    )
    op.create_table(
        "bases", *key(sa.Text, "name_key"), *required(sa.Text, "name"), *required(sa.Double, "latitude", "longitude")
    )
    op.create_table(
        "patients",
        *key(Serial, "id"),
        *required(sa.BigInteger, "incident_id"),
        *required(sa.JSON, "facts"),
        *optional(Moment, "erased_at"),
        sa.Index("patients_by_incident", "incident_id"),
    )
    op.create_table(
        "transports",
        *key(Serial, "id"),
        *required(sa.BigInteger, "patient_id", "incident_id"),
        *required(sa.Text, "agency", "code", "kind", "state", "authorisation"),
        *optional(sa.Text, "hospital"),
        *required(Moment, "started_at"),
        *required(sa.JSON, "alternatives", "refused_by"),
        *optional(Moment, "arrived_at", "in_care_at"),
        *(sa.Index(f"transports_by_{name}", name) for name in ("patient_id", "incident_id", "state", "in_care_at")),
    )
    op.create_table(
        "care_notes",
        *key(Serial, "id"),
        *required(sa.BigInteger, "patient_id"),
        *required(Moment, "time"),
        *required(sa.Text, "author"),
        *required(sa.JSON, "facts"),
        *optional(sa.Text, "hospital"),
        sa.Index("care_notes_by_patient", "patient_id"),
    )
