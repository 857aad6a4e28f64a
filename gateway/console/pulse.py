"""/pulse: what each open screen asks every second. Has anything been decided, and which units have moved?"""

import json
import threading
import time
from itertools import takewhile

from flask import Blueprint, Response, current_app, request

from dispatch.crews import news_for
from domain.access import Role
from domain.units import Unit, UnitKey
from gateway.web.access import allow, caller
from gateway.web.context import gateway
from storage import audit, units
from storage.database import Database

routes = Blueprint("pulse", __name__)

FRESH_SECONDS = 0.3


class Feed:
    """One look at the database serves all of a worker's screens."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock = threading.Lock()
        self._version, self._version_until = 0, 0.0
        self._cursor, self._units_until = -1, 0.0
        self._rows: dict[UnitKey, tuple[int, str]] = {}  # in the order of their last change

    def version(self) -> int:
        with self._lock:
            if time.monotonic() > self._version_until:
                with self._database.read() as connection:
                    self._version = audit.latest_decision(connection)
                self._version_until = time.monotonic() + FRESH_SECONDS
            return self._version

    def units_after(self, cursor: int) -> tuple[int, str]:
        """Cursors are places in the chain, so one worker's is good at another."""
        with self._lock:
            if time.monotonic() > self._units_until:
                with self._database.read() as connection:
                    changed, self._cursor = units.changed_since(connection, self._cursor)
                for key, unit in changed.items():
                    self._rows.pop(key, None)
                    self._rows[key] = self._cursor, _row(unit)
                self._units_until = time.monotonic() + FRESH_SECONDS
            newer = takewhile(lambda row: row[0] > cursor, reversed(self._rows.values()))
            return max(cursor, self._cursor), ",".join(text for _, text in newer)


@routes.get("/pulse")
@allow(*Role)
def pulse() -> Response:
    feed: Feed = current_app.config["FEED"]
    after = request.args.get("after", type=int)
    version = news_for(gateway().database, caller()) if caller().role is Role.CREW else feed.version()
    cursor, rows = feed.units_after(after) if after is not None and caller().may(Role.VIEWER) else (-1, "")
    body = f'{{"version":{version},"now":{time.time() * 1000:.0f},"cursor":{cursor},"units":[{rows}]}}'
    return Response(body, mimetype="application/json")


def _row(unit: Unit) -> str:
    """static/fleet.js names these fields."""
    fix = unit.fix
    where = (round(fix.point.latitude, 5), round(fix.point.longitude, 5), int(fix.time.timestamp())) if fix else ()
    status = None if unit.retired_at else unit.current_status
    return json.dumps((unit.agency, unit.code, unit.name, status, unit.kind, unit.unit_class, *where))
