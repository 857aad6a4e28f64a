"""Some weeks of closed incidents, so that searches and reports have something to show."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from domain import clock
from domain.assignments import Step
from domain.incidents import Incident, IncidentOutcome
from domain.units import UnitKey
from gateway.demo.history_writer import HistoryWriter
from gateway.demo.stories import STEPS, IncidentGenerator, Story
from storage.engine.database import Database
from storage.ledger import write

DAYS = 45
INCIDENTS = 320
LONGEST_JOB = timedelta(hours=3)
CALLS_BY_HOUR = (4, 3, 2, 2, 1, 2, 3, 5, 7, 9, 10, 10, 9, 8, 7, 7, 8, 9, 10, 10, 9, 7, 6, 5)
WEEKEND_FACTOR = 1.3
CALL_TAKER, DISPATCHER, SUPERVISOR = "user:call-taker", "user:dispatcher", "user:supervisor"
HOAXER = 999
CLOSINGS = {
    IncidentOutcome.EFFECTIVE: 84,
    IncidentOutcome.NO_EFFECT: 7,
    IncidentOutcome.CANCELLED: 4,
    IncidentOutcome.HOAX: 3,
    IncidentOutcome.TRANSFERRED: 2,
}
WITH_A_UNIT = (IncidentOutcome.EFFECTIVE, IncidentOutcome.NO_EFFECT, IncidentOutcome.HOAX)
CARRIED_SHARE = {1: 0.95, 2: 0.75, 3: 0.4}
RATED_SHARE = 0.08
WITHOUT_TRANSPORT = tuple(step for step in STEPS if step not in (Step.TRANSPORTING, Step.HANDED_OVER))


def write_past(database: Database, teller: IncidentGenerator, zone: ZoneInfo) -> None:
    chance, busy_until = teller.chance, dict[UnitKey, datetime]()
    with write(database) as ledger:
        history_writer = HistoryWriter(ledger, chance)
        for time in _call_times(chance, zone):
            (closing,) = chance.choices(list(CLOSINGS), list(CLOSINGS.values()))
            call = replace(teller.call(), caller=HOAXER) if closing is IncidentOutcome.HOAX else teller.call()
            (operator,) = chance.choices((CALL_TAKER, DISPATCHER, SUPERVISOR), (7, 2, 1))
            (handler,) = chance.choices((DISPATCHER, SUPERVISOR), (3, 1))
            incident = history_writer.open(call, time, operator)
            story = teller.story(call, {unit for unit, until in busy_until.items() if until > time})
            if story and closing in WITH_A_UNIT:
                time = busy_until[story.sent.unit.key] = _attend(
                    history_writer, incident, story, closing, handler, chance
                )
            elif closing in WITH_A_UNIT:
                closing = IncidentOutcome.NOT_ATTENDED
            history_writer.close(incident, closing, time + timedelta(seconds=chance.uniform(30, 240)), handler)


def _call_times(chance: random.Random, zone: ZoneInfo) -> list[datetime]:
    last = (clock.now() - LONGEST_JOB).replace(minute=0, second=0, microsecond=0)
    hours = [(last - timedelta(hours=back)).astimezone(zone) for back in range(1, DAYS * 24 + 1)]
    weights = [CALLS_BY_HOUR[start.hour] * (WEEKEND_FACTOR if start.weekday() >= 5 else 1) for start in hours]
    chosen = chance.choices(hours, weights, k=INCIDENTS)
    return sorted(hour.astimezone(UTC) + timedelta(hours=chance.random()) for hour in chosen)


def _attend(
    history_writer: HistoryWriter,
    incident: Incident,
    story: Story,
    closing: IncidentOutcome,
    handler: str,
    chance: random.Random,
) -> datetime:
    """Return when the unit was free again."""
    is_carried = closing is IncidentOutcome.EFFECTIVE and chance.random() < CARRIED_SHARE[incident.priority]
    if not is_carried:
        story = replace(story, after=story.after | {Step.FINISHED: story.after[Step.TRANSPORTING]})
    job = history_writer.send(incident, story, handler, STEPS if is_carried else WITHOUT_TRANSPORT)
    if closing is IncidentOutcome.EFFECTIVE:
        patient = history_writer.treat(story, job, readings=1)
        if is_carried:
            history_writer.carry(story, job, patient)
        if chance.random() < RATED_SHARE:
            history_writer.rate(incident, chance.choices((5, 4, 3, 2), (10, 6, 2, 1))[0])
    return job.step_at
