"""The audit chain, agencies, tokens, regions, units and rankings."""

import sqlalchemy as sa
from alembic import op

from storage.types import EPOCH, Moment, Serial

revision = "0001"
down_revision = None

POINT = "ST_SetSRID(ST_MakePoint(longitude, latitude), 4326)"
# A unit that is already at the incident has a route of one point, which is not a valid line.
LINE = "ST_LineFromEncodedPolyline(polyline)"
ROUTE = f"CASE WHEN ST_NPoints({LINE}) > 1 THEN {LINE} END"
GEOMETRY = {
    "units": ("Point", POINT),
    "reports": ("Point", POINT),
    "rankings": ("Point", POINT),
    "ranking_routes": ("LineString", ROUTE),
    "regions": ("MultiPolygon", "ST_Multi(ST_GeomFromWKB(outline, 4326))"),
}
VIEWS = {
    "gis_units": """
        SELECT id, agency, code, name, kind, unit_class, status, status_time, position_time, geom
        FROM units WHERE geom IS NOT NULL""",
    "gis_history": """
        SELECT r.id, r.agency, u.code, r.time, r.status, r.sequence AS audit_sequence, r.geom
        FROM reports r JOIN units u USING (agency, code_key) WHERE r.geom IS NOT NULL""",
    "gis_routes": """
        SELECT r.id, k.id AS ranking_id, k.time, k.incident_id, k.method, r.rank, r.agency, r.code,
               r.seconds, r.meters, r.geom
        FROM ranking_routes r JOIN rankings k ON k.sequence = r.ranking""",
    "gis_regions": "SELECT id, name, geom FROM regions",
}


def upgrade() -> None:
    _audit_chain()
    _directory()
    _fleet()
    _rankings()
    if op.get_bind().dialect.name == "postgresql":
        _postgis()


def _audit_chain() -> None:
    head = op.create_table(
        "chain_head",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("sequence", sa.BigInteger, nullable=False),
        sa.Column("hash", sa.LargeBinary, nullable=False),
        sa.Column("time", Moment, nullable=False),
        sa.Column("directory_version", sa.BigInteger, nullable=False),
    )
    op.bulk_insert(head, [{"id": 1, "sequence": 0, "hash": bytes(32), "time": EPOCH, "directory_version": 0}])
    op.create_table(
        "audit_entries",
        sa.Column("sequence", Serial, primary_key=True, autoincrement=False),
        sa.Column("time", Moment, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("kind", "actor", "outcome")),
        *(sa.Column(name, sa.Text) for name in ("direction", "agency", "distribution_id", "fault")),
        sa.Column("certificate", sa.LargeBinary),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("body_hash", sa.LargeBinary),
        sa.Column("hash", sa.LargeBinary, nullable=False),
        sa.Column("salt", sa.LargeBinary),
        sa.Column("body", sa.LargeBinary),
        sa.Index("audit_by_time", "time"),
        sa.Index("audit_by_agency", "agency", "sequence"),
        sa.Index("audit_by_distribution_id", "distribution_id"),
    )
    for name, test in {
        "kind": "<> 'message'",
        "direction": "<> 'in'",
        "outcome": "<> 'accepted'",
        "fault": "IS NOT NULL",
    }.items():
        op.execute(f"CREATE INDEX audit_by_{name} ON audit_entries ({name}, sequence) WHERE {name} {test}")
    op.create_table(
        "audit_subjects",
        sa.Column("sequence", sa.BigInteger, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Index("audit_by_subject", "subject", "sequence"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "body_dictionaries",
        sa.Column("certificate", sa.LargeBinary, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "message_ids",
        sa.Column("agency", sa.Text, primary_key=True),
        sa.Column("distribution_id", sa.Text, primary_key=True),
        sa.Column("content_digest", sa.LargeBinary, nullable=False),
        sa.Column("sequence", sa.BigInteger, nullable=False),
        sa.Column("hash", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )


def _directory() -> None:
    op.create_table(
        "agencies",
        sa.Column("code", sa.Text, primary_key=True),
        sa.Column("sender_id", sa.Text, nullable=False, unique=True),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("statuses", sa.JSON, nullable=False),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("allow_sha1", "allow_expired", "suspended")),
        sa.Column("default_kind", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("timezone", "crs", "distribution_type", "confidentiality")),
    )
    op.create_table(
        "certificates",
        sa.Column("agency", sa.Text, sa.ForeignKey("agencies.code"), primary_key=True),
        sa.Column("fingerprint", sa.Text, primary_key=True),
        sa.Column("der", sa.LargeBinary, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("not_before", Moment, nullable=False),
        sa.Column("not_after", Moment, nullable=False),
        sa.Column("revoked_at", Moment),
    )
    op.create_table(
        "tokens",
        sa.Column("hash", sa.LargeBinary, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("created_at", Moment, nullable=False),
        sa.Column("revoked_at", Moment),
    )
    op.create_table(
        "regions",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("outline", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "site_facts", sa.Column("name", sa.Text, primary_key=True), sa.Column("value", sa.JSON, nullable=False)
    )


def _fleet() -> None:
    op.create_table(
        "units",
        sa.Column("id", Serial, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("agency", "code_key", "code", "kind", "name", "radio")),
        sa.Column("unit_class", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("status_time", Moment),
        sa.Column("status_sequence", sa.BigInteger),
        sa.Column("latitude", sa.Double),
        sa.Column("longitude", sa.Double),
        sa.Column("position_time", Moment),
        sa.Column("position_sequence", sa.BigInteger),
        sa.Column("jump_latitude", sa.Double),
        sa.Column("jump_longitude", sa.Double),
        sa.Column("jump_time", Moment),
        sa.Column("changed", sa.BigInteger, nullable=False),
        sa.Index("units_by_key", "agency", "code_key", unique=True),
    )
    op.create_table(
        "reports",
        sa.Column("id", Serial, primary_key=True),
        sa.Column("agency", sa.Text, nullable=False),
        sa.Column("code_key", sa.Text, nullable=False),
        sa.Column("time", Moment, nullable=False),
        sa.Column("status", sa.Text),
        sa.Column("status_code", sa.Text),
        sa.Column("status_since", Moment),
        sa.Column("latitude", sa.Double),
        sa.Column("longitude", sa.Double),
        sa.Column("sequence", sa.BigInteger, nullable=False),
        sa.Index("reports_by_unit", "agency", "code_key", "time"),
    )


def _rankings() -> None:
    op.create_table(
        "rankings",
        sa.Column("sequence", Serial, primary_key=True, autoincrement=False),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("time", Moment, nullable=False),
        sa.Column("asked_by", sa.Text, nullable=False),
        sa.Column("incident_id", sa.Text),
        sa.Column("latitude", sa.Double, nullable=False),
        sa.Column("longitude", sa.Double, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("provider", sa.Text, nullable=False),
    )
    op.create_table(
        "ranking_routes",
        sa.Column("id", Serial, primary_key=True),
        sa.Column("ranking", sa.BigInteger, sa.ForeignKey("rankings.sequence"), nullable=False),
        sa.Column("rank", sa.Integer, nullable=False),
        sa.Column("agency", sa.Text, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("meters", sa.Double, nullable=False),
        sa.Column("polyline", sa.Text, nullable=False),
        sa.Index("routes_by_ranking", "ranking"),
    )


def _postgis() -> None:
    op.execute("CREATE EXTENSION IF NOT EXISTS postgis")
    for table, (shape, expression) in GEOMETRY.items():
        op.execute(f"ALTER TABLE {table} ADD geom geometry({shape}, 4326) GENERATED ALWAYS AS ({expression}) STORED")
        op.execute(f"CREATE INDEX {table}_geom ON {table} USING gist (geom)")
    for view, query in VIEWS.items():
        op.execute(f"CREATE VIEW {view} AS {query}")
