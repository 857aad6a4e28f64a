"""How far the mirror has come, and the rows that it could not write."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "mirror_progress",
        *key(sa.Text, "feed"),
        *required(sa.BigInteger, "sequence"),
        *optional(sa.Text, "holder", "error"),
        *optional(Moment, "held_until", "failing_since", "error_at"),
    )
    op.create_table(
        "mirror_refusals",
        *key(sa.Text, "feed", "key"),
        *required(sa.Text, "cause"),
        *required(Moment, "tried_at"),
        sa.Index("mirror_refusals_by_time", "feed", "tried_at"),
    )
