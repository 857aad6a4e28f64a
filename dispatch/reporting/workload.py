"""The busiest and the idlest, down to those that had nothing to do."""

from collections import defaultdict

from dispatch.reporting.model import Question, Report, Row, Table
from dispatch.reporting.selection import agency_of, label
from dispatch.reporting.tallies import Work, hospitals_table
from domain import clock
from domain.units import UnitKey, unit_key
from storage.engine.database import Connection
from storage.queries import reporting, units
from storage.queries.care import HOSPITALS


def build(connection: Connection, question: Question) -> list[Table]:
    agency, now = agency_of(connection, question), clock.now()
    work: dict[UnitKey, Work] = defaultdict(Work)
    for job in reporting.jobs_sent(connection, question.since, question.until, agency):
        work[unit_key(job.agency, job.code)].add(job, now)
    fleet, _ = units.changed_since(connection, -1)
    shown = [
        unit
        for key, unit in fleet.items()
        if agency in (None, unit.agency) and (key in work or not unit.retired_at or unit.retired_at > question.since)
    ]
    shown.sort(key=lambda unit: (-work[unit.key].seconds, -work[unit.key].jobs, unit.key))
    rows: list[Row] = [(label(unit.agency, unit.code), *work[unit.key].cells()) for unit in shown]
    hospitals = [hospital.name for hospital in HOSPITALS.all(connection)]
    return [
        Table("Units, busiest first", ("Unit", *Work.COLUMNS), rows, ("Busy (h)",), Work.NOTE),
        hospitals_table(hospitals, reporting.transports_started(connection, question.since, question.until, agency)),
    ]


REPORT = Report("workload", "Workload", "The busiest and idlest units and hospitals.", ("agency",), build)
