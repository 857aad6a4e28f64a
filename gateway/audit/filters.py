"""Turning an auditor's filters into a search. A value that could never match is an error, not an empty answer."""

from datetime import datetime

from domain import errors
from domain.audit import Direction, EntryKind, Search, incident_subject, ranking_subject, unit_subject
from domain.clock import iso
from domain.errors import InvalidArgument
from domain.searches import check_period
from domain.text import checked_name, choose, fold, quote

FILTERS = ("agency", "direction", "distributionID", "unit", "incidentID", "outcome", "fault", "kind")
FAULTS = {fold(name): name for name in vars(errors) if name[0].isupper() and name != "GatewayError"}


def audit_search(
    since: datetime | None = None,
    until: datetime | None = None,
    agency: str | None = None,
    direction: str | None = None,
    distribution_id: str | None = None,
    unit: str | None = None,
    incident: str | None = None,
    outcome: str | None = None,
    fault: str | None = None,
    kind: str | None = None,
) -> Search:
    check_period(since, until)
    if fault and fold(fault) not in FAULTS:
        raise InvalidArgument(
            "{fault} is not a fault. They are: {faults}.", fault=quote(fault), faults=list(FAULTS.values())
        )
    subjects = [
        incident and incident_subject(checked_name(incident, "The incident")),
        unit and unit_subject(checked_name(unit, "The unit")),
    ]
    return Search(
        since=since,
        until=until,
        kind=choose(EntryKind, kind, "The kind") if kind else None,
        direction=choose(Direction, direction, "The direction") if direction else None,
        outcome=fold(checked_name(outcome, "The outcome")) if outcome else None,
        fault=FAULTS[fold(fault)] if fault else None,
        agency=agency or None,
        distribution_id=distribution_id.strip().replace("\0", "") if distribution_id else None,
        subjects=tuple(filter(None, subjects)),
    )


def bundle_search(
    ranking: str | None, incident: str | None, entry: int | None, since: datetime | None, until: datetime | None
) -> tuple[Search, str]:
    """What to bundle, and its name for a title."""
    if sum(map(bool, (ranking, incident, entry, since or until))) != 1:
        raise InvalidArgument("Choose one of a ranking, an incident, an entry, or a period with since and until.")
    if ranking:
        subject = ranking_subject(checked_name(ranking, "The ranking"))
        return Search(kind=EntryKind.RANKING, subjects=(subject,)), f"ranking {ranking}"
    if incident:
        return audit_search(incident=incident), f"incident {incident}"
    if entry:
        return Search(first=min(abs(entry), Search().last), last=max(0, min(entry, Search().last))), f"entry {entry}"
    return audit_search(since, until), f"{iso(since) if since else 'the start'} to {iso(until) if until else 'now'}"
