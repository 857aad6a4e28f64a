"""What reports count, as plain columns: the times of an assignment's steps, and a ranking's fastest units."""

import json
from collections import defaultdict
from typing import Any

import sqlalchemy as sa
import zstandard
from alembic import op

from storage.migrations.columns import optional
from storage.types import Blob, Moment

revision = "0014"
down_revision = "0013"

STEPS = ("assigned", "en_route", "on_scene", "finished")
PAGE = 2000


def upgrade() -> None:
    for column in optional(Moment, *(f"time_{step}" for step in STEPS)):
        op.add_column("assignments", column)
    op.add_column("assignments", sa.Column("has_carried", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("rankings", sa.Column("fastest_seconds", sa.Double))
    op.add_column("rankings", sa.Column("fastest_units", sa.JSON, nullable=False, server_default="[]"))
    is_action = sa.text("type IN ('created', 'assigned', 'offered', 'closed') AND substr(text, 1, 10) <> 'Moved from'")
    columns = ["incident_id", "actor", "time", "type", "sequence"]
    op.create_index("timeline_actions", "timeline", columns, sqlite_where=is_action, postgresql_where=is_action)
    _fill_steps(op.get_bind())
    _fill_fastest(op.get_bind())


def _fill_steps(connection: sa.Connection) -> None:
    """Each time is text in UTC, with six decimals or none."""
    if connection.dialect.name == "sqlite":
        text = "json_extract(times, '$.{0}')"
        moment = f"strftime('%s', substr({text}, 1, 19)) * 1000000 + CAST(substr({text}, 21, 6) AS INTEGER)"
    else:
        text = "(times ->> '{0}')"
        moment = f"CAST({text} AS timestamptz)"
    times = ", ".join(f"time_{step} = {moment.format(step)}" for step in STEPS)
    carried = " OR ".join(f"{text.format(step)} IS NOT NULL" for step in ("transporting", "handed_over"))
    connection.execute(sa.text(f"UPDATE assignments SET {times}, has_carried = ({carried})"))


def _fill_fastest(connection: sa.Connection) -> None:
    bodies = sa.text(
        "SELECT rankings.sequence, body FROM rankings "
        "LEFT JOIN audit_entries ON audit_entries.sequence = rankings.sequence "
        f"WHERE rankings.sequence > :after ORDER BY rankings.sequence LIMIT {PAGE}"
    ).columns(body=Blob)
    routes = sa.text(
        "SELECT ranking, agency, code, seconds FROM ranking_routes "
        "WHERE ranking > :after AND ranking <= :last ORDER BY ranking, rank"
    )
    names: list[Any] = [sa.column("sequence"), sa.column("fastest_seconds"), sa.column("fastest_units", sa.JSON)]
    rankings, after = sa.table("rankings", *names), 0
    update = rankings.update().where(rankings.c.sequence == sa.bindparam("ranking"))
    while page := connection.execute(bodies, {"after": after}).all():
        timed: dict[int, list[Any]] = defaultdict(list)
        for ranking, *timing in connection.execute(routes, {"after": after, "last": page[-1].sequence}):
            timed[ranking].append(timing)
        rows = []
        for ranking, body in page:
            if timings := timed[ranking] + _held_back(body):
                least = min(seconds for _, _, seconds in timings)
                units = [[agency, code] for agency, code, seconds in timings if seconds == least]
                rows.append({"ranking": ranking, "fastest_seconds": least, "fastest_units": units})
        if rows:
            connection.execute(update, rows)
        after = page[-1].sequence


def _held_back(body: bytes | None) -> list[Any]:
    """The units that a recommendation left off its list. An archived, erased or damaged entry names none."""
    try:
        content = zstandard.ZstdDecompressor().decompressobj().decompress(body or b"")
        units = json.loads(content)["units"] if b'"coverage"' in content else []
    except (zstandard.ZstdError, ValueError):
        return []
    return [(unit["agency"], unit["code"], unit["seconds"]) for unit in units if unit.get("reason") == "coverage"]
