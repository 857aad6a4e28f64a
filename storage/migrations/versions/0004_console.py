"""Logins, crews, specialties and citizens' requests, and who is in charge of an incident."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Blob, Moment

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("incidents", sa.Column("handler", sa.Text))
    op.add_column("assignments", sa.Column("crew", sa.JSON, nullable=False, server_default="[]"))
    op.create_table(
        "users",
        *key(sa.Text, "name_key"),
        *required(sa.Text, "name", "role"),
        *required(Moment, "created_at"),
        *optional(sa.Text, "scope", "password_hash", "language"),
        *optional(Blob, "pairing_hash"),
        *optional(Moment, "disabled_at"),
    )
    op.create_table(
        "sessions", *key(Blob, "hash"), *required(sa.Text, "user_key"), *required(Moment, "started_at", "seen_at")
    )
    op.create_table("attempts", *key(sa.Text, "key"), *required(sa.Integer, "count"), *required(Moment, "until"))
    op.create_table("crews", *key(sa.Text, "agency", "code_key"), *required(sa.JSON, "members"))
    op.create_table("specialties", *key(sa.Text, "name_key"), *required(sa.Text, "name"))
    op.create_table(
        "citizen_requests",
        *key(Blob, "hash"),
        *required(sa.BigInteger, "incident_id"),
        *required(Moment, "expires_at"),
        *optional(Moment, "cancelled_at"),
        *optional(sa.Integer, "rating"),
        sa.Index("citizen_requests_by_incident", "incident_id"),
    )
