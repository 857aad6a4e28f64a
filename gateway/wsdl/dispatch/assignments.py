"""Operations that send units and follow them."""

from collections.abc import Callable

from dispatch.assignments import assign, offers, steps
from dispatch.incidents import board
from dispatch.unit_of_work import UnitOfWork
from domain.access import Role
from domain.assignments import Assignment, Release, Step
from domain.rankings import RankingRequest
from domain.text import choose
from gateway.operations.views import View
from gateway.wsdl.declare import Call, Text, Warnings, all_optional
from gateway.wsdl.dispatch.incidents import UnitKeys
from gateway.wsdl.dispatch.service import DISPATCH, INCIDENT, REQUEST_ID, UNIT, change, once
from gateway.wsdl.dispatch.units import WANTED, wanted_unit

SPARE_CANDIDATES = 3  # in case some are taken between the ranking and the offer


@change("AssignUnit", {**INCIDENT, **UNIT, **all_optional(reason=Text, rankingID=Text)})
def assign_unit(
    uow: UnitOfWork, incident_id: str, agency: str, code: str, reason: str | None, ranking_id: str | None
) -> list[str]:
    """Send a unit. If another dispatcher has just taken it, the fault is Conflict."""
    return assign.assign(uow, incident_id, agency, code, reason or "", ranking_id)


@DISPATCH.operation(
    "OfferIncident", Role.DISPATCHER, {**INCIDENT, **WANTED, **REQUEST_ID}, {"units": UnitKeys, "warnings": Warnings}
)
def offer_incident(
    call: Call, incident_id: str, kind: str | None, unit_class: str | None, request_id: str | None
) -> View:
    """Offer an incident to the three fastest units. The first to accept gets it."""
    return offer_to_fastest(call, incident_id, kind, unit_class, request_id, assign.already_sent)


def offer_to_fastest(
    call: Call,
    incident_id: str,
    kind: str | None,
    unit_class: str | None,
    request_id: str | None,
    check: Callable[[list[Assignment]], list[str]],
) -> View:
    """`check` is given the jobs that the incident already has, and warns or refuses."""
    incident = board.incident_detail(call.gateway.database, incident_id).case.incident
    request = RankingRequest(
        incident.point, offers.UNITS_OFFERED + SPARE_CANDIDATES, *wanted_unit(kind, unit_class), str(incident.id)
    )
    ranking = call.gateway.ranker.rank(request, call.actor)

    def offer(uow: UnitOfWork) -> View:
        offered, warnings = offers.offer(uow, incident_id, ranking)
        warnings += check(assign.jobs_on(uow, incident_id))
        return {"units": [{"agency": job.agency, "code": job.code} for job in offered], "warnings": warnings}

    return once(call, (incident_id, kind, unit_class, request_id), offer)


@change("RecordStep", {**INCIDENT, **UNIT, "step": Text})
def record_step(uow: UnitOfWork, incident_id: str, agency: str, code: str, step: str) -> list[str]:
    """Record what a unit said by radio. Any step accepts an offer."""
    return steps.record_step(uow, incident_id, agency, code, choose(Step, step, "step"))


@change("ReleaseUnit", {**INCIDENT, **UNIT, "outcome": Text})
def release_unit(uow: UnitOfWork, incident_id: str, agency: str, code: str, outcome: str) -> list[str]:
    """Take a unit off as effective, not_attended, interrupted, cancelled or declined."""
    return steps.release_unit(uow, incident_id, agency, code, choose(Release, outcome, "outcome"))
