"""When each requestID was used, so that old ones can be forgotten. Those already stored count from today."""

import sqlalchemy as sa
from alembic import op

from domain import clock
from storage.types import Moment

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("requests", sa.Column("used_at", Moment))
    op.execute(sa.table("requests", sa.column("used_at", Moment)).update().values(used_at=clock.now()))
    op.create_index("requests_by_time", "requests", ["used_at"])
