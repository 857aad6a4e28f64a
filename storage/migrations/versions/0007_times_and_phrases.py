"""The times that put reports and entries in order and show silence, and the template of each translated text."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    added = {
        "agencies": optional(sa.Integer, "silent_unit_seconds", "silent_agency_seconds"),
        "hospitals": [sa.Column("reported", sa.JSON, nullable=False, server_default="{}")],
        "incidents": [
            sa.Column("timed_notes", sa.JSON, nullable=False, server_default="[]"),
            sa.Column("alert_phrase", sa.Text),
        ],
        "outbox": optional(sa.Text, "error_phrase"),
        "patients": [sa.Column("last_changes", sa.JSON, nullable=False, server_default="{}")],
        "timeline": optional(sa.Text, "text_phrase"),
        "units": optional(Moment, "status_sent", "position_sent", "agency_position_time", "stopped_time")
        + optional(sa.Double, "stopped_latitude", "stopped_longitude"),
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
    columns = [*key(sa.Text, "agency"), *required(Moment, "received_at"), *optional(sa.Double, "header_offset")]
    op.create_table("last_messages", *columns)
