"""Some weeks of closed incidents, so that searches and reports have something to show."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from domain import clock
from domain.assignments import Step
from domain.incidents import Closing, Incident
from domain.units import UnitKey
from gateway.demo.history_writer import Scribe
from gateway.demo.stories import STEPS, Story, Storyteller
from storage.engine.database import Database
from storage.ledger import write

DAYS = 45
INCIDENTS = 320
LONGEST_JOB = timedelta(hours=3)
CALLS_BY_HOUR = (4, 3, 2, 2, 1, 2, 3, 5, 7, 9, 10, 10, 9, 8, 7, 7, 8, 9, 10, 10, 9, 7, 6, 5)
WEEKEND_FACTOR = 1.3
CALL_TAKER, DISPATCHER, SUPERVISOR = "user:call-taker", "user:dispatcher", "user:supervisor"
HOAXER = 999
CLOSINGS = {Closing.EFFECTIVE: 84, Closing.NO_EFFECT: 7, Closing.CANCELLED: 4, Closing.HOAX: 3, Closing.TRANSFERRED: 2}
WITH_A_UNIT = (Closing.EFFECTIVE, Closing.NO_EFFECT, Closing.HOAX)
CARRIED_SHARE = {1: 0.95, 2: 0.75, 3: 0.4}
RATED_SHARE = 0.08
WITHOUT_TRANSPORT = tuple(step for step in STEPS if step not in (Step.TRANSPORTING, Step.HANDED_OVER))


def write_past(database: Database, teller: Storyteller, zone: ZoneInfo) -> None:
    chance, busy_until = teller.chance, dict[UnitKey, datetime]()
    with write(database) as ledger:
        scribe = Scribe(ledger, chance)
        for time in _call_times(chance, zone):
            (closing,) = chance.choices(list(CLOSINGS), list(CLOSINGS.values()))
            call = replace(teller.call(), caller=HOAXER) if closing is Closing.HOAX else teller.call()
            (operator,) = chance.choices((CALL_TAKER, DISPATCHER, SUPERVISOR), (7, 2, 1))
            (handler,) = chance.choices((DISPATCHER, SUPERVISOR), (3, 1))
            incident = scribe.open(call, time, operator)
            story = teller.story(call, {unit for unit, until in busy_until.items() if until > time})
            if story and closing in WITH_A_UNIT:
                time = busy_until[story.sent.unit.key] = _attend(scribe, incident, story, closing, handler, chance)
            elif closing in WITH_A_UNIT:
                closing = Closing.NOT_ATTENDED
            scribe.close(incident, closing, time + timedelta(seconds=chance.uniform(30, 240)), handler)


def _call_times(chance: random.Random, zone: ZoneInfo) -> list[datetime]:
    last = (clock.now() - LONGEST_JOB).replace(minute=0, second=0, microsecond=0)
    hours = [(last - timedelta(hours=back)).astimezone(zone) for back in range(1, DAYS * 24 + 1)]
    weights = [CALLS_BY_HOUR[start.hour] * (WEEKEND_FACTOR if start.weekday() >= 5 else 1) for start in hours]
    chosen = chance.choices(hours, weights, k=INCIDENTS)
    return sorted(hour.astimezone(UTC) + timedelta(hours=chance.random()) for hour in chosen)


def _attend(
    scribe: Scribe, incident: Incident, story: Story, closing: Closing, handler: str, chance: random.Random
) -> datetime:
    """Return when the unit was free again."""
    is_carried = closing is Closing.EFFECTIVE and chance.random() < CARRIED_SHARE[incident.priority]
    if not is_carried:
        story = replace(story, after=story.after | {Step.FINISHED: story.after[Step.TRANSPORTING]})
    job = scribe.send(incident, story, handler, STEPS if is_carried else WITHOUT_TRANSPORT)
    if closing is Closing.EFFECTIVE:
        patient = scribe.treat(story, job, readings=1)
        if is_carried:
            scribe.carry(story, job, patient)
        if chance.random() < RATED_SHARE:
            scribe.rate(incident, chance.choices((5, 4, 3, 2), (10, 6, 2, 1))[0])
    return job.step_at
