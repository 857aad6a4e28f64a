"""The schema as queries see it. The migrations create it, and a test holds the two together.

On PostGIS the migrations add a generated, indexed `geom` column beside each position, route and outline.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    text,
)

from storage.types import Blob, Moment, Serial

metadata = MetaData()

# One row. Every write locks it, which puts all changes from all machines into one order.
chain_head = Table(
    "chain_head",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("sequence", BigInteger, nullable=False),
    Column("hash", Blob, nullable=False),
    Column("time", Moment, nullable=False),
    Column("directory_version", BigInteger, nullable=False),
)

audit_entries = Table(
    "audit_entries",
    metadata,
    Column("sequence", Serial, primary_key=True, autoincrement=False),
    Column("time", Moment, nullable=False),
    Column("kind", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("direction", Text),
    Column("agency", Text),
    Column("distribution_id", Text),
    Column("fault", Text),
    Column("certificate", Blob),
    Column("detail", Text, nullable=False),
    Column("body_hash", Blob),
    Column("hash", Blob, nullable=False),
    Column("salt", Blob),
    Column("body", Blob),
    Index("audit_by_time", "time"),
    Index("audit_by_agency", "agency", "sequence"),
    Index("audit_by_distribution_id", "distribution_id"),
)

# Nearly every entry is an accepted incoming message. Indexing only the rest keeps intake cheap.
USUAL_ENTRY = {"kind": "message", "direction": "in", "outcome": "accepted", "fault": None}
for _name, _usual in USUAL_ENTRY.items():
    _unusual = text(f"{_name} <> '{_usual}'" if _usual else f"{_name} IS NOT NULL")
    Index(
        f"audit_by_{_name}",
        audit_entries.c[_name],
        audit_entries.c.sequence,
        sqlite_where=_unusual,
        postgresql_where=_unusual,
    )

audit_subjects = Table(
    "audit_subjects",
    metadata,
    Column("sequence", BigInteger, primary_key=True),
    Column("subject", Text, primary_key=True),
    Index("audit_by_subject", "subject", "sequence"),
    sqlite_with_rowid=False,
)

body_dictionaries = Table(
    "body_dictionaries",
    metadata,
    Column("certificate", Blob, primary_key=True),
    Column("content", Blob, nullable=False),
)

# Outlives archiving, so that an old message can never be replayed as new.
message_ids = Table(
    "message_ids",
    metadata,
    Column("agency", Text, primary_key=True),
    Column("distribution_id", Text, primary_key=True),
    Column("content_digest", Blob, nullable=False),
    Column("sequence", BigInteger, nullable=False),
    Column("hash", Blob, nullable=False),
    sqlite_with_rowid=False,
)

agencies = Table(
    "agencies",
    metadata,
    Column("code", Text, primary_key=True),
    Column("sender_id", Text, nullable=False, unique=True),
    Column("origin", Text, nullable=False),
    Column("statuses", JSON, nullable=False),
    Column("allow_sha1", Boolean, nullable=False),
    Column("allow_expired", Boolean, nullable=False),
    Column("suspended", Boolean, nullable=False),
    Column("default_kind", Text, nullable=False),
    Column("timezone", Text),
    Column("crs", Text),
    Column("distribution_type", Text),
    Column("confidentiality", Text),
    Column("endpoint", Text),
    Column("order_format", Text),
    Column("hospital", Text),
    *(Column(name, Integer) for name in ("silent_unit_seconds", "silent_agency_seconds")),
)

last_messages = Table(
    "last_messages",
    metadata,
    Column("agency", Text, primary_key=True),
    Column("received_at", Moment, nullable=False),
    Column("header_offset", Double),  # seconds from dateTimeSent to header/date, in its last report
)

certificates = Table(
    "certificates",
    metadata,
    Column("agency", Text, ForeignKey("agencies.code"), primary_key=True),
    Column("fingerprint", Text, primary_key=True),
    Column("der", Blob, nullable=False),
    Column("subject", Text, nullable=False),
    Column("not_before", Moment, nullable=False),
    Column("not_after", Moment, nullable=False),
    Column("revoked_at", Moment),
)

tokens = Table(
    "tokens",
    metadata,
    Column("hash", Blob, primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
    Column("scope", Text),
)

regions = Table(
    "regions",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("outline", Blob, nullable=False),  # WKB
)

site_facts = Table(
    "site_facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", JSON, nullable=False),
)

units = Table(
    "units",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("agency", Text, nullable=False),
    Column("code_key", Text, nullable=False),  # the code, folded
    Column("code", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("radio", Text, nullable=False),
    Column("unit_class", Text),
    Column("status", Text, nullable=False),
    Column("status_time", Moment),
    Column("status_sequence", BigInteger),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("position_time", Moment),
    Column("position_sequence", BigInteger),
    Column("jump_latitude", Double),
    Column("jump_longitude", Double),
    Column("jump_time", Moment),
    Column("changed", BigInteger, nullable=False),  # the chain's length when the row was last written
    *(Column(name, Text) for name in ("duty", "plate", "equipment", "base")),  # equipment: one item a line
    Column("retired_at", Moment),
    *(Column(name, Moment) for name in ("status_sent", "position_sent", "agency_position_time", "stopped_time")),
    *(Column(name, Double) for name in ("stopped_latitude", "stopped_longitude")),
    Index("units_by_key", "agency", "code_key", unique=True),
)

reports = Table(
    "reports",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("agency", Text, nullable=False),
    Column("code_key", Text, nullable=False),
    Column("time", Moment, nullable=False),
    Column("status", Text),
    Column("status_code", Text),
    Column("status_since", Moment),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("sequence", BigInteger, nullable=False),
    Index("reports_by_unit", "agency", "code_key", "time"),
)

# The whole answer, with every unit considered, is the body of the ranking's audit entry.
rankings = Table(
    "rankings",
    metadata,
    Column("sequence", Serial, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False, unique=True),
    Column("time", Moment, nullable=False),
    Column("asked_by", Text, nullable=False),
    Column("incident_id", Text),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("method", Text, nullable=False),
    Column("provider", Text, nullable=False),
    Index("rankings_by_incident", "incident_id"),
)

ranking_routes = Table(
    "ranking_routes",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("ranking", BigInteger, ForeignKey("rankings.sequence"), nullable=False),
    Column("rank", Integer, nullable=False),
    Column("agency", Text, nullable=False),
    Column("code", Text, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("meters", Double, nullable=False),
    Column("polyline", Text, nullable=False),
    Index("routes_by_ranking", "ranking"),
)

mirror_progress = Table(
    "mirror_progress",
    metadata,
    Column("feed", Text, primary_key=True),
    Column("sequence", BigInteger, nullable=False),
    *(Column(name, Text) for name in ("holder", "error")),
    *(Column(name, Moment) for name in ("held_until", "failing_since", "error_at")),
)

mirror_refusals = Table(
    "mirror_refusals",
    metadata,
    *(Column(name, Text, primary_key=True) for name in ("feed", "key")),
    Column("cause", Text, nullable=False),
    Column("tried_at", Moment, nullable=False),
    Index("mirror_refusals_by_time", "feed", "tried_at"),
)
