"""Access tokens. Only their hashes are kept."""

from dataclasses import asdict
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, bindparam, insert, select, update

from domain.access import Role, Token
from storage.tables.accounts import tokens

ACTIVE_BY_HASH = select(tokens).where(tokens.c.hash == bindparam("hash"), tokens.c.revoked_at.is_(None))


def add(connection: Connection, token: Token, secret_hash: bytes) -> None:
    connection.execute(insert(tokens), {"hash": secret_hash, **asdict(token)})


def find_active(connection: Connection, secret_hash: bytes) -> Token | None:
    row = connection.execute(ACTIVE_BY_HASH, {"hash": secret_hash}).first()
    return _token(row) if row else None


def load_all(connection: Connection) -> list[Token]:
    return [_token(row) for row in connection.execute(select(tokens).order_by(tokens.c.created_at))]


def revoke(connection: Connection, name: str, now: datetime) -> None:
    connection.execute(update(tokens).where(tokens.c.name == name, tokens.c.revoked_at.is_(None)), {"revoked_at": now})


def _token(row: Row[Any]) -> Token:
    return Token(row.name, Role(row.role), row.created_at, row.scope, row.revoked_at)
