"""One unit's part in one incident, and the messages that tell its agency."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from domain.clock import iso, whole_second
from domain.incidents import IncidentState
from domain.units import UnitKey, UnitStatus, unit_key
from domain.wording import Phrase


class Step(StrEnum):
    OFFERED = "offered"  # not yet an assignment: it does not hold the unit
    ASSIGNED = "assigned"
    ACKNOWLEDGED = "acknowledged"
    EN_ROUTE = "en_route"
    ON_SCENE = "on_scene"
    TRANSPORTING = "transporting"
    HANDED_OVER = "handed_over"
    FINISHED = "finished"

    def is_before(self, other: "Step") -> bool:
        return ORDER[self] < ORDER[other]


ORDER = {step: index for index, step in enumerate(Step)}
STEP_OF_STATUS = {
    UnitStatus.ASSIGNED: Step.ACKNOWLEDGED,
    UnitStatus.EN_ROUTE: Step.EN_ROUTE,
    UnitStatus.ON_SCENE: Step.ON_SCENE,
    UnitStatus.TRANSPORTING: Step.TRANSPORTING,
    UnitStatus.AT_HOSPITAL: Step.HANDED_OVER,
}
STATUS_OF_STEP = {step: status for status, step in STEP_OF_STATUS.items()} | {Step.ASSIGNED: UnitStatus.ASSIGNED}


class Release(StrEnum):
    EFFECTIVE = "effective"
    NOT_ATTENDED = "not_attended"
    INTERRUPTED = "interrupted"
    CANCELLED = "cancelled"
    DECLINED = "declined"
    WITHDRAWN = "withdrawn"  # an offer that lapsed, or that another unit took
    MOVED = "moved"  # to the incident that this one was merged into
    UNDONE = "undone"  # it was sent by mistake


@dataclass(frozen=True, slots=True)
class Assignment:
    id: int
    incident_id: int
    agency: str
    code: str
    step: Step
    step_at: datetime
    times: dict[str, str] = field(default_factory=dict)  # of each step taken
    release: Release | None = None
    ranking_id: str | None = None
    rank: int | None = None
    predicted_seconds: float | None = None
    reason: str = ""
    found_as: UnitStatus = UnitStatus.AVAILABLE  # what the unit was reporting when it was chosen
    by_radio: bool = False
    overdue: bool = False  # the dispatcher has been alerted that it is not acknowledged
    crew: tuple[str, ...] = ()  # who was on board
    agency_incident: str = ""  # its agency's own number for the job
    remarks: str = ""  # the dispatcher's, for this unit alone
    planned_hospital: str | None = None
    predicted_low: float | None = None
    predicted_high: float | None = None
    predicted_turnout: float | None = None  # the part of `predicted_seconds` before its wheels roll
    closures: tuple[int, ...] = ()  # those that have changed the route that it is driving

    @property
    def unit(self) -> UnitKey:
        return unit_key(self.agency, self.code)

    @property
    def is_open(self) -> bool:
        return self.release is None

    @property
    def holds_unit(self) -> bool:
        return self.is_open and self.step is not Step.OFFERED

    @property
    def started_at(self) -> datetime:
        return min(map(datetime.fromisoformat, self.times.values()), default=self.step_at)

    @property
    def steps(self) -> list[tuple[Step, datetime]]:
        return [(Step(step), datetime.fromisoformat(time)) for step, time in self.times.items()]

    def is_newer_than(self, time: datetime) -> bool:
        return time < whole_second(self.started_at)

    def has_overtaken(self, time: datetime) -> bool:
        """Whether a report of that time is older than the last step."""
        return time < whole_second(self.step_at)

    def at(self, step: Step, time: datetime) -> "Assignment":
        time = max(time, self.step_at)
        closures = self.closures if step.is_before(Step.ON_SCENE) else ()
        return replace(self, step=step, step_at=time, times={**self.times, step.value: iso(time)}, closures=closures)


class OrderKind(StrEnum):
    ORDER = "order"
    OFFER = "offer"
    CANCEL = "cancel"
    POSITION = "position"
    MOVE = "move"

    @property
    def noun(self) -> Phrase:
        return Phrase(self.value)


class Delivery(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    OVERTAKEN = "overtaken"


@dataclass(frozen=True, slots=True)
class Order:
    """A row of the outbox."""

    id: int
    kind: OrderKind
    agency: str
    code: str
    distribution_id: str
    created_at: datetime
    next_attempt: datetime
    incident_id: int | None = None
    assignment_id: int | None = None
    state: Delivery = Delivery.PENDING
    attempts: int = 0
    sending_until: datetime | None = None  # while set and in the future, some machine is sending it
    error: str | None = None
    entry: int | None = None  # the audit entry with its signed bytes, from the first attempt on
    move_id: int | None = None


@dataclass(frozen=True, slots=True)
class Answer:
    """An agency's yes or no to an order or an offer."""

    accepts: bool
    code: str
    message_ids: tuple[str, ...]  # of ours that it refers to
    time: datetime


def state_with(
    assignments: Sequence[Assignment], just_released: Release | None, otherwise: IncidentState
) -> IncidentState:
    """The one place that decides an open incident's state, so that none is left unattended by an oversight."""
    if any(assignment.holds_unit for assignment in assignments):
        return IncidentState.ACTIVE
    if any(assignment.is_open for assignment in assignments):
        return IncidentState.OFFERED
    if just_released:
        return IncidentState.ATTENDED if just_released is Release.EFFECTIVE else IncidentState.QUEUED
    return otherwise
