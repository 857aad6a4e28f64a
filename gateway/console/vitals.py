"""Vital signs over time, laid out for drawing: a small chart for each, all on one time axis."""

from dataclasses import dataclass
from datetime import datetime

from domain.vitals import Finding
from gateway.operations.views import View

WIDTH, HEIGHT, MARGIN = 240, 64, 8
# Each chart's signs, its unit, and the span that it shows at least, so that a small change looks small.
CHARTS = {
    "Blood pressure": (("systolic", "diastolic"), "mmHg", (60, 160)),
    "Pulse": (("pulse",), "/min", (50, 120)),
    "Oxygen saturation": (("spo2",), "%", (85, 100)),
    "Breathing rate": (("breathingRate",), "/min", (8, 30)),
    "Glasgow": (("glasgow",), "", (3, 15)),
    "Temperature": (("temperature",), "°C", (35, 40)),
}


@dataclass(frozen=True, slots=True)
class Reading:
    time: datetime
    value: float
    x: float
    y: float


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    unit: str
    lines: list[list[Reading]]
    lowest: float
    highest: float
    start: datetime
    end: datetime
    finding: Finding | None  # if the latest value is outside the usual range


def vital_charts(notes: list[View], abnormal: dict[str, Finding]) -> list[Chart]:
    taken = [(note["time"], note["vitals"]) for note in notes if note["vitals"]]
    charts = []
    for title, (signs, unit, span) in CHARTS.items():
        lines = [[(time, vitals[sign]) for time, vitals in taken if vitals.get(sign) is not None] for sign in signs]
        if values := [value for line in lines for _, value in line]:
            lowest, highest, start, end = min(*values, *span), max(*values, *span), taken[0][0], taken[-1][0]
            placed = [
                [
                    Reading(
                        time,
                        value,
                        _along((time - start) / (end - start) if end > start else 0.5, WIDTH),
                        _along((highest - value) / (highest - lowest), HEIGHT),
                    )
                    for time, value in line
                ]
                for line in lines
            ]
            charts.append(Chart(title, unit, placed, lowest, highest, start, end, abnormal.get(signs[0])))
    return charts


def _along(share: float, length: int) -> float:
    return round(MARGIN + share * (length - 2 * MARGIN), 1)
