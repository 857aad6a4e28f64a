"""Running totals of a unit's jobs and of a hospital's patients."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from dispatch.reporting.figures import median_minutes, p90_minutes
from dispatch.reporting.model import Row, Table
from domain.assignments import Release, Step
from domain.care import Transport
from storage.queries.reporting import Job


@dataclass(slots=True)
class Work:
    COLUMNS = ("Jobs", "Completed", "With transport", "Declined", "Busy (h)")
    NOTE = "A job is an order or an accepted offer that was not declined, and counts whole when the unit was sent."

    jobs: int = 0
    completed: int = 0
    with_transport: int = 0
    declined: int = 0
    seconds: float = 0

    def add(self, job: Job, now: datetime) -> None:
        if job.release is Release.DECLINED:
            self.declined += 1
            return
        self.jobs += 1
        self.completed += job.release is Release.EFFECTIVE
        self.with_transport += has_carried(job)
        self.seconds += max(0.0, (job.times.get(Step.FINISHED, now) - job.sent_at).total_seconds())

    def cells(self) -> Row:
        return self.jobs, self.completed, self.with_transport, self.declined, round(self.seconds / 3600, 2)


@dataclass(slots=True)
class Intake:
    COLUMNS = ("Patients", "Arrival confirmed", "Refused", "Median handover (min)", "P90 handover (min)")
    NOTE = "A patient counts when the transport starts, unless it is cancelled; handover is from arrival to care."

    patients: int = 0
    arrived: int = 0
    refused: int = 0
    handovers: list[float] = field(default_factory=list)

    def add(self, journey: Transport, hospital: str) -> None:
        self.refused += hospital in journey.refused_by
        if hospital == journey.hospital:
            self.patients += 1
            self.arrived += journey.arrived_at is not None
            if (seconds := handover_seconds(journey)) is not None:
                self.handovers.append(seconds)

    def cells(self) -> Row:
        return self.patients, self.arrived, self.refused, median_minutes(self.handovers), p90_minutes(self.handovers)


def has_carried(job: Job) -> bool:
    return Step.TRANSPORTING in job.times or Step.HANDED_OVER in job.times


def hospitals_asked(journey: Transport) -> set[str]:
    return set(filter(None, (journey.hospital, *journey.refused_by)))


def handover_seconds(journey: Transport) -> float | None:
    """Care that was confirmed with no arrival before it sets both times at once, which measures nothing."""
    if journey.arrived_at and journey.in_care_at and journey.in_care_at > journey.arrived_at:
        return (journey.in_care_at - journey.arrived_at).total_seconds()
    return None


def hospitals_table(names: Iterable[str], journeys: Iterable[Transport]) -> Table:
    intakes: dict[str, Intake] = defaultdict(Intake)
    for journey in journeys:
        for name in hospitals_asked(journey):
            intakes[name].add(journey, name)
    ordered = sorted(names, key=lambda name: (-intakes[name].patients, name))
    rows: list[Row] = [(name, *intakes[name].cells()) for name in ordered]
    return Table("Hospitals, busiest first", ("Hospital", *Intake.COLUMNS), rows, ("Patients", "Refused"), Intake.NOTE)
