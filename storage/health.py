"""What a database says about its own safety."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, text

# reset_val is the server's own choice, before our connections correct it.
SERVER = text("""
    SELECT current_setting('fsync') = 'on' AS fsync,
           current_setting('full_page_writes') = 'on' AS full_page_writes,
           (SELECT reset_val FROM pg_settings WHERE name = 'synchronous_commit') AS default_synchronous_commit,
           current_setting('transaction_read_only') = 'on' AS is_read_only,
           current_setting('synchronous_standby_names') <> '' AS wants_standby,
           (SELECT count(*) FROM pg_stat_replication WHERE coalesce(sync_state, 'hidden') <> 'async') AS standbys,
           clock_timestamp() AS time""")


@dataclass(frozen=True, slots=True)
class Server:
    fsync: bool
    full_page_writes: bool
    default_synchronous_commit: str
    is_read_only: bool
    wants_standby: bool
    standbys: int  # a role without pg_monitor cannot tell which are synchronous, and counts them all
    time: datetime


def postgresql_server(connection: Connection) -> Server:
    return Server(**connection.execute(SERVER).mappings().one())


def sqlite_waits_for_disk(connection: Connection) -> bool:
    mode, waiting = (connection.scalar(text(f"PRAGMA {name}")) for name in ("journal_mode", "synchronous"))
    return bool(mode == "wal" and waiting >= 2)
