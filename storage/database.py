"""Connections and transactions, with each engine set up so that a commit is on disk and no wait is endless."""

import fcntl
import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Executable, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from domain.errors import InvalidArgument, Unavailable

__all__ = ["Connection", "Database", "upsert", "upsert_statement"]

log = logging.getLogger(__name__)

LOCK_WAIT_MS = 4000
OUTAGES = ("OperationalError", "InterfaceError", "InternalError")


class Database:
    def __init__(self, url: str) -> None:
        self.url = _checked_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.name = self.url.difference_update_query(["password"]).render_as_string(hide_password=True)
        self.engine = create_engine(
            self.url,
            pool_size=8,
            max_overflow=24,
            pool_timeout=3,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,  # they hold message bodies, and errors go to the log
            connect_args={} if self.is_sqlite else _postgresql_timeouts(self.url),
        )
        # storage.bulk runs on the driver's cursor, so the driver's own errors come through too.
        self._outages: tuple[type[Exception], ...] = (
            exc.TimeoutError,
            *(getattr(source, name) for source in (exc, self.engine.dialect.loaded_dbapi) for name in OUTAGES),
        )
        self.dictionaries: dict[bytes, bytes] = {}  # see storage.bodies
        event.listen(self.engine, "connect", _prepare_sqlite if self.is_sqlite else _prepare_postgresql)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._outage_as_unavailable(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """For migrations and upkeep. Every change that means something goes through `storage.ledger.write`."""
        turn = self._sqlite_turn() if self.is_sqlite else nullcontext()
        with self._outage_as_unavailable(), turn, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.connection.cursor().execute("BEGIN IMMEDIATE")
            yield connection

    def scrub(self) -> None:
        """Push erased data out of SQLite's write-ahead log. On PostgreSQL, vacuum and WAL recycling do it in time."""
        if self.is_sqlite:
            with self.read() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _sqlite_turn(self) -> Iterator[None]:
        """SQLite's writers poll for its lock, and under load one can starve. A file lock hands it over at once."""
        with Path(f"{self.url.database}-turn").open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    @contextmanager
    def _outage_as_unavailable(self) -> Iterator[None]:
        try:
            yield
        except self._outages as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0]
            log.error("The database %s failed: %s", self.name, cause)
            raise Unavailable("The database is not available. Nothing was stored; try again.") from error


def upsert(connection: Connection, table: Table, keys: list[str], rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(upsert_statement(connection.dialect.name, table, tuple(keys), tuple(rows[0])), rows)


@cache
def upsert_statement(engine: str, table: Table, keys: tuple[str, ...], names: tuple[str, ...]) -> Executable:
    insert = sqlite.insert(table) if engine == "sqlite" else postgresql.insert(table)
    changes = {name: insert.excluded[name] for name in names if name not in keys}
    return insert.on_conflict_do_update(index_elements=keys, set_=changes)


def _checked_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url and url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url and url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InvalidArgument("The database must be a URL like postgresql://user@host/name or sqlite:////path/file.db.")


def _postgresql_timeouts(url: URL) -> dict[str, int]:
    defaults = {"connect_timeout": 2, "tcp_user_timeout": 4000, "keepalives_idle": 10}
    return {name: value for name, value in defaults.items() if name not in url.query}


def _prepare_sqlite(connection: Any, _record: Any) -> None:
    connection.isolation_level = None  # transactions begin where we say, not where the driver guesses
    for pragma in (f"busy_timeout={LOCK_WAIT_MS}", "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
    connection.execute("PRAGMA secure_delete=ON")  # erased data must not linger in free pages


def _prepare_postgresql(connection: Any, _record: Any) -> None:
    connection.execute(f"SET lock_timeout = {LOCK_WAIT_MS}")
    connection.execute("SET timezone = 'UTC'")
    # A frozen machine must not keep the chain's lock from the others.
    connection.execute("SET idle_in_transaction_session_timeout = '30s'")
    if connection.execute("SHOW synchronous_commit").fetchone()[0] == "off":
        connection.execute("SET synchronous_commit = on")
    connection.commit()
