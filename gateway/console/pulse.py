"""/pulse: what each open screen asks every second. What has been decided, and which units have moved?"""

import json
import threading
import time
from collections import deque
from itertools import takewhile

from flask import Blueprint, Response, current_app, request

from dispatch.assignments.crews import news_for
from domain.access import Role
from domain.audit import EntryKind, Search, incident_subject
from domain.errors import NotFound
from domain.units import UnitKey
from gateway.console.pages import desk
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from storage.engine.database import Connection, Database
from storage.queries import audit, units
from storage.queries.audit import ChainCursor

routes = Blueprint("pulse", __name__)

FRESH_SECONDS = 0.3
DECISIONS_KEPT = 200
INCIDENT = incident_subject("")


class Feed:
    """One look at the database serves all of a worker's screens.

    Versions and cursors are places in the chain, so one worker's are good at another.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock = threading.Lock()
        self._version, self._version_until = 0, 0.0
        self._decisions: deque[tuple[int, list[str]]] = deque()  # each with the incidents that it is about
        self._known_after = 0  # `_decisions` has every change since this version
        self._seen, self._units_until = ChainCursor(), 0.0
        self._rows: dict[UnitKey, tuple[int, str]] = {}  # in the order of their last change

    def decided_after(self, version: int) -> tuple[int, list[str] | None]:
        """The present version, and the incidents that have changed. None if anything may have."""
        with self._lock:
            if time.monotonic() > self._version_until:
                with self._database.read() as connection:
                    self._read_decisions(connection)
                self._version_until = time.monotonic() + FRESH_SECONDS
            newer = takewhile(lambda decision: decision[0] > version, reversed(self._decisions))
            incidents = sorted({subject for _, about in newer for subject in about})
            return max(version, self._version), incidents if version >= self._known_after else None

    def units_after(self, cursor: int) -> tuple[int, str]:
        with self._lock:
            if time.monotonic() > self._units_until:
                with self._database.read() as connection:
                    if not self._seen.still_holds(connection):
                        self._seen, self._rows = ChainCursor(), {}
                    changed, sequence = units.markers_since(connection, self._seen.sequence)
                    self._seen = self._seen.moved_to(connection, sequence)
                for key, marker in changed.items():
                    self._rows.pop(key, None)
                    self._rows[key] = sequence, json.dumps(marker)
                self._units_until = time.monotonic() + FRESH_SECONDS
            newer = takewhile(lambda row: row[0] > cursor, reversed(self._rows.values()))
            return max(cursor, self._seen.sequence), ",".join(text for _, text in newer)

    def _read_decisions(self, connection: Connection) -> None:
        first, last = self._version + 1, audit.latest_decision(connection)
        if last < first:
            return
        found = audit.search(connection, Search(kind=EntryKind.DISPATCH, first=first, last=last), DECISIONS_KEPT)
        lists_changed = audit.search(connection, Search(kind=EntryKind.CHANGE, first=first, last=last), 1)
        for entry in found:
            about = [subject.removeprefix(INCIDENT) for subject in entry.event.subjects if subject.startswith(INCIDENT)]
            self._decisions.append((entry.sequence, about))
        while len(self._decisions) > DECISIONS_KEPT:
            self._known_after = max(self._known_after, self._decisions.popleft()[0])
        if lists_changed or len(found) == DECISIONS_KEPT:
            self._known_after = last
        self._version = last


@routes.get("/pulse")
@allow(*Role)
def pulse() -> Response:
    feed: Feed = current_app.config["FEED"]
    seen, after = request.args.get("version", -1, type=int), request.args.get("after", type=int)
    sees_all = caller().may(Role.VIEWER)
    if caller().role is Role.CREW:
        version, incidents = news_for(gateway().database, caller()), None
    else:
        version, incidents = feed.decided_after(seen)
    cursor, rows = feed.units_after(after) if after is not None and sees_all else (-1, "")
    news = {
        "version": version,
        "incidents": incidents if sees_all else None,
        "queue": _queue(version) if sees_all and version != seen and "area" in request.args else None,
        "now": round(time.time() * 1000),
        "cursor": cursor,
    }
    return Response(f'{json.dumps(news).removesuffix("}")},"units":[{rows}]}}', mimetype="application/json")


def _queue(version: int) -> str | None:
    """Every dispatcher's screen needs it after every decision, and a request of its own would cost as much again."""
    try:
        return desk.queue_since(version)
    except NotFound:  # its area is gone, which the screen learns when it asks for itself
        return None
