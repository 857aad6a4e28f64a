"""The views for a GIS gain the CAD's numbers, and each unit's annotation and ISSI."""

from alembic import op

revision = "0012"
down_revision = "0011"

UNITS = """
    CREATE OR REPLACE VIEW gis_units AS
    SELECT id, agency, code, name, kind, unit_class, coalesce(duty, status) AS status, status_time, position_time, geom,
           coalesce(duty_incident, incident) AS incident, agency_incident, annotation, nullif(radio, '') AS issi
    FROM units WHERE geom IS NOT NULL AND retired_at IS NULL"""
# A CAD may rank by a number that only looks like one of ours, so the time and the place must agree too.
ROUTES = """
    CREATE OR REPLACE VIEW gis_routes AS
    SELECT r.id, k.id AS ranking_id, k.time, k.incident_id, k.method, r.rank, r.agency, r.code,
           r.seconds, r.meters, r.geom, coalesce(i.external_id, k.incident_id) AS incident
    FROM ranking_routes r JOIN rankings k ON k.sequence = r.ranking
    LEFT JOIN incidents i
        ON i.id = CASE WHEN k.incident_id ~ '^[0-9]{1,17}$' THEN CAST(k.incident_id AS bigint) END
        AND i.created_at <= k.time
        AND ST_DistanceSphere(k.geom, ST_SetSRID(ST_MakePoint(i.longitude, i.latitude), 4326)) <= 500"""


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(UNITS)
        op.execute(ROUTES)
