"""What it takes to put reports in order and to notice silence."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for column in (
        *optional(Moment, "status_sent", "position_sent", "agency_position_time", "stopped_time"),
        *optional(sa.Double, "stopped_latitude", "stopped_longitude"),
    ):
        op.add_column("units", column)
    for column in optional(sa.Integer, "silent_unit_seconds", "silent_agency_seconds"):
        op.add_column("agencies", column)
    op.create_table(
        "last_messages",
        *key(sa.Text, "agency"),
        *required(Moment, "received_at"),
        *optional(sa.Double, "header_offset"),
    )
