"""Who was on board for each record, crews that have yet to say that they are ready, and Web Push.

Stored records name nobody.
"""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Blob, Moment, Serial

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for table in ("timeline", "care_notes"):
        op.add_column(table, sa.Column("crew", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("crews", sa.Column("changes", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("crews", sa.Column("not_ready_since", Moment))
    op.create_table(
        "push_subscriptions",
        sa.Column("session", Blob, sa.ForeignKey("sessions.hash", ondelete="CASCADE"), primary_key=True),
        *required(sa.Text, "endpoint", "p256dh", "auth", "language"),
        *required(Moment, "created_at"),
    )
    op.create_table(
        "push_messages",
        *key(Serial, "id"),
        sa.Column("session", Blob, sa.ForeignKey("push_subscriptions.session", ondelete="CASCADE"), nullable=False),
        *required(sa.Text, "topic", "page", "text"),
        *optional(sa.Text, "text_phrase"),
        *required(Moment, "expires_at", "next_attempt"),
        *required(sa.Integer, "attempts"),
    )
