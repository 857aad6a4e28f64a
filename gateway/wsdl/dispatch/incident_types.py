"""An incident on the wire."""

from gateway.wsdl.declare import (
    Flag,
    Int,
    Long,
    Number,
    Text,
    Time,
    all_optional,
    list_of,
    optional,
    record,
    revision_2,
)
from gateway.wsdl.dispatch.service import INCIDENT, POSITION, UNIT

IncidentIDs = list_of("IncidentIDs", "incidentID", Text)
AreaNames = list_of("AreaNames", "area", Text)
Post = record("Post", name=Text, **POSITION, unitKinds=list_of("UnitKinds", "unitKind", Text))
DETAILS = all_optional(
    transfer=record("Transfer", origin=Text, destination=Text, time=Time, authorisationCode=Text),
    event=record("PlannedEvent", time=Time, posts=list_of("Posts", "post", Post)),
    missingPerson=record("MissingPerson", description=Text, **all_optional(name=Text, age=Int, lastSeen=Text)),
    lostVehicle=record("LostVehicle", plate=Text, **all_optional(description=Text, lastSeen=Text)),
)
Assignment = record(
    "Assignment",
    **UNIT,
    step=Text,
    release=optional(Text),
    delivery=Text,
    **all_optional(rank=Int, rankingID=Text, predictedSeconds=Number, reason=Text),
    steps=list_of("Steps", "step", record("Step", name=Text, time=Time)),
)
Incident = record(
    "Incident",
    **INCIDENT,
    kind=Text,
    state=Text,
    priority=Int,
    reason=Text,
    **POSITION,
    **all_optional(address=Text, landmark=Text, area=Text),
    supportAreas=AreaNames,
    operator=Text,
    createdAt=Time,
    dueAt=Time,
    possibleDuplicates=IncidentIDs,
    **all_optional(alert=Text, outcome=Text, closedAt=Time, mergedInto=Text),
    assignments=list_of("Assignments", "assignment", Assignment),
    notes=optional(Text),
    **DETAILS,
    timedNotes=revision_2(
        list_of("TimedNotes", "note", record("TimedNote", text=Text, **all_optional(time=Time, author=Text)))
    ),
)
Incidents = list_of("Incidents", "incident", Incident)
Events = list_of(
    "Events",
    "event",
    record(
        "Event",
        sequence=Long,
        time=Time,
        incidentID=optional(Text),
        type=Text,
        actor=Text,
        **all_optional(agency=Text, code=Text, text=Text),
        alert=Flag,
    ),
)
CALLER = all_optional(callerName=Text, callerPhone=Text)
CALL = {"time": Time, "operator": Text, **CALLER}
