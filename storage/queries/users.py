"""People's accounts, their sessions, and the counts that throttle guessing."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import Column, Connection, Integer, Table, Text, bindparam, delete, select, update

from domain.access import Role, Session, User
from domain.text import fold
from storage.engine.records import Records
from storage.tables.core import metadata
from storage.types import Blob, Moment

users = Table(
    "users",
    metadata,
    Column("name_key", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("name", "role")),
    Column("created_at", Moment, nullable=False),
    *(Column(name, Text) for name in ("scope", "password_hash", "language")),
    Column("pairing_hash", Blob),
    Column("disabled_at", Moment),
)
sessions = Table(
    "sessions",
    metadata,
    Column("hash", Blob, primary_key=True),
    Column("user_key", Text, nullable=False),
    *(Column(name, Moment, nullable=False) for name in ("started_at", "seen_at")),
)
attempts = Table(
    "attempts",
    metadata,
    Column("key", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("until", Moment, nullable=False),
)


@dataclass(frozen=True, slots=True)
class Attempts:
    key: str
    count: int
    until: datetime


USERS = Records(users, User, name_key=lambda user: fold(user.name))
SESSIONS = Records(sessions, Session)
ATTEMPTS = Records(attempts, Attempts)

WITH_USER = select(sessions, users).join_from(sessions, users, sessions.c.user_key == users.c.name_key)
BY_SECRET = WITH_USER.where(sessions.c.hash == bindparam("hash"))


def session_with(connection: Connection, secret_hash: bytes) -> tuple[Session, User] | None:
    row = connection.execute(BY_SECRET, {"hash": secret_hash}).mappings().first()
    return (SESSIONS.from_row(row), USERS.from_row(row)) if row else None


def seen_since(connection: Connection, time: datetime) -> list[tuple[Session, User]]:
    query = WITH_USER.where(sessions.c.seen_at >= time).order_by(users.c.name_key, sessions.c.started_at)
    return [(SESSIONS.from_row(row), USERS.from_row(row)) for row in connection.execute(query).mappings()]


def touch(connection: Connection, secret_hash: bytes, now: datetime) -> None:
    """An update, so that it cannot bring back a session that has just been ended."""
    connection.execute(update(sessions).where(sessions.c.hash == secret_hash), {"seen_at": now})


def forget_old(connection: Connection, now: datetime, idle: timedelta, phone_idle: timedelta) -> None:
    is_phone = sessions.c.user_key.in_(select(users.c.name_key).where(users.c.role == Role.CREW.value))
    connection.execute(delete(attempts).where(attempts.c.until < now))
    connection.execute(delete(sessions).where(is_phone, sessions.c.seen_at < now - phone_idle))
    connection.execute(delete(sessions).where(~is_phone, sessions.c.seen_at < now - idle))
