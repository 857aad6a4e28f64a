"""Closures, speed models, tunnels, each unit's heading, and the range of a predicted time.

Stored incidents are on the surface, and stored predictions have no range.
"""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Blob, Moment, Serial

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("units", sa.Column("heading", sa.Double))
    op.add_column("incidents", sa.Column("in_tunnel", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("assignments", sa.Column("closures", sa.JSON, nullable=False, server_default="[]"))
    for column in optional(sa.Double, "predicted_low", "predicted_high", "predicted_turnout"):
        op.add_column("assignments", column)
    op.create_table(
        "closures",
        *key(Serial, "id"),
        *required(sa.Text, "reason", "shape", "closed_by"),
        *required(sa.Double, "meters", "latitude", "longitude", "radius"),
        sa.Column("heading", sa.Double),
        *required(Moment, "since"),
        *optional(Moment, "until"),
        *required(sa.JSON, "roads"),
    )
    op.create_index("closures_by_end", "closures", ["until"])
    op.create_table(
        "speed_models",
        *key(Serial, "id"),
        *required(Moment, "created_at"),
        *required(sa.JSON, "timing", "figures", "imports"),
        *required(Blob, "slowdowns", "fitted_to"),
    )
    op.create_table("track_imports", *key(Serial, "id"), *required(Blob, "drives"))
