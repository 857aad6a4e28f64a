"""What a dispatcher and a crew write to each other, and a crew's calls for help."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from domain.alerts import Alert
from domain.wording import Phrase


class MessageKind(StrEnum):
    EMERGENCY = "emergency"  # the crew itself is in danger
    BACKUP = "backup"
    TEXT = "text"


@dataclass(frozen=True, slots=True)
class UnitMessage:
    id: int  # of its audit entry
    kind: MessageKind
    agency: str
    code: str
    incident_id: int | None  # that the unit was on
    time: datetime
    author: str
    is_from_crew: bool
    text: str
    read_at: datetime | None = None
    read_by: str | None = None

    @property
    def alert(self) -> Alert:
        """It names no incident, so that the desks of every area get it."""
        text = {
            MessageKind.EMERGENCY: Phrase("EMERGENCY: the crew of {unit} is in danger.", unit=self.code),
            MessageKind.BACKUP: Phrase("Unit {unit} asks for backup.", unit=self.code),
            MessageKind.TEXT: Phrase("Unit {unit} has sent a message.", unit=self.code),
        }[self.kind]
        return Alert(f"crew_{self.kind}", None, self.agency, self.code, text, self.id)
