"""What a running gateway forgets by itself."""

from dispatch.incidents import desk
from domain.access import Session
from gateway.housekeeping import Housekeeping
from storage.incidents import REQUESTS, PastRequest
from storage.users import SESSIONS
from tests.support.messages import ago
from tests.support.sites import eventually

DAY = 86_400


def test_old_requests_and_sessions_are_removed(centre, monkeypatch):
    monkeypatch.setattr(desk, "REMOVED_AT_ONCE", 2)
    with centre.database.transaction() as connection:
        for actor, request, days in [*(("one", f"R-{n}", 31) for n in range(5)), ("another", "R-1", 29)]:
            REQUESTS.save(connection, PastRequest(actor, request, b"", {}, ago(days * DAY)))
        for name, seconds in (("idle", 2 * 3600), ("working", 60)):
            SESSIONS.save(connection, Session(name.encode(), name, ago(DAY), ago(seconds)))

    housekeeping = Housekeeping(centre.site)
    housekeeping.start()
    try:
        eventually(lambda: centre.sql("SELECT actor FROM requests") == [("another",)])
        eventually(lambda: centre.sql("SELECT user_key FROM sessions") == [("working",)])
    finally:
        housekeeping.stop()
