"""People's accounts, their sessions, and the counts that throttle guessing."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, delete, select

from domain.access import Role, Session, User
from domain.text import fold
from storage.engine.records import Records
from storage.tables.accounts import attempts, sessions, users
from storage.tables.push import push_subscriptions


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


def forget_old(connection: Connection, now: datetime, idle: timedelta, phone_idle: timedelta) -> None:
    is_phone = sessions.c.user_key.in_(select(users.c.name_key).where(users.c.role == Role.CREW.value))
    # An idle session signs nobody in, but its notifications must go on while the page stays closed.
    lasts = is_phone | sessions.c.hash.in_(select(push_subscriptions.c.session))
    connection.execute(delete(attempts).where(attempts.c.until < now))
    connection.execute(delete(sessions).where(lasts, sessions.c.seen_at < now - phone_idle))
    connection.execute(delete(sessions).where(~lasts, sessions.c.seen_at < now - idle))
