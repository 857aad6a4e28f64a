"""Every report ever taken in, late ones too."""

from datetime import datetime

from sqlalchemy import Connection, delete, select

from domain.geo import Point
from domain.reports import PastReport, Report
from domain.units import Status, UnitKey
from storage.bulk import Target
from storage.ledger import Ledger
from storage.tables import reports

REPORTS = Target(reports)


def add(ledger: Ledger, taken: list[tuple[UnitKey, Report, int]]) -> None:
    rows = [
        {
            "agency": agency,
            "code_key": code_key,
            "time": report.time,
            "status": report.status,
            "status_code": report.status_code or None,
            "status_since": report.status_since,
            "latitude": report.fix and report.fix.point.latitude,
            "longitude": report.fix and report.fix.point.longitude,
            "sequence": sequence,
        }
        for (agency, code_key), report, sequence in taken
    ]
    ledger.add_rows(REPORTS, rows)


def of_unit(
    connection: Connection, key: UnitKey, since: datetime | None, until: datetime | None, limit: int
) -> list[PastReport]:
    """Oldest first; both ends of the period count."""
    query = select(reports).where(reports.c.agency == key[0], reports.c.code_key == key[1])
    if since:
        query = query.where(reports.c.time >= since)
    if until:
        query = query.where(reports.c.time <= until)
    return [
        PastReport(
            row.time,
            row.status and Status(row.status),
            None if row.latitude is None else Point(row.latitude, row.longitude),
            row.sequence,
        )
        for row in connection.execute(query.order_by(reports.c.time, reports.c.id).limit(limit))
    ]


def delete_oldest(connection: Connection, before: datetime, at_most: int) -> int:
    """Reports arrive nearly in time order, so looking only at the front needs no index on time."""
    front = select(reports.c.id).order_by(reports.c.id).limit(at_most)
    return connection.execute(delete(reports).where(reports.c.id.in_(front), reports.c.time < before)).rowcount
