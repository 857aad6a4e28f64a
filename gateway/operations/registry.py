"""Every operation. Importing a module of operations declares them."""

from gateway.operations import (  # noqa: F401
    accounts,
    agencies,
    assignments,
    audit,
    board,
    crews,
    findings,
    history,
    hospitals,
    incident_kinds,
    incidents,
    past_arrivals,
    patients,
    rankings,
    reports,
    transfers,
    transports,
    units,
    voice_notes,
)
from gateway.operations.core.declare import AUDIT, CARE, CONSOLE, DISPATCH

PUBLIC_SERVICES = (DISPATCH, CARE, AUDIT)
SERVICES = (*PUBLIC_SERVICES, CONSOLE)
OPERATIONS = {name: operation for service in SERVICES for name, operation in service.operations.items()}
assert len(OPERATIONS) == sum(len(service.operations) for service in SERVICES), "two services share a name"
