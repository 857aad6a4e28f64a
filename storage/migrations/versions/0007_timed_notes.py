"""The time and author of each note on an incident. Notes that are already stored have neither."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("incidents", sa.Column("timed_notes", sa.JSON, nullable=False, server_default="[]"))
