"""Signing in with a password or a pairing code, and the session that follows."""

import secrets
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from dispatch.accounts import throttle
from dispatch.accounts.scopes import Scope, checked_scope
from dispatch.accounts.throttle import Limit
from dispatch.accounts.tokens import secret_hash
from dispatch.accounts.users import hashed, is_password, random_code, save_user, set_password
from dispatch.unit_of_work import UnitOfWork
from domain import clock
from domain.access import Caller, Role, Session, User
from domain.audit import EntryKind, Event
from domain.errors import Unauthorized, Unavailable
from domain.text import fold, words
from storage.engine.database import Database
from storage.ledger import Ledger, write
from storage.queries import users
from storage.queries.users import SESSIONS, USERS

PAIRING_VALID = timedelta(minutes=15)
PHONE_IDLE = timedelta(days=90)
SEEN_EVERY = timedelta(minutes=1)
MINUTES_5, MINUTES_15 = timedelta(minutes=5), timedelta(minutes=15)


def sign_in(database: Database, name: str, password: str, address: str) -> str:
    """Return the session's secret."""
    key = fold(name).replace("\0", "")
    limits = _login_limits(key, address)
    throttle.spend(database, *limits)
    with database.read() as connection:
        user = USERS.first(connection, name_key=key, disabled_at=None)
    if is_password(password, user.password_hash if user else None) and user:
        with write(database) as ledger:
            if USERS.first(ledger.connection, name_key=key) == user:  # not disabled or reset while we hashed
                throttle.refund(ledger.connection, *limits)
                return _start_session(ledger, user)
    raise Unauthorized("The name or the password is wrong.")


def change_password(database: Database, user: User, old: str, new: str, address: str) -> str:
    """Ends every session of the user's, and returns the secret of a new one."""
    new_hash, limits = hashed(new), _login_limits(fold(user.name), address)
    throttle.spend(database, *limits)
    if not is_password(old, user.password_hash):
        raise Unauthorized("The present password is wrong.")
    with write(database) as ledger:
        throttle.refund(ledger.connection, *limits)
        set_password(UnitOfWork(ledger, user.actor), user.name, new_hash)
        return _start_session(ledger, user)


def offer_pairing(uow: UnitOfWork, unit: str, manager: Caller | None = None) -> str:
    """Return a code that pairs one phone with the unit, AGENCY/CODE."""
    if manager:
        manager.require_agency(unit.partition("/")[0])
    scope, code = checked_scope(uow.connection, Role.CREW, Scope(unit=unit)), random_code(2).upper()
    name = f"{(scope or '').upper()}/{len(USERS.all(uow.connection, scope=scope, role=Role.CREW)) + 1}"
    save_user(uow, User(name, Role.CREW, uow.now, scope, pairing_hash=_pairing_hash(code)), "pairing_offered")
    return code


def pair(database: Database, code: str, address: str) -> str:
    limits = Limit(f"pairing from {address}", 10, MINUTES_15), Limit("pairing", 500, MINUTES_15)
    throttle.spend(database, *limits)
    with write(database) as ledger:
        phone = USERS.first(ledger.connection, pairing_hash=_pairing_hash(code), disabled_at=None)
        if phone is None or ledger.clock_time - phone.created_at > PAIRING_VALID:
            raise Unauthorized("The code is wrong, used or too old. Ask the centre for a new one.")
        throttle.refund(ledger.connection, *limits)
        return _start_session(ledger, USERS.save(ledger.connection, replace(phone, pairing_hash=None)))


def signed_in(database: Database, secret: str, idle: timedelta) -> User | None:
    """Read afresh for every request, so that disabling a user or changing a role takes effect at once."""
    with database.read(by_key=True) as connection:
        found = users.session_with(connection, secret_hash(secret))
    if found is None:
        return None
    (session, user), now = found, clock.now()
    if user.disabled_at or now - session.seen_at > (PHONE_IDLE if user.role is Role.CREW else idle):
        return None
    if now - session.seen_at > min(SEEN_EVERY, idle / 4):
        with suppress(Unavailable), database.transaction() as connection:  # a full disk must not lock users out
            users.touch(connection, session.hash, now)
    return user


def sign_out(database: Database, secret: str, user: User) -> None:
    with write(database) as ledger:
        SESSIONS.remove(ledger.connection, hash=secret_hash(secret))
        ledger.append(Event(EntryKind.LOGIN, user.actor, "signed_out"))


def forget_old_logins(database: Database, idle: timedelta) -> None:
    with database.transaction() as connection:
        users.forget_old(connection, clock.now(), idle, PHONE_IDLE)


def _login_limits(name: str, address: str) -> tuple[Limit, ...]:
    """Tight for one name from one place, and looser for each alone, so a stranger cannot easily lock anyone out."""
    return (
        # The name comes last, so that no name can spell another's key.
        Limit(f"login from {address} of {name}", 5, MINUTES_5),
        Limit(f"login of {name}", 50, MINUTES_15),
        Limit(f"login from {address}", 50, MINUTES_15),
    )


def _start_session(ledger: Ledger, user: User) -> str:
    secret, now = secrets.token_urlsafe(32), ledger.clock_time
    SESSIONS.save(ledger.connection, Session(secret_hash(secret), fold(user.name), now, now))
    ledger.append(Event(EntryKind.LOGIN, user.actor, "signed_in"))
    return secret


def _pairing_hash(code: str) -> bytes:
    return secret_hash("".join(words(code)))
