"""The kind of unit that waits at each base. Stored bases are for ambulances."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("bases", sa.Column("kind", sa.Text, nullable=False, server_default="ambulance"))
