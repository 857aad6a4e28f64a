"""When each note, each fact of a patient and each part of a hospital's state was given. Stored ones have no time."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("incidents", sa.Column("timed_notes", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("patients", sa.Column("last_changes", sa.JSON, nullable=False, server_default="{}"))
    op.add_column("hospitals", sa.Column("reported", sa.JSON, nullable=False, server_default="{}"))
