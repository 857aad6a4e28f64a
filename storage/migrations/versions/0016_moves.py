"""Moves to bases, the bases that an agency allows, and whom each recommendation advised.

Stored agencies allow every base, and stored rankings advised nobody.
"""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment, Serial

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column("agencies", sa.Column("bases", sa.JSON))
    op.add_column("outbox", sa.Column("move_id", sa.BigInteger))
    op.add_column("rankings", sa.Column("advised_units", sa.JSON, nullable=False, server_default="[]"))
    op.create_table(
        "moves",
        *key(Serial, "id"),
        *required(sa.Text, "agency", "code", "code_key", "base"),
        *required(sa.Double, "latitude", "longitude"),
        *required(Moment, "created_at"),
        *required(sa.Boolean, "is_move_up"),
        *optional(sa.Text, "why", "why_phrase", "ordered_by", "ending"),
        *optional(Moment, "ordered_at"),
    )
    op.create_index("moves_by_ending", "moves", ["ending", "agency", "code_key"])
    op.create_index("moves_by_time", "moves", ["created_at"])
