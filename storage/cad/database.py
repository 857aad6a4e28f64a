"""Connecting to the CAD's database, and saying what went wrong there without giving away its password."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from domain.errors import GatewayError, InvalidArgument
from domain.mirror import LoginRefused, MirrorFailed, RowRefused, WriteFailed
from domain.text import printable, shorten

CONNECT_SECONDS = 5
STATEMENT_SECONDS = 10
LOCK_SECONDS = 3
# A call that was given up on keeps its connection until the network lets go. This many may pile up.
MAX_CONNECTIONS = 8

DRIVERS = {"oracle": "oracle+oracledb", "postgresql": "postgresql+psycopg", "postgres": "postgresql+psycopg"}
CONNECT_OPTIONS: dict[str, dict[str, Any]] = {
    "oracledb": {"tcp_connect_timeout": CONNECT_SECONDS, "expire_time": 1},
    # A pooler may give each transaction to another session, which lacks what we prepared.
    "psycopg": {"connect_timeout": CONNECT_SECONDS, "keepalives_idle": 60, "prepare_threshold": None},
}
# What one row's values can cause, and python-oracledb does not raise as an IntegrityError or a DataError.
ORACLE_ROW_ERRORS = {
    1407,  # NULL in an update
    *(1401, 1406, 1426, 1438, 1461, 1480, 1489, 1704, 6502, 12899, 22835),  # too large
    *(1722, 1830, 1861, 1878, *range(1839, 1859)),  # not a number, or not a date
    *(1402, 14400, 14402, 28115),  # outside a view, the partitions or a policy
    *(12713, 29275),  # a character that the database lacks
    *(19202, 30937, 31011, 64451),  # refused by an XMLType column
    *range(20_000, 21_000),  # refused by a trigger
}
DRIVER_ROW_ERRORS = {f"DPY-{number}" for number in (4003, 4004, *range(4012, 4017))}  # numbers that it cannot send
ORACLE_WRONG_PASSWORD = 1017
POSTGRESQL_RAISED_BY_TRIGGER = "P0001"


class CadDatabase:
    def __init__(self, url: str, oracle_thick: bool = False) -> None:
        self.url = checked_url(url)
        self._options = {"thick_mode": True} if oracle_thick and self.url.drivername == DRIVERS["oracle"] else {}
        self._engine: Engine | None = None

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Errors lose their chain of causes, which may hold the URL or a row."""
        try:
            self._engine = self._engine or self._new_engine()
            connection = self._engine.connect()
        except (ImportError, exc.NoSuchModuleError) as error:
            remedy = "edxl-gateway[oracle]" if self.url.drivername == DRIVERS["oracle"] else "it"
            raise MirrorFailed(f"The mirror's driver is missing ({self._cause(error)}). Install {remedy}.") from None
        except Exception as error:
            failure = LoginRefused if _oracle_code(error) == ORACLE_WRONG_PASSWORD else MirrorFailed
            raise failure(f"Cannot connect to the mirror's database: {self._cause(error)}") from None
        try:
            with connection, connection.begin():
                if connection.dialect.name == "postgresql":
                    _limit_waits(connection)
                yield connection
        except GatewayError:
            raise
        except Exception as error:
            raise (RowRefused if is_about_a_row(error) else WriteFailed)(self._cause(error)) from None

    def close(self) -> None:
        if self._engine:
            self._engine.dispose()

    def _new_engine(self) -> Engine:
        defaults = CONNECT_OPTIONS.get(self.url.get_driver_name(), {})
        engine = create_engine(
            self.url,
            pool_size=1,
            max_overflow=MAX_CONNECTIONS - 1,
            pool_timeout=1,
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args={name: value for name, value in defaults.items() if name not in self.url.query},
            **self._options,
        )
        if engine.dialect.name == "oracle":
            event.listen(engine, "connect", _prepare_oracle)
        return engine

    def _cause(self, error: Exception) -> str:
        """Only the first line: later ones quote the row. python-oracledb puts its own line before the real one."""
        text = str(getattr(error, "orig", None) or error).strip() or type(error).__name__
        in_query = (value for name, values in self.url.normalized_query.items() if _is_secret(name) for value in values)
        for secret in filter(None, (self.url.password, *in_query)):
            text = text.replace(secret, "***")
        lines = text.splitlines()
        return shorten(printable(" ".join(lines[:2]) if text.startswith("DPY-") else lines[0]), 400)


def checked_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    # After a bare @, the rest of the password would be taken for the host, and be named in errors.
    if url is None or text.count("@") > 1:
        raise InvalidArgument(
            "mirror_url must be a URL like oracle://user:password@host:1521/?service_name=NAME. "
            "Write an @ in the user or the password as %40."
        )
    return url.set(drivername=DRIVERS.get(url.drivername, url.drivername))


def is_about_a_row(error: Exception) -> bool:
    return (
        isinstance(error, exc.IntegrityError | exc.DataError | UnicodeError | OverflowError)
        or _oracle_code(error) in ORACLE_ROW_ERRORS
        or str(getattr(error, "orig", error))[:8] in DRIVER_ROW_ERRORS
        or getattr(getattr(error, "orig", None), "sqlstate", None) == POSTGRESQL_RAISED_BY_TRIGGER
    )


def _oracle_code(error: Exception) -> int | None:
    details = getattr(error, "orig", error).args
    return getattr(details[0], "code", None) if details else None


def _is_secret(option: str) -> bool:
    return any(word in option.lower() for word in ("pass", "pwd", "token", "odbc_connect"))


def _prepare_oracle(connection: Any, _record: Any) -> None:
    connection.call_timeout = STATEMENT_SECONDS * 1000


def _limit_waits(connection: Connection) -> None:
    """For this transaction alone: behind a pooler, the CAD's own programs get our session next."""
    connection.exec_driver_sql(
        f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s'; SET LOCAL statement_timeout = '{STATEMENT_SECONDS}s'; "
        "SET LOCAL idle_in_transaction_session_timeout = '30s'"  # a frozen gateway must let go of its rows
    )
