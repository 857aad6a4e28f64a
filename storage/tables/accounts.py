"""Access tokens, users, their sessions, and the counts of failed logins."""

from sqlalchemy import Integer, Table, Text

from storage.tables.base import key, metadata, optional, required
from storage.types import Blob, Moment

tokens = Table(
    "tokens",
    metadata,
    *key(Blob, "hash"),
    *required(Text, "name", "role"),
    *optional(Text, "scope"),
    *required(Moment, "created_at"),
    *optional(Moment, "revoked_at"),
)

users = Table(
    "users",
    metadata,
    *key(Text, "name_key"),
    *required(Text, "name", "role"),
    *optional(Text, "scope", "password_hash", "language", "area"),
    *optional(Blob, "pairing_hash"),
    *required(Moment, "created_at"),
    *optional(Moment, "disabled_at"),
)

sessions = Table(
    "sessions", metadata, *key(Blob, "hash"), *required(Text, "user_key"), *required(Moment, "started_at", "seen_at")
)

attempts = Table("attempts", metadata, *key(Text, "key"), *required(Integer, "count"), *required(Moment, "until"))
