"""A CAD's and an agency's own numbers for an incident, what belongs to an area, and calls that led to no incident."""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Moment, Serial

revision = "0008"
down_revision = "0007"

FILL_DUTY_INCIDENTS = """
    UPDATE units SET duty_incident = (
        SELECT CAST(incident_id AS text) FROM assignments AS job
        WHERE job.agency = units.agency AND job.code_key = units.code_key AND release IS NULL AND step <> 'offered'
    ) WHERE duty IS NOT NULL
"""


def upgrade() -> None:
    added = {
        "assignments": [
            sa.Column(name, sa.Text, nullable=False, server_default="") for name in ("agency_incident", "remarks")
        ],
        "incidents": [
            *optional(sa.Text, "external_id", "external_key"),
            sa.Column("parts", sa.JSON, nullable=False, server_default="{}"),
        ],
        "reasons": [sa.Column("area_procedures", sa.JSON, nullable=False, server_default="{}")],
        "units": optional(sa.Text, "annotation", "incident", "agency_incident", "duty_incident", "area"),
        "users": optional(sa.Text, "area"),
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
    op.create_index("incidents_by_external_key", "incidents", ["external_key"], unique=True)
    op.execute(FILL_DUTY_INCIDENTS)
    op.create_table(
        "dropped_calls",
        *key(Serial, "id"),
        *required(Moment, "time"),
        *required(sa.Text, "phone_key", "kind"),
        sa.Index("dropped_calls_by_phone", "phone_key"),
    )
