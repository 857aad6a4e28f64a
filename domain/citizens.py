"""The kinds of emergency that a citizen can report. A kind chooses the units, and never the priority."""

from enum import StrEnum

from domain.units import UnitKind


class Emergency(StrEnum):
    MEDICAL = "medical"
    ROAD_ACCIDENT = "road_accident"
    FIRE = "fire"
    POLICE = "police"
    OTHER = "other"


REASONS = {
    Emergency.MEDICAL: "Citizen's request: ambulance",
    Emergency.ROAD_ACCIDENT: "Citizen's request: road accident",
    Emergency.FIRE: "Citizen's request: fire",
    Emergency.POLICE: "Citizen's request: police",
    Emergency.OTHER: "Citizen's request",
}
_UNIT_KINDS = {
    REASONS[Emergency.MEDICAL]: UnitKind.AMBULANCE,
    REASONS[Emergency.ROAD_ACCIDENT]: UnitKind.AMBULANCE,
    REASONS[Emergency.FIRE]: UnitKind.FIRE,
    REASONS[Emergency.POLICE]: UnitKind.POLICE,
}


def unit_kind_asked_for(reason: str) -> UnitKind | None:
    """None if the citizen did not say, or a person has given the incident another reason."""
    return _UNIT_KINDS.get(reason)
