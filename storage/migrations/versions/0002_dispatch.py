"""Incidents, assignments, the outbox, and what the centre records about units."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment, Serial

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in optional(sa.Text, "endpoint", "order_format"):
        op.add_column("agencies", column)
    for column in optional(sa.Text, "duty", "plate", "equipment", "base"):
        op.add_column("units", column)
    op.add_column("units", sa.Column("retired_at", Moment))
    op.create_index("rankings_by_incident", "rankings", ["incident_id"])
    _incidents()
    _assignments()
    op.create_table(
        "reasons", *key(sa.Text, "name_key"), *required(sa.Text, "name", "procedure"), *required(sa.Integer, "priority")
    )
    op.create_table(
        "areas", *key(sa.Text, "name_key"), *required(sa.Text, "name", "agency"), *required(sa.LargeBinary, "outline")
    )
    op.create_table(
        "requests",
        *key(sa.Text, "actor", "request_id"),
        *required(sa.LargeBinary, "digest"),
        *required(sa.JSON, "answer"),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute("""
            CREATE OR REPLACE VIEW gis_units AS
            SELECT id, agency, code, name, kind, unit_class, coalesce(duty, status) AS status, status_time,
                   position_time, geom
            FROM units WHERE geom IS NOT NULL AND retired_at IS NULL""")


def _incidents() -> None:
    op.create_table(
        "incidents",
        *key(Serial, "id"),
        *required(sa.Text, "kind", "state", "reason", "reason_key", "operator", "address", "landmark", "notes"),
        *required(sa.Integer, "priority"),
        *required(sa.Double, "latitude", "longitude"),
        *required(Moment, "created_at", "due_at"),
        *required(sa.JSON, "details", "support", "possible_duplicates"),
        *optional(sa.Text, "area", "alert", "closing"),
        *optional(Moment, "closed_at"),
        *optional(sa.BigInteger, "merged_into"),
        *(
            sa.Index(f"incidents_by_{name}", name, "id")
            for name in ("state", "reason_key", "area", "operator", "created_at")
        ),
    )
    op.create_table("address_words", *key(sa.Text, "word"), *key(sa.BigInteger, "incident_id"), sqlite_with_rowid=False)
    op.create_table(
        "calls",
        *key(Serial, "id"),
        *required(sa.BigInteger, "incident_id"),
        *required(Moment, "time"),
        *required(sa.Text, "operator", "name", "phone", "phone_key"),
        sa.Index("calls_by_incident", "incident_id"),
        sa.Index("calls_by_phone", "phone_key", "id"),
    )
    op.create_table(
        "timeline",
        *key(Serial, "sequence"),
        *required(Moment, "time"),
        *optional(sa.BigInteger, "incident_id"),
        *required(sa.Text, "type", "actor", "text"),
        *optional(sa.Text, "agency", "code"),
        *required(sa.Boolean, "is_alert"),
        sa.Index("timeline_by_incident", "incident_id"),
    )


def _assignments() -> None:
    op.create_table(
        "assignments",
        *key(Serial, "id"),
        *required(sa.BigInteger, "incident_id"),
        *required(sa.Text, "agency", "code", "code_key", "step", "reason", "found_as"),
        *required(Moment, "step_at"),
        *required(sa.JSON, "times"),
        *optional(sa.Text, "release", "ranking_id"),
        *optional(sa.Integer, "rank"),
        *optional(sa.Double, "predicted_seconds"),
        *required(sa.Boolean, "by_radio", "overdue"),
        sa.Index("assignments_by_incident", "incident_id"),
        sa.Index("assignments_by_release", "release", "agency", "code_key"),
    )
    op.execute("""
        CREATE UNIQUE INDEX one_assignment_a_unit ON assignments (agency, code_key)
        WHERE release IS NULL AND step <> 'offered'""")
    op.create_table(
        "outbox",
        *key(Serial, "id"),
        *required(sa.Text, "kind", "agency", "code", "distribution_id", "state"),
        *required(Moment, "created_at", "next_attempt"),
        *optional(sa.BigInteger, "incident_id", "assignment_id", "entry"),
        *required(sa.Integer, "attempts"),
        *optional(Moment, "sending_until"),
        *optional(sa.Text, "error"),
        *(sa.Index(f"outbox_by_{name}", name) for name in ("state", "sending_until", "incident_id", "distribution_id")),
    )
