"""Agencies' names and removal, the zones, and more views for a GIS.

An agency that already gets orders keeps their senderID, because its software may check it.
"""

import sqlalchemy as sa
from alembic import op

from storage.migrations.columns import key, optional, required
from storage.types import Serial

revision = "0018"
down_revision = "0017"

POINT = "CAST(ST_SetSRID(ST_MakePoint(longitude, latitude), 4326) AS geometry(Point, 4326)) AS geom"
BY_NAME = "CAST(row_number() OVER (ORDER BY name_key) AS integer) AS id"
VIEWS = {
    "gis_incidents": f"""
        SELECT id, coalesce(external_id, CAST(id AS text)) AS incident, kind, state, priority, area, due_at, {POINT}
        FROM incidents WHERE state IN ('scheduled', 'queued', 'offered', 'active', 'attended')""",
    "gis_hospitals": f"SELECT {BY_NAME}, name, address, state, free_beds, {POINT} FROM hospitals",
    "gis_bases": f"SELECT {BY_NAME}, name, kind, {POINT} FROM bases",
    "gis_zones": """
        SELECT id, region, weight,
               CAST(ST_MakeEnvelope(west, south, east, north, 4326) AS geometry(Polygon, 4326)) AS geom
        FROM zones""",
    "gis_closures": """
        SELECT id, reason, heading, since, until, CAST(ST_Multi(CAST(ST_Buffer(
            CAST(ST_GeomFromText(shape, 4326) AS geography), greatest(meters, 0.1)
        ) AS geometry)) AS geometry(MultiPolygon, 4326)) AS geom
        FROM closures WHERE until IS NULL OR until > now()""",
}


def upgrade() -> None:
    op.add_column("agencies", sa.Column("name", sa.Text, nullable=False, server_default=""))
    for name in ("is_removed", "plain_sender_id"):
        op.add_column("agencies", sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute("UPDATE agencies SET plain_sender_id = true WHERE endpoint IS NOT NULL")
    op.create_table(
        "zones",
        *key(Serial, "id"),
        *required(sa.Double, "west", "south", "east", "north", "weight"),
        *optional(sa.Text, "region"),
    )
    for name, query in VIEWS.items() if op.get_bind().dialect.name == "postgresql" else ():
        op.execute(f"CREATE VIEW {name} AS {query}")
