"""What an incident still needs by its reason's plan and its casualties, and sending all of it at once."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from dispatch.assignments.assign import already_sent, assign, jobs_on
from dispatch.ranking.rank import MAX_COUNT, Ranker
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.alerts import Alert
from domain.assignments import Release
from domain.clock import describe
from domain.errors import Conflict
from domain.incidents import Incident, IncidentState
from domain.plans import Need, described, still_needed
from domain.rankings import Candidate, Ranking, RankingRequest
from domain.text import fold
from domain.units import Unit, UnitKey, UnitStatus
from domain.wording import Phrase
from storage.engine.database import Connection, Database
from storage.queries import incidents, units
from storage.queries.incidents import REASONS

SPARE_CANDIDATES = 3  # in case some are taken between the ranking and the sending
WAITING = (IncidentState.QUEUED, IncidentState.OFFERED)

Rankings = dict[Need, Ranking]


def needs_of(connection: Connection, some: Sequence[Incident]) -> dict[int, list[Need]]:
    """What each still lacks, by its ID. A unit counts while it is on the job, and once it has done it."""
    plans = {fold(reason.name): reason.plan for reason in REASONS.all(connection) if reason.plan}
    planned = [incident for incident in some if incident.casualties or fold(incident.reason) in plans]
    jobs = incidents.assignments_of(connection, [incident.id for incident in planned if not incident.closing])
    jobs = [job for job in jobs if job.holds_unit or job.release is Release.EFFECTIVE]
    fleet = units.load(connection, {job.unit for job in jobs}) if jobs else {}
    return {incident.id: [] for incident in some} | {
        incident.id: still_needed(
            plans.get(fold(incident.reason), ()),
            incident.casualties,
            [fleet[job.unit] for job in jobs if job.incident_id == incident.id],
        )
        for incident in planned
        if not incident.closing
    }


def rank_needs(database: Database, ranker: Ranker, incident_id: str, actor: str) -> tuple[list[Need], Rankings]:
    with database.read() as connection:
        incident = find_incident(connection, incident_id)
        needs = needs_of(connection, [incident])[incident.id]
    of_kind, rankings = Counter(need.kind for need in needs), {}
    for need in dict.fromkeys(needs):
        count = min(MAX_COUNT, of_kind[need.kind] + SPARE_CANDIDATES)
        rankings[need] = ranker.rank(RankingRequest.for_incident(incident, count, need.kind, need.unit_class), actor)
    return needs, rankings


def fastest_set(needs: list[Need], rankings: Rankings, taken: set[UnitKey]) -> list[tuple[Need, Candidate | None]]:
    """Classes nest, so giving the strictest need its fastest unit first gives the fastest set."""
    chosen, used = [], set(taken)
    for need in needs:
        listed = rankings[need].candidates if need in rankings else ()
        candidate = next((candidate for candidate in listed if candidate.unit.key not in used), None)
        used |= {candidate.unit.key} if candidate else set()
        chosen.append((need, candidate))
    return chosen


def warnings_of(chosen: list[tuple[Need, Candidate | None]], rankings: Rankings) -> list[str]:
    missing = [need for need, candidate in chosen if candidate is None]
    lacking = [Phrase("No free unit was found for: {needs}.", needs=described(missing))] if missing else []
    return [*lacking, *dict.fromkeys(warning for ranking in rankings.values() for warning in ranking.warnings)]


def send_response(uow: UnitOfWork, incident_id: str, rankings: Rankings) -> tuple[list[Unit], list[str]]:
    """The needs are counted again here, so that two dispatchers who press together send one set."""
    incident = uow.open_incident(incident_id)
    if not (needs := needs_of(uow.connection, [incident])[incident.id]):
        raise Conflict("Incident {incident} has all the units that its plan asks for.", incident=incident.number)
    ranked = {candidate.unit.key for ranking in rankings.values() for candidate in ranking.candidates}
    fleet = units.load(uow.connection, ranked)
    taken = {key for key, unit in fleet.items() if unit.current_status is not UnitStatus.AVAILABLE}
    chosen, sent = fastest_set(needs, rankings, taken), []
    warnings = warnings_of(chosen, rankings)
    for need, candidate in chosen:
        if candidate:
            expected, unit = already_sent(jobs_on(uow, incident_id)), candidate.unit
            told = assign(uow, incident_id, unit.agency, unit.code, ranking_id=rankings[need].id)
            warnings += [warning for warning in told if warning not in expected]
            sent.append(unit)
    return sent, list(dict.fromkeys(warnings))


def waiting_alerts(
    connection: Connection, open_now: list[Incident], limit: timedelta, now: datetime
) -> Iterator[Alert]:
    """So that no incident is forgotten, whatever its priority."""
    overdue = [incident for incident in open_now if limit and now - incident.due_at > limit]
    needs = needs_of(connection, overdue) if overdue else {}
    for incident in overdue:
        if incident.state in WAITING and not incident.alert:
            text = Phrase("It has waited over {limit} for a unit.", limit=describe(limit))
            yield Alert("waiting", incident.id, None, None, text)
        elif incident.state not in WAITING and needs[incident.id]:
            text = Phrase("It still needs: {needs}.", needs=described(needs[incident.id]))
            yield Alert("units_needed", incident.id, None, None, text)
