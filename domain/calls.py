"""A call that is not yet an incident, and where the caller's phone says that it is."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from domain.alerts import Alert
from domain.geo import Point
from domain.wording import Phrase


class CallState(StrEnum):
    RINGING = "ringing"  # the phone system has announced it, and nobody has taken it
    TAKEN = "taken"
    PARKED = "parked"


LONGEST_WAIT = {
    CallState.RINGING: timedelta(seconds=20),
    CallState.TAKEN: timedelta(minutes=5),  # whoever took it may have left the desk
    CallState.PARKED: timedelta(minutes=1),
}


@dataclass(frozen=True, slots=True)
class PendingCall:
    id: int  # the audit entry that began it, so that no later call has the same
    state: CallState
    created_at: datetime
    changed_at: datetime
    operator: str  # who changed it last
    caller_key: str = ""  # finds its `CallerLocation`
    caller_phone: str = ""
    caller_name: str = ""
    reason: str = ""
    priority: int | None = None
    address: str = ""
    notes: str = ""
    point: Point | None = None
    draft: str = ""  # the rest of the client's form, which the gateway does not read
    is_saved: bool = False  # it has been parked at least once

    def alert(self, now: datetime) -> Alert | None:
        if self.is_saved and self.point is None:
            return Alert("call_unplaced", None, None, None, Phrase("A saved call has no position yet."), self.id)
        if now - self.changed_at > LONGEST_WAIT[self.state]:
            return Alert("call_waiting", None, None, None, Phrase("A call is still waiting to be finished."), self.id)
        return None


@dataclass(frozen=True, slots=True)
class CallerLocation:
    caller_key: str  # the phone's key, or its device's number if the message gave no phone
    point: Point
    meters: float | None  # the radius of its accuracy
    time: datetime  # of the fix
    received_at: datetime
