"""Dispatchers, agencies and timers in any order, held against a plain model of the rules."""

import itertools
from datetime import timedelta

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from dispatch.assignments import assign, offers, steps, timers
from dispatch.fleet.agencies import edit_agency
from dispatch.incidents import board, calls
from dispatch.incidents import closing as ending
from dispatch.unit_of_work import run_in_transaction
from domain.assignments import Release, Step
from domain.errors import Conflict
from domain.geo import Point
from domain.incidents import IncidentOutcome
from domain.rankings import RankingRequest
from storage.queries.incidents import OUTBOX
from tests.support.messages import PALMA

CODES = ["U1", "U2", "U3", "U4"]
STEPS = ["assigned", "acknowledged", "en_route", "on_scene", "transporting", "handed_over"]
REPORTED_STEPS = {"C": "en_route", "D": "on_scene", "E": "transporting", "F": "handed_over"}
UNITS, INCIDENTS = st.sampled_from(CODES), st.integers(0, 2)


class Control(RuleBasedStateMachine):
    def __init__(self, room):
        super().__init__()
        self.room, self.gateway = room, room.gateway
        self.heard_on_job = set()  # the units that their agency has reported since they were sent
        self.ids, self.closed, self.attended, self.left = [], set(), set(), set()
        self.held, self.offered, self.reported = {}, set(), {}  # unit: [incident, step, found as]; (unit, incident)

    def does(self, allowed, decision):
        """The gateway must refuse exactly what the model does."""
        try:
            run_in_transaction(self.gateway.database, "test", lambda uow: decision(uow) and {})
        except Conflict:
            assert not allowed
        else:
            assert allowed
        return allowed

    def hold(self, code, incident, step):
        self.held[code] = [incident, step, self.reported[code]]
        self.offered = {offer for offer in self.offered if code not in offer and incident not in offer}
        self.attended.discard(incident)
        self.heard_on_job.discard(code)

    def free(self, code, effective=False):
        incident = self.held.pop(code)[0]
        self.left.add((code, incident))
        if effective and not self.on(incident) and not any(incident in offer for offer in self.offered):
            self.attended.add(incident)

    def on(self, incident):
        return [code for code, job in self.held.items() if job[0] == incident]

    def end(self, incident, moved=()):
        self.left |= {(code, incident) for code in self.on(incident) if code not in moved}
        self.closed.add(incident)
        self.held = {code: job for code, job in self.held.items() if job[0] != incident}
        self.offered = {offer for offer in self.offered if incident not in offer}

    @initialize()
    def start(self):
        for code in CODES:
            self.report(code, "B", None)
        for priority in (2, 1, 2):
            self.create(priority)

    @rule(priority=st.integers(1, 3))
    def create(self, priority):
        new = calls.NewIncident(Point(*PALMA), "Fall", priority)
        self.ids.append(
            run_in_transaction(
                self.gateway.database, "test", lambda uow: {"id": str(calls.create_incident(uow, new).id)}
            )["id"]
        )

    @rule(index=INCIDENTS, code=UNITS)
    def assign_unit(self, index, code):
        incident = self.ids[-1 - index]
        allowed = incident not in self.closed and code not in self.held and self.reported[code] != "X"
        if self.does(allowed, lambda uow: assign.assign(uow, incident, "AMB", code)):
            self.hold(code, incident, "assigned")

    @rule(index=INCIDENTS)
    def offer(self, index):
        incident, ranking = self.ids[-1 - index], self.gateway.ranker.rank(RankingRequest(Point(*PALMA)), "test")
        free = [code for code in CODES if code not in self.held and self.reported[code] == "B"][:3]
        allowed = incident not in self.closed and bool(free) and not any(incident in offer for offer in self.offered)
        if self.does(allowed, lambda uow: offers.offer(uow, incident, ranking)):
            self.offered |= {(code, incident) for code in free}
            self.attended.discard(incident)

    @rule()
    def offers_lapse(self):
        timers.run_timers(self.gateway.database, timers.Timeouts(timedelta(0), timedelta(0)))
        self.offered = set()

    @rule(index=INCIDENTS, code=UNITS, step=st.sampled_from(STEPS[1:]))
    def radio(self, index, code, step):
        incident = self.held[code][0] if code in self.held else self.ids[-1 - index]
        allowed = (
            STEPS.index(step) > STEPS.index(self.held[code][1])
            if code in self.held
            else (code, incident) in self.offered
        )
        if self.does(allowed, lambda uow: steps.record_step(uow, incident, "AMB", code, Step(step))):
            if code in self.held:
                self.held[code][1] = step
            else:
                self.hold(code, incident, step)

    @rule(code=UNITS, how=st.sampled_from(steps.BY_DISPATCHER))
    def release(self, code, how):
        if code in self.held:
            self.does(True, lambda uow: steps.release_unit(uow, self.held[code][0], "AMB", code, how))
            self.free(code, how is Release.EFFECTIVE)

    @rule(code=UNITS, status=st.sampled_from("BBCDEFX"), index=st.none() | INCIDENTS)
    def report(self, code, status, index):
        named, was = "" if index is None else self.ids[-1 - index], self.reported.get(code)
        at = (PALMA[0] + CODES.index(code) / 100, PALMA[1])
        self.room.report(status, at, code, incident=named)
        step, job = REPORTED_STEPS.get(status), self.held.get(code)
        if job and step:
            on_old_job = job[2] in REPORTED_STEPS and (
                all(job[2] <= reported <= "F" for reported in (was, status))
                if job[1] == "assigned"
                else status == was == job[2]
            )
            if job[0] == named or not (status == was or on_old_job or (code, named) in self.left):
                job[1] = max(job[1], step, key=STEPS.index)
        elif job and status != was and (status == "X" or (job[1] != "assigned" and code in self.heard_on_job)):
            self.free(code, STEPS.index(job[1]) >= STEPS.index("on_scene" if status == "B" else "handed_over"))
        elif step and (code, named) in self.offered:
            self.reported[code] = "B"  # as it was when offered
            self.hold(code, named, step)
        self.reported[code] = status
        self.heard_on_job.add(code)

    @rule(index=INCIDENTS)
    def close(self, index):
        incident = self.ids[-1 - index]
        allowed = incident not in self.closed and not self.on(incident)
        if self.does(allowed, lambda uow: ending.close_incident(uow, incident, IncidentOutcome.NO_EFFECT)):
            self.end(incident)

    @rule(index=INCIDENTS)
    def cancel(self, index):
        incident = self.ids[-1 - index]
        if self.does(incident not in self.closed, lambda uow: ending.cancel_incident(uow, incident)):
            self.end(incident)

    @rule(order=st.permutations([1, 2, 3]), keep=st.integers(0, 2))
    def merge(self, order, keep):
        duplicate, into = self.ids[-order[0]], self.ids[-order[1]]
        kept = {code: self.held[code] for code in self.on(duplicate)[:keep]}
        if self.does(
            not {duplicate, into} & self.closed,
            lambda uow: ending.merge(uow, duplicate, into, [("AMB", code) for code in kept]),
        ):
            self.attended -= set() if duplicate in self.attended else {into}
            self.end(duplicate, kept)
            heard = set(self.heard_on_job)
            for code, (_, step, found_as) in kept.items():
                self.hold(code, into, step)
                self.held[code][2] = found_as
            self.heard_on_job = heard

    @invariant()
    def agrees_with_the_model(self):
        self.room.wait(1)
        database = self.gateway.database
        cases = board.open_cases(database)
        states = {str(case.incident.id): case.incident.state for case in cases}
        assert states == {
            incident: self.expected_state(incident) for incident in self.ids if incident not in self.closed
        }
        order = [(case.incident.priority, case.incident.due_at) for case in cases]
        assert order == sorted(order)

        jobs = [assignment for case in cases for assignment, _ in case.assignments if assignment.is_open]
        assert sorted((job.code, str(job.incident_id), job.step) for job in jobs) == sorted(
            [(code, *job[:2]) for code, job in self.held.items()] + [(*offer, "offered") for offer in self.offered]
        )
        assert {
            tracked.unit.code for tracked in self.gateway.fleet.snapshot().tracked_units if tracked.unit.duty
        } == set(self.held)
        with database.read() as connection:
            waiting = [order for order in OUTBOX.all(connection, state="pending") if order.kind != "cancel"]
        assert {order.assignment_id for order in waiting} <= {job.id for job in jobs}

    def expected_state(self, incident):
        if self.on(incident):
            return "active"
        if any(incident in offer for offer in self.offered):
            return "offered"
        return "attended" if incident in self.attended else "queued"

    def teardown(self):
        for incident in itertools.filterfalse(self.closed.__contains__, self.ids):
            self.does(True, lambda uow, incident=incident: ending.cancel_incident(uow, incident))


@pytest.mark.slow
def test_the_rules_hold_in_any_order(new_room, engine):
    room = new_room(engine)
    edit_agency(room.centre.database, "AMB", {"endpoint": "http://127.0.0.1:1/never-sent"}, "test")
    run_state_machine_as_test(lambda: Control(room), settings=settings(max_examples=12, stateful_step_count=40))
