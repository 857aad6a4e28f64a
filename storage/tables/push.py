"""Web Push. A subscription goes with its session, so whatever ends a session ends its notifications too."""

from sqlalchemy import Column, ForeignKey, Integer, Table, Text

from storage.tables.base import key, metadata, optional, required
from storage.types import Blob, Moment, Serial

push_subscriptions = Table(
    "push_subscriptions",
    metadata,
    Column("session", Blob, ForeignKey("sessions.hash", ondelete="CASCADE"), primary_key=True),
    *required(Text, "endpoint", "p256dh", "auth", "language"),
    *required(Moment, "created_at"),
)

push_messages = Table(
    "push_messages",
    metadata,
    *key(Serial, "id"),
    Column("session", Blob, ForeignKey("push_subscriptions.session", ondelete="CASCADE"), nullable=False),
    *required(Text, "topic", "page", "text"),
    *optional(Text, "text_phrase"),
    *required(Moment, "expires_at", "next_attempt"),
    *required(Integer, "attempts"),
)
