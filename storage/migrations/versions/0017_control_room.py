"""Pending calls, callers' positions, open screens, hazards, crews' messages, response plans and time in status.

Stored reasons have no plan. A stored unit's time in its status counts from its next report.
"""

import sqlalchemy as sa
from alembic import op

from domain.text import words
from storage.migrations.columns import key, optional, required
from storage.types import Moment, Serial

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("units", sa.Column("status_since", Moment))
    op.add_column("incidents", sa.Column("casualties", sa.Integer))
    op.add_column("reasons", sa.Column("plan", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("calls", sa.Column("name_key", sa.Text, nullable=False, server_default=""))
    named = op.get_bind().execute(sa.text("SELECT id, name FROM calls WHERE name <> ''"))
    if keys := [{"id": number, "key": " ".join(words(name))} for number, name in named]:
        op.get_bind().execute(sa.text("UPDATE calls SET name_key = :key WHERE id = :id"), keys)
    op.create_table(
        "pending_calls",
        *key(Serial, "id"),
        *required(sa.Text, "state", "operator", "caller_key", "caller_phone", "caller_name"),
        *required(sa.Text, "reason", "address", "notes", "draft"),
        *required(Moment, "created_at", "changed_at"),
        *optional(sa.Integer, "priority"),
        *optional(sa.Double, "latitude", "longitude"),
        *required(sa.Boolean, "is_saved"),
    )
    op.create_table(
        "caller_locations",
        *key(sa.Text, "caller_key"),
        *required(sa.Double, "latitude", "longitude"),
        *optional(sa.Double, "meters"),
        *required(Moment, "time", "received_at"),
    )
    op.create_table(
        "screens",
        *key(sa.Text, "actor", "screen"),
        *required(sa.BigInteger, "incident_id"),
        *required(Moment, "seen_at"),
    )
    op.create_table(
        "hazards",
        *key(Serial, "id"),
        *required(sa.Double, "latitude", "longitude", "meters"),
        *required(sa.Text, "address", "text", "author"),
        *required(Moment, "created_at", "until"),
    )
    op.create_index("hazards_by_latitude", "hazards", ["latitude"])
    op.create_table(
        "unit_messages",
        *key(Serial, "id"),
        *required(sa.Text, "kind", "agency", "code", "author", "text"),
        *optional(sa.BigInteger, "incident_id"),
        *required(Moment, "time"),
        *required(sa.Boolean, "is_from_crew"),
        *optional(Moment, "read_at"),
        *optional(sa.Text, "read_by"),
    )
    op.create_index("unit_messages_by_unit", "unit_messages", ["agency", "code", "id"])
    op.create_index("unit_messages_unread", "unit_messages", ["read_at"])
