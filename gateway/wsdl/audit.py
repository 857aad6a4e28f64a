"""/soap/audit."""

from typing import Any

from dispatch.audit import query
from dispatch.audit.explain import explain
from domain.access import Role
from gateway.audit.filters import audit_search
from gateway.audit.views import entry_view, explanation_view
from gateway.operations.views import View
from gateway.wsdl.declare import (
    Bytes,
    Call,
    Flag,
    Int,
    Long,
    Number,
    Service,
    Text,
    Time,
    Warnings,
    all_optional,
    list_of,
    optional,
    record,
)

AUDIT = Service("Audit")

DEFAULT_PAGE = 100

Entry = record(
    "Entry",
    sequence=Long,
    time=Time,
    kind=Text,
    direction=optional(Text),
    actor=Text,
    **all_optional(agency=Text, senderVerified=Flag, distributionID=Text),
    outcome=Text,
    **all_optional(fault=Text, cause=Text),
    subjects=list_of("Subjects", "subject", Text),
    detail=Text,
    hash=Text,
)
ConsideredUnit = record(
    "ConsideredUnit",
    agency=Text,
    code=Text,
    status=Text,
    **all_optional(rank=Int, seconds=Number, meters=Number, reason=Text),
    **all_optional(latitude=Number, longitude=Number, positionTime=Time),
    **all_optional(positionEntry=Long, positionDistributionID=Text, positionCertificate=Text, statusEntry=Long),
)


@AUDIT.operation(
    "SearchAudit",
    Role.AUDITOR,
    all_optional(
        cursor=Text,
        limit=Int,
        newestFirst=Flag,
        since=Time,
        until=Time,
        agency=Text,
        direction=Text,
        distributionID=Text,
        unit=Text,
        incidentID=Text,
        outcome=Text,
        fault=Text,
        kind=Text,
    ),
    {"entries": list_of("Entries", "entry", Entry), "nextCursor": optional(Text), "archivedUntil": Long},
)
def search_audit(call: Call, cursor: str | None, limit: int | None, newest_first: bool | None, *filters: Any) -> View:
    """One page of the entries that match every given filter. Repeat with nextCursor for the rest."""
    limit = DEFAULT_PAGE if limit is None else limit
    page = query.search(call.gateway.log, audit_search(*filters), cursor, limit, bool(newest_first), call.actor)
    return {
        "entries": map(entry_view, page.entries),
        "nextCursor": page.next_cursor,
        "archivedUntil": page.archived_until,
    }


@AUDIT.operation(
    "GetAuditEntry", Role.AUDITOR, {"sequence": Long}, {"entry": Entry, "body": optional(Bytes), "erased": Flag}
)
def get_audit_entry(call: Call, sequence: int) -> View:
    """An entry with its body. For a message, that is the exact bytes received."""
    entry, body = query.show(call.gateway.log, sequence, call.actor)
    return {"entry": entry_view(entry), "body": body and body.content, "erased": bool(entry.body_hash and not body)}


@AUDIT.operation(
    "ExplainRanking",
    Role.AUDITOR,
    {"rankingID": Text},
    {
        "auditSequence": Long,
        "time": Time,
        "askedBy": Text,
        "incidentID": optional(Text),
        "latitude": Number,
        "longitude": Number,
        "method": Text,
        "provider": Text,
        "units": list_of("ConsideredUnits", "unit", ConsideredUnit),
        "warnings": Warnings,
    },
)
def explain_ranking(call: Call, ranking_id: str) -> View:
    """The fleet as it stood: each unit's time or reason for exclusion, and the signed message behind its position."""
    return explanation_view(explain(call.gateway.log, ranking_id, call.actor))
