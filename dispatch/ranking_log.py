"""Keeping each ranking, with every unit as it stood, and finding it again."""

from datetime import timedelta
from typing import Any

from domain import clock
from domain.audit import EntryKind, Event, incident_subject, ranking_subject, to_json, unit_subject
from domain.errors import NotFound
from domain.rankings import Ranking, RankingSummary
from domain.text import fold, quote
from domain.units import Unit
from storage import rankings
from storage.database import Database
from storage.ledger import Ledger


def record_rankings(ledger: Ledger, batch: list[Ranking]) -> list[None]:
    for ranking in batch:
        subjects = [ranking_subject(ranking.id), *(unit_subject(one.unit.code) for one in ranking.candidates)]
        if ranking.request.incident_id:
            subjects.append(incident_subject(ranking.request.incident_id))
        detail = to_json({"rankingID": ranking.id})
        event = Event(EntryKind.RANKING, ranking.asked_by, ranking.method, subjects=tuple(subjects), detail=detail)
        entry = ledger.append(event, to_json(_record(ranking)).encode())
        rankings.add(ledger.connection, ranking, entry.sequence)
    return [None] * len(batch)


def find_ranking(database: Database, ranking_id: str) -> RankingSummary:
    with database.read() as connection:
        summary = rankings.find(connection, fold(ranking_id)) if ranking_id.isprintable() else None
    if summary is None:
        raise NotFound(f"There is no ranking {quote(ranking_id)}.")
    return summary


def latest_rankings(database: Database, count: int, within: timedelta) -> list[RankingSummary]:
    with database.read() as connection:
        return rankings.latest(connection, count, clock.now() - within)


def _record(ranking: Ranking) -> dict[str, Any]:
    request = ranking.request
    chosen = [
        _unit(one.unit) | {"rank": rank, "seconds": one.seconds, "meters": one.meters, "polyline": one.polyline}
        for rank, one in enumerate(ranking.candidates, 1)
    ]
    others = [_unit(one.unit) | {"reason": one.reason, "seconds": one.seconds} for one in ranking.others]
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
        "units": chosen + others,
    }


def _unit(unit: Unit) -> dict[str, Any]:
    return {
        "agency": unit.agency,
        "code": unit.code,
        "class": unit.unit_class,
        "status": unit.status,
        "statusEntry": unit.status_sequence,
        "latitude": unit.fix and unit.fix.point.latitude,
        "longitude": unit.fix and unit.fix.point.longitude,
        "positionTime": unit.fix and clock.iso(unit.fix.time),
        "positionEntry": unit.fix_sequence,
    }
