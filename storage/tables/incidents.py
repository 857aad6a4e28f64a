"""The tables of dispatching. See `storage.tables.core`."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, Index, Integer, Table, Text, text

from storage.tables.core import metadata
from storage.types import Blob, Moment, Serial

HOLDS_UNIT = text("release IS NULL AND step <> 'offered'")

incidents = Table(
    "incidents",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    *(Column(name, Text, nullable=False) for name in ("kind", "state", "reason", "reason_key", "operator")),
    *(Column(name, Text, nullable=False) for name in ("address", "landmark", "notes")),
    Column("priority", Integer, nullable=False),
    *(Column(name, Double, nullable=False) for name in ("latitude", "longitude")),
    *(Column(name, Moment, nullable=False) for name in ("created_at", "due_at")),
    *(Column(name, JSON, nullable=False) for name in ("details", "support", "possible_duplicates")),
    *(Column(name, Text) for name in ("area", "alert", "closing", "handler")),
    Column("closed_at", Moment),
    Column("merged_into", BigInteger),
    Column("timed_notes", JSON, nullable=False, server_default="[]"),
    *(Index(f"incidents_by_{name}", name, "id") for name in ("state", "reason_key", "area", "operator", "created_at")),
)

address_words = Table(
    "address_words",
    metadata,
    Column("word", Text, primary_key=True),
    Column("incident_id", BigInteger, primary_key=True),
    sqlite_with_rowid=False,
)

calls = Table(
    "calls",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    Column("incident_id", BigInteger, nullable=False),
    Column("time", Moment, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("operator", "name", "phone", "phone_key")),
    Index("calls_by_incident", "incident_id"),
    Index("calls_by_phone", "phone_key", "id"),
)

assignments = Table(
    "assignments",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    Column("incident_id", BigInteger, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("agency", "code", "code_key", "step", "reason", "found_as")),
    Column("step_at", Moment, nullable=False),
    Column("times", JSON, nullable=False),
    *(Column(name, Text) for name in ("release", "ranking_id")),
    Column("rank", Integer),
    Column("predicted_seconds", Double),
    *(Column(name, Boolean, nullable=False) for name in ("by_radio", "overdue")),
    Column("crew", JSON, nullable=False, server_default="[]"),
    Index("assignments_by_incident", "incident_id"),
    Index("assignments_by_release", "release", "agency", "code_key"),
    Index(
        "one_assignment_a_unit", "agency", "code_key", unique=True, sqlite_where=HOLDS_UNIT, postgresql_where=HOLDS_UNIT
    ),
)

crews = Table(
    "crews",
    metadata,
    *(Column(name, Text, primary_key=True) for name in ("agency", "code_key")),
    Column("members", JSON, nullable=False),
)

timeline = Table(
    "timeline",
    metadata,
    Column("sequence", Serial, primary_key=True, autoincrement=False),
    Column("time", Moment, nullable=False),
    Column("incident_id", BigInteger),
    *(Column(name, Text, nullable=False) for name in ("type", "actor", "text")),
    *(Column(name, Text) for name in ("agency", "code")),
    Column("is_alert", Boolean, nullable=False),
    Index("timeline_by_incident", "incident_id"),
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    *(Column(name, Text, nullable=False) for name in ("kind", "agency", "code", "distribution_id", "state")),
    *(Column(name, Moment, nullable=False) for name in ("created_at", "next_attempt")),
    *(Column(name, BigInteger) for name in ("incident_id", "assignment_id", "entry")),
    Column("attempts", Integer, nullable=False),
    Column("sending_until", Moment),
    Column("error", Text),
    *(Index(f"outbox_by_{name}", name) for name in ("state", "sending_until", "incident_id", "distribution_id")),
)

reasons = Table(
    "reasons",
    metadata,
    Column("name_key", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("name", "procedure")),
    Column("priority", Integer, nullable=False),
)

areas = Table(
    "areas",
    metadata,
    Column("name_key", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("name", "agency")),
    Column("outline", Blob, nullable=False),
)

# What each client's change answered, so that a retry gets the same answer and has no second effect.
requests = Table(
    "requests",
    metadata,
    Column("actor", Text, primary_key=True),
    Column("request_id", Text, primary_key=True),
    Column("digest", Blob, nullable=False),
    Column("answer", JSON, nullable=False),
    Column("used_at", Moment),  # always set, but SQLite cannot add a required column to rows that exist
    Index("requests_by_time", "used_at"),
)
