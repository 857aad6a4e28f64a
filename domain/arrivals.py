"""What a hospital asks about its past arrivals."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True, slots=True)
class ArrivalSearch:
    since: datetime | None = None
    until: datetime | None = None
    patient: str = field(default="", repr=False)  # a name or an identity
    unit: str = ""
    before_id: int | None = None
