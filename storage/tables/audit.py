"""The audit log."""

from sqlalchemy import BigInteger, Index, Integer, Table, Text, text

from storage.tables.base import key, metadata, optional, required
from storage.types import Blob, Moment, Serial

# One row. Every write locks it, which puts all changes from all machines into one order.
chain_head = Table(
    "chain_head",
    metadata,
    *key(Integer, "id"),
    *required(BigInteger, "sequence", "directory_version"),
    *required(Blob, "hash"),
    *required(Moment, "time"),
    *optional(Text, "balances"),  # of the site's rate limits, as JSON. Every writer holds this row anyway
)

audit_entries = Table(
    "audit_entries",
    metadata,
    *key(Serial, "sequence"),
    *required(Moment, "time"),
    *required(Text, "kind", "actor", "outcome"),
    *optional(Text, "direction", "agency", "distribution_id", "fault"),
    *optional(Blob, "certificate"),
    *required(Text, "detail"),
    *optional(Blob, "body_hash"),
    *required(Blob, "hash"),
    *optional(Blob, "salt", "body"),
    Index("audit_by_time", "time"),
    Index("audit_by_agency", "agency", "sequence"),
    Index("audit_by_distribution_id", "distribution_id"),
)

# Nearly every entry is an accepted incoming message. Indexing only the rest keeps intake cheap.
USUAL_ENTRY = {"kind": "message", "direction": "in", "outcome": "accepted", "fault": None}
for _name, _usual in USUAL_ENTRY.items():
    _unusual = text(f"{_name} <> '{_usual}'" if _usual else f"{_name} IS NOT NULL")
    Index(f"audit_by_{_name}", *audit_entries.c[_name, "sequence"], sqlite_where=_unusual, postgresql_where=_unusual)

audit_subjects = Table(
    "audit_subjects",
    metadata,
    *key(BigInteger, "sequence"),
    *key(Text, "subject"),
    Index("audit_by_subject", "subject", "sequence"),
    sqlite_with_rowid=False,
)

body_dictionaries = Table("body_dictionaries", metadata, *key(Blob, "certificate"), *required(Blob, "content"))
