"""Who has an incident open. It decides nothing, so it is not in the log."""

from collections import defaultdict
from datetime import timedelta

from dispatch.unit_of_work import find_incident
from domain import clock
from domain.text import checked_name
from storage.engine.database import Connection, Database
from storage.queries.control_room import SCREENS, OpenScreen

WRITTEN_EVERY = timedelta(seconds=15)
GONE_AFTER = timedelta(seconds=40)


def view_incident(database: Database, actor: str, screen: str, incident_id: str | None) -> list[str]:
    """Returns who else has it open. With no incident, this screen has none open any more."""
    screen, now = checked_name(screen, "The screen", 64), clock.now()
    with database.read() as connection:
        number = find_incident(connection, incident_id).id if incident_id else None
        known = SCREENS.first(connection, actor=actor, screen=screen)
        others = [other for other in viewers(connection).get(number or 0, ()) if other != actor]
    if number != (known and known.incident_id) or (known and now - known.seen_at > WRITTEN_EVERY):
        with database.transaction() as connection:
            if number:
                SCREENS.save(connection, OpenScreen(actor, screen, number, now))
            else:
                SCREENS.remove(connection, actor=actor, screen=screen)
    return others


def viewers(connection: Connection) -> dict[int, list[str]]:
    """Who has each incident open, by its ID."""
    found = defaultdict(set)
    for screen in SCREENS.all(connection, SCREENS.table.c.seen_at > clock.now() - GONE_AFTER):
        found[screen.incident_id].add(screen.actor)
    return {number: sorted(actors) for number, actors in found.items()}
