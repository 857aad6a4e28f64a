"""How the simulated partners call the gateway, and what they do when a call fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import zeep
import zeep.exceptions

from domain.errors import GatewayError
from gateway.terminal.printing import warn
from routing.providers.contract import RoutingFailed


def soap_client(url: str, service: str, token: str) -> Any:
    client = zeep.Client(f"{url}/soap/{service}?wsdl")
    client.transport.session.headers["Authorization"] = f"Bearer {token}"
    return client.service


@contextmanager
def warn_on_failure() -> Iterator[None]:
    """A failed call does not stop the simulation. A Conflict gets no warning: it means that a visitor acted first."""
    try:
        yield
    except (GatewayError, RoutingFailed, zeep.exceptions.Error, OSError) as error:
        if not (isinstance(error, zeep.exceptions.Fault) and str(error.code).endswith("Conflict")):
            warn(str(error))


def open_assignments(incident: Any) -> list[Any]:
    assignments = incident.assignments.assignment if incident.assignments else ()
    return [assignment for assignment in assignments if not assignment.release]
