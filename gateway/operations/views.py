"""Domain values under their public names. SOAP replies and `--json` both come from here."""

from typing import Any

from dispatch.fleet.snapshot import FleetSnapshot, TrackedUnit
from domain.messages import Receipt
from domain.rankings import Ranking
from domain.reports import PastReport

View = dict[str, Any]


def receipt_view(receipt: Receipt) -> View:
    return {
        "distributionID": receipt.distribution_id,
        "outcome": "duplicate" if receipt.is_duplicate else "accepted",
        "auditSequence": receipt.audit_sequence,
        "auditHash": receipt.audit_hash.hex(),
        "units": [{"code": unit.code, "outcome": unit.outcome, "reason": unit.reason} for unit in receipt.units],
        "warnings": receipt.warnings,
    }


def unit_view(tracked: TrackedUnit, snapshot: FleetSnapshot) -> View:
    unit, fix = tracked.unit, tracked.unit.fix
    return {
        "agency": unit.agency,
        "code": unit.code,
        "name": unit.name,
        "status": unit.current_status,
        "latitude": fix and fix.point.latitude,
        "longitude": fix and fix.point.longitude,
        "positionTime": fix and fix.time,
        "region": tracked.region,
        "stale": snapshot.is_stale(unit),
        "unitKind": unit.kind,
        "unitClass": unit.unit_class,
        "jumped": unit.jumped_from is not None,
        "plate": unit.plate or None,
        "equipment": unit.equipment,
        "base": unit.base or None,
        "retired": unit.retired_at is not None,
    }


def report_view(report: PastReport) -> View:
    return {
        "time": report.time,
        "status": report.status,
        "latitude": report.point and report.point.latitude,
        "longitude": report.point and report.point.longitude,
        "auditSequence": report.sequence,
    }


def ranking_view(ranking: Ranking, base_url: str, passed_over: int) -> View:
    return {
        "rankingID": ranking.id,
        "kmlURL": f"{base_url}/kml/rankings/{ranking.id}.kml",
        "candidates": [
            {
                "rank": rank,
                "agency": candidate.unit.agency,
                "code": candidate.unit.code,
                "name": candidate.unit.name,
                "seconds": candidate.seconds,
                "meters": candidate.meters,
                "method": ranking.method,
                "polyline": candidate.polyline,
                "score": candidate.score,
            }
            for rank, candidate in enumerate(ranking.candidates, 1)
        ],
        "passedOver": [
            {"agency": other.unit.agency, "code": other.unit.code, "seconds": other.seconds, "reason": other.reason}
            for other in ranking.passed_over(passed_over)
        ],
        "region": ranking.region,
        "provider": ranking.provider,
        "metersToRoad": None if ranking.meters_to_road is None else round(ranking.meters_to_road, 1),
        "warnings": ranking.warnings,
    }
