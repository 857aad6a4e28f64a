"""Bringing a database up to this release's schema."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from domain.errors import Conflict, NotFound
from storage.database import MIGRATION_SECONDS, Database

MIGRATIONS = Path(__file__).parent / "migrations"
REVISIONS = sorted(file.name[:4] for file in (MIGRATIONS / "versions").glob("[0-9]*.py"))
MIGRATION_LOCK = 112  # any number that all machines agree on


def upgrade(database: Database, create: bool = False, target: str = REVISIONS[-1]) -> None:
    """Apply missing migrations in one transaction. An empty database is an error unless `create` is set."""
    with database.read() as connection:
        current = _revision(connection)
    if current == target:
        return
    if current is None and not create:
        raise NotFound(f"The database {database.name} is empty. Restore it, or make a new site with init.")
    if current is not None and current not in REVISIONS:
        raise Conflict(f"The database {database.name} was written by a newer release. Upgrade edxl-gateway.")

    # Imported here because it is slow to load and rarely needed.
    from alembic import command
    from alembic.config import Config

    with database.transaction() as connection:
        database.allow(connection, MIGRATION_SECONDS)
        if not database.is_sqlite:
            connection.execute(text("SET LOCAL lock_timeout = 0"))
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": MIGRATION_LOCK})
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, target)


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision
