"""The number under which a ranking is shown. The view gis_routes follows the same rule."""

from collections.abc import Iterable
from dataclasses import replace

from domain.rankings import RankingSummary
from storage.engine.database import Connection, Database
from storage.queries import incidents


def number_of_ranked(connection: Connection, ranking: RankingSummary) -> str | None:
    """The CAD's number, if the ranking was asked for by ours.

    A CAD may rank by a number that it has not told us of and that only looks like ours, so time and place must agree.
    """
    incident = incidents.with_number(connection, ranking.incident_id) if ranking.incident_id else None
    if incident and incident.created_at <= ranking.time and incident.is_near(ranking.point):
        return incident.number
    return ranking.incident_id


def with_cad_numbers(database: Database, rankings: Iterable[RankingSummary]) -> list[RankingSummary]:
    with database.read() as connection:
        return [replace(ranking, incident_id=number_of_ranked(connection, ranking)) for ranking in rankings]
