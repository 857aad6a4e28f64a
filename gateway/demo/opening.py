"""The incidents that are already under way when the demo opens."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

from dispatch.assignments.assign import save_assignment
from dispatch.unit_of_work import UnitOfWork
from domain import clock
from domain.assignments import STATUS_OF_STEP, Step
from domain.hospitals import Hospital
from domain.units import UnitKey
from gateway.demo.history_writer import HistoryWriter
from gateway.demo.stories import STEPS, IncidentGenerator, Story
from gateway.demo.vehicles import Job, Vehicle
from storage.engine.database import Database
from storage.ledger import write
from storage.queries.incidents import INCIDENTS

UNDER_WAY = (Step.TRANSPORTING, Step.TRANSPORTING, Step.ON_SCENE, Step.EN_ROUTE, Step.EN_ROUTE)
QUEUED = 2
READINGS = 5
DRAWS = 20
GOOD_DRIVE = timedelta(minutes=4)
STEP_AGE = timedelta(seconds=15)


def write_opening(
    database: Database, teller: IncidentGenerator, vehicles: Mapping[UnitKey, Vehicle], main: Hospital, robot: str
) -> None:
    now = clock.now()
    begun = [(now - STEP_AGE - story.after[step], story, step) for story, step in _cast(teller, main)]
    with write(database) as ledger:
        history_writer = HistoryWriter(ledger, teller.chance)
        for time, story, step in sorted(begun, key=lambda story: story[0]):
            incident = history_writer.open(story.call, time, robot)
            INCIDENTS.save(ledger.connection, replace(incident, handler=robot))
            assignment = save_assignment(
                UnitOfWork(ledger, robot), history_writer.send(incident, story, robot, STEPS[: STEPS.index(step) + 1])
            )
            job, vehicle = Job(str(incident.id), incident.point), vehicles[assignment.unit]
            if step is not Step.EN_ROUTE:
                vehicle.point = incident.point
            if step is Step.TRANSPORTING:
                patient = history_writer.treat(story, assignment, READINGS)
                history_writer.carry(story, assignment, patient)
                job.patient_id, job.readings, job.destination = patient.id, READINGS, story.hospital.point
            vehicle.job = job
            vehicle.become(STATUS_OF_STEP[step])
        for _ in range(QUEUED):
            history_writer.open(teller.call(), now, robot)


def _cast(teller: IncidentGenerator, main: Hospital) -> list[tuple[Story, Step]]:
    """Bound for the main hospital, and far enough from it to be watched on the way."""

    def dullness(story: Story) -> tuple[bool, timedelta]:
        drive = story.after[Step.HANDED_OVER] - story.after[Step.TRANSPORTING]
        return story.hospital != main, abs(drive - GOOD_DRIVE)

    cast: list[tuple[Story, Step]] = []
    for step in UNDER_WAY:
        busy, used = {story.sent.unit.key for story, _ in cast}, {story.call.address for story, _ in cast}
        drawn = (teller.story(teller.call(), busy) for _ in range(DRAWS))
        if stories := [story for story in drawn if story and story.call.address not in used]:
            cast.append((min(stories, key=dullness), step))
    return cast
