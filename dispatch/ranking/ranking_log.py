"""Keeping each ranking, with every unit as it stood, and finding it again."""

import json
from datetime import timedelta
from math import inf
from typing import Any

from dispatch.unit_of_work import incident_subjects
from domain import clock
from domain.audit import EntryKind, Event, ranking_subject, to_json, unit_subject
from domain.errors import NotFound
from domain.incidents import Incident
from domain.rankings import Ranking, RankingSummary
from domain.text import fold, quote
from domain.units import Unit
from domain.wording import to_stored
from storage.engine.database import Connection, Database
from storage.ledger import Ledger
from storage.queries import audit, rankings


def record_rankings(ledger: Ledger, batch: list[Ranking]) -> list[None]:
    for ranking in batch:
        subjects = [ranking_subject(ranking.id), *(unit_subject(chosen.unit.code) for chosen in ranking.candidates)]
        subjects += incident_subjects(ledger.connection, ranking.request.incident_id)
        detail = to_json({"rankingID": ranking.id})
        event = Event(EntryKind.RANKING, ranking.asked_by, ranking.method, subjects=tuple(subjects), detail=detail)
        entry = ledger.append(event, to_json(_record(ranking)).encode())
        rankings.add(ledger.connection, ranking, entry.sequence)
    return [None] * len(batch)


def find_ranking(database: Database, ranking_id: str) -> RankingSummary:
    with database.read() as connection:
        summary = rankings.find(connection, fold(ranking_id)) if ranking_id.isprintable() else None
    if summary is None:
        raise NotFound("There is no ranking {ranking}.", ranking=quote(ranking_id))
    return summary


def rank_in_ranking(
    connection: Connection, unit: Unit, incident: Incident, ranking_id: str | None
) -> tuple[str | None, int | None, float | None]:
    """The ranking that the dispatcher saw (by default the incident's latest), and the unit's rank and time in it."""
    numbers = [str(incident.id), incident.number]
    summary = rankings.find(connection, fold(ranking_id)) if ranking_id else rankings.latest_for(connection, numbers)
    if summary is None or not incident.is_near(summary.point):  # its times are to another place
        return None, None, None
    for route in summary.routes:
        if (route.agency, route.code) == (unit.agency, unit.code):
            return summary.id, route.rank, route.seconds
    records = [json.loads(body.content) for _, body in audit.load(connection, [summary.sequence]) if body]
    considered = records[0]["units"] if records else []
    timed = [listed for listed in considered if listed["seconds"] is not None and listed["latitude"] is not None]
    for rank, listed in enumerate(timed, 1):  # the record lists them in their order
        if (listed["agency"], listed["code"]) == (unit.agency, unit.code):
            return summary.id, rank, listed["seconds"]
    return summary.id, None, None


def latest_rankings(database: Database, count: int, within: timedelta) -> list[RankingSummary]:
    with database.read() as connection:
        return rankings.latest(connection, count, clock.now() - within)


def _record(ranking: Ranking) -> dict[str, Any]:
    request = ranking.request
    chosen = [
        _unit(candidate.unit)
        | {"rank": rank, "seconds": candidate.seconds, "meters": candidate.meters, "polyline": candidate.polyline}
        | ({} if candidate.score is None else {"score": "INF" if candidate.score == inf else candidate.score})
        for rank, candidate in enumerate(ranking.candidates, 1)
    ]
    others = [_unit(other.unit) | {"reason": other.reason, "seconds": other.seconds} for other in ranking.others]
    return {
        "rankingID": ranking.id,
        "time": clock.iso(ranking.time),
        "askedBy": ranking.asked_by,
        "incidentID": request.incident_id,
        "latitude": request.point.latitude,
        "longitude": request.point.longitude,
        "unitKind": request.kind,
        "unitClass": request.unit_class,
        "region": ranking.region,
        "method": ranking.method,
        "provider": ranking.provider,
        "metersToRoad": ranking.meters_to_road,
        "warnings": ranking.warnings,
        "warningPhrases": [to_stored(warning) for warning in ranking.warnings],
        "units": chosen + others,
    }


def _unit(unit: Unit) -> dict[str, Any]:
    return {
        "agency": unit.agency,
        "code": unit.code,
        "class": unit.unit_class,
        "status": unit.current_status,
        "statusEntry": unit.status_sequence,
        "latitude": unit.fix and unit.fix.point.latitude,
        "longitude": unit.fix and unit.fix.point.longitude,
        "positionTime": unit.fix and clock.iso(unit.fix.time),
        "positionEntry": unit.fix_sequence,
    }
