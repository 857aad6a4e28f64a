"""Operations that choose: the unit with coverage in mind, the hospital, and both together."""

from typing import Any

from dispatch.care import hospitals
from dispatch.care.privacy import patient_for
from dispatch.incidents import board
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.errors import InvalidArgument
from domain.geo import checked_point
from domain.hospitals import DepartmentState
from domain.rankings import RankingRequest
from domain.text import choose
from gateway.operations.care_views import choice_view, hospital_view
from gateway.operations.views import View, ranking_view
from gateway.wsdl.declare import (
    Call,
    Int,
    Long,
    Number,
    Text,
    Time,
    Warnings,
    all_optional,
    list_of,
    many,
    optional,
    record,
)
from gateway.wsdl.dispatch.service import (
    DISPATCH,
    INCIDENT,
    MAYBE_POSITION,
    POSITION,
    UNIT,
    change,
    change_own,
    maybe_point,
)
from gateway.wsdl.dispatch.units import RANKING, WANTED, wanted_unit

DEFAULT_MOVES = 3

Specialties = list_of("Specialties", "specialty", Text)
Insurers = list_of("Insurers", "insurer", Text)
Needs = list_of("Needs", "need", Text)
STATE = {"state": Text, **all_optional(freeBeds=Int, stateTime=Time)}
Option = record(
    "HospitalOption", name=Text, seconds=Number, meters=Number, method=Text, **POSITION, **STATE, lacks=Needs
)
NO_FIT = {"unmet": Needs, "partialMatches": list_of("PartialMatches", "match", Option), "warnings": Warnings}
CHOICE = {"hospital": many(Option), **NO_FIT}
FACTS = all_optional(address=Text, specialties=Specialties, insurers=Insurers, state=Text, freeBeds=Int)
Hospital = record(
    "Hospital", name=Text, address=optional(Text), **POSITION, specialties=Specialties, insurers=Insurers, **STATE
)
Pair = record("Pair", **UNIT, hospital=Text, secondsToPatient=Number, secondsToHospital=Number, seconds=Number)
Move = record("Move", **UNIT, base=Text, **POSITION, seconds=Number, lowestBefore=Number, lowestAfter=Number)


@DISPATCH.operation("RecommendUnits", Role.VIEWER, {**INCIDENT, "count": optional(Int), **WANTED}, RANKING)
def recommend_units(call: Call, incident_id: str, *wanted: Any) -> View:
    """For priority 1, the fastest first. Otherwise those whose leaving hurts coverage least, if they are in time."""
    ranking = call.gateway.coverage_advisor.recommend(*_request(call, incident_id, *wanted), call.actor)
    return ranking_view(ranking, call.base_url, call.gateway.settings.passed_over)


@DISPATCH.operation("SuggestMoves", Role.VIEWER, all_optional(count=Int, unitKind=Text), {"move": many(Move)})
def suggest_moves(call: Call, count: int | None, kind: str | None) -> View:
    """The few moves of idle units to bases that best mend the worst gap."""
    suggestions = call.gateway.coverage_advisor.suggest_moves(
        DEFAULT_MOVES if count is None else count, wanted_unit(kind, None)[0]
    )
    return {
        "move": [
            {
                "agency": suggestion.unit.agency,
                "code": suggestion.unit.code,
                "base": suggestion.base.name,
                "seconds": suggestion.seconds,
            }
            | {"latitude": suggestion.base.point.latitude, "longitude": suggestion.base.point.longitude}
            | {"lowestBefore": suggestion.move.worst_before, "lowestAfter": suggestion.move.worst_after}
            for suggestion in suggestions
        ]
    }


@DISPATCH.operation(
    "FindHospitals", Role.VIEWER, {**POSITION, **all_optional(specialties=Specialties, insurer=Text)}, CHOICE
)
def find_hospitals(
    call: Call, latitude: float, longitude: float, specialties: list[str] | None, insurer: str | None
) -> View:
    """The open hospitals that have all the specialties, by driving time from the point."""
    return choice_view(call.gateway.chooser.hospitals(checked_point(latitude, longitude), specialties or [], insurer))


@DISPATCH.operation(
    "RecommendTransport",
    Role.DISPATCHER,
    {**INCIDENT, **all_optional(patientID=Long, specialties=Specialties, count=Int), **WANTED},
    {"rankingID": Text, "pairs": list_of("Pairs", "pair", Pair), **NO_FIT},
)
def recommend_transport(
    call: Call, incident_id: str, patient_id: int | None, specialties: list[str] | None, *wanted: Any
) -> View:
    """The units, each with its hospital, that get the patient there soonest. For priority 1, that reach the patient."""
    request, priority = _request(call, incident_id, *wanted)
    needs, insurer = specialties or [], None
    if patient_id is not None:
        with call.gateway.database.read() as connection:
            patient = patient_for(connection, call.caller, patient_id)
        if str(patient.incident_id) != request.incident_id:
            raise InvalidArgument(f"Patient {patient.id} belongs to incident {patient.incident_id}.")
        needs, insurer = needs + patient.specialties, patient.facts.get("insurer")
    pairs, choice, ranking = call.gateway.chooser.pairs(request, priority, needs, insurer, call.actor)
    listed = [
        {
            "agency": pair.unit.agency,
            "code": pair.unit.code,
            "hospital": pair.option.hospital.name,
            "seconds": pair.seconds,
        }
        | {"secondsToPatient": pair.seconds_to_patient, "secondsToHospital": pair.option.leg.seconds}
        for pair in pairs
    ]
    warnings = dict.fromkeys((*ranking.warnings, *choice.warnings))
    return choice_view(choice) | {"rankingID": ranking.id, "pairs": listed, "warnings": warnings}


@DISPATCH.operation("SearchHospitals", Role.VIEWER, {"text": optional(Text)}, {"hospital": many(Hospital)})
def search_hospitals(call: Call, text: str | None) -> View:
    """Those whose name, address, specialties or insurers hold each word."""
    return {"hospital": map(hospital_view, hospitals.search_hospitals(call.gateway.database, text or ""))}


@change("CreateHospital", {"name": Text, **POSITION, **FACTS}, role=Role.ADMIN)
def create_hospital(uow: UnitOfWork, name: str, *facts: Any) -> None:
    """Add a hospital. It is open unless it says otherwise."""
    hospitals.save_hospital(uow, name, _changes(*facts), exists=False)


@change_own("EditHospital", {"name": Text, **MAYBE_POSITION, **FACTS}, role=(Role.DISPATCHER, Role.HOSPITAL_ADMIN))
def edit_hospital(uow: UnitOfWork, caller: Caller, name: str, *facts: Any) -> None:
    """Change what is given."""
    caller.require_hospital(name)
    hospitals.save_hospital(uow, name, _changes(*facts), exists=True)


def _request(
    call: Call, incident_id: str, count: int | None, kind: str | None, unit_class: str | None
) -> tuple[RankingRequest, int]:
    incident = board.incident_detail(call.gateway.database, incident_id).case.incident
    count = call.gateway.settings.candidates if count is None else count
    return RankingRequest(incident.point, count, *wanted_unit(kind, unit_class), str(incident.id)), incident.priority


def _changes(
    latitude: float | None,
    longitude: float | None,
    address: str | None,
    specialties: list[str] | None,
    insurers: list[str] | None,
    state: str | None,
    free_beds: int | None,
) -> dict[str, Any]:
    return {
        "point": maybe_point(latitude, longitude),
        "address": address,
        "specialties": None if specialties is None else tuple(specialties),
        "insurers": None if insurers is None else tuple(insurers),
        "state": choose(DepartmentState, state, "state") if state else None,
        "free_beds": free_beds,
    }
