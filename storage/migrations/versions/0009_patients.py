"""The key that finds a person's records, also for stored patients, and each assignment's planned hospital."""

import sqlalchemy as sa
from alembic import op

from domain.identities import identity_key

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("assignments", sa.Column("planned_hospital", sa.Text))
    op.add_column("patients", sa.Column("identity_key", sa.Text))
    patients = sa.table("patients", sa.column("id"), sa.column("facts", sa.JSON), sa.column("identity_key"))
    connection = op.get_bind()
    stored = connection.execute(sa.select(patients.c.id, patients.c.facts))
    keys = [{"patient": row.id, "key": key} for row in stored if (key := identity_key(row.facts.get("identity")))]
    if keys:
        one = patients.update().where(patients.c.id == sa.bindparam("patient"))
        connection.execute(one.values(identity_key=sa.bindparam("key")), keys)
    op.create_index("patients_by_identity", "patients", ["identity_key"])
