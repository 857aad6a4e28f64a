"""The template and parameters of each stored text that the console translates. Older rows have only the English."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    for table, column in (("timeline", "text_phrase"), ("incidents", "alert_phrase"), ("outbox", "error_phrase")):
        op.add_column(table, sa.Column(column, sa.Text))
