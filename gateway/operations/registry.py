"""Every operation, and the way for a command to run one. Importing a module of operations declares them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from domain import clock
from domain.access import Caller, Role
from gateway.operations import (  # noqa: F401
    accounts,
    agencies,
    assignments,
    audit,
    board,
    crews,
    hospitals,
    incidents,
    patients,
    rankings,
    transports,
    units,
)
from gateway.operations.core.declare import AUDIT, CARE, CONSOLE, DISPATCH, Call
from gateway.operations.core.perform import Values, perform
from gateway.operations.core.schema import public_name
from gateway.wiring import Gateway

PUBLIC_SERVICES = (DISPATCH, CARE, AUDIT)
SERVICES = (*PUBLIC_SERVICES, CONSOLE)
OPERATIONS = {name: operation for service in SERVICES for name, operation in service.operations.items()}
assert len(OPERATIONS) == sum(len(service.operations) for service in SERVICES), "two services share a name"


@dataclass(frozen=True, slots=True)
class Operator(Caller):
    """Whoever runs a command. They have the site's files, so they may do everything."""

    @property
    def actor(self) -> str:
        return self.name


def run(gateway: Gateway, actor: str, function: Callable[..., Any], /, **arguments: Any) -> Values:
    """The keywords are the public names in snake case: `run(gateway, actor, create_unit, unit_kind="fire", ...)`."""
    (operation,) = (operation for operation in OPERATIONS.values() if operation.function is function)
    values = {public_name(name): value for name, value in arguments.items()}
    if unknown := values.keys() - {field.wire_name for field in operation.arguments}:
        raise TypeError(f"{operation.name} has no argument {', '.join(sorted(unknown))}.")
    settings = gateway.settings
    base_url = settings.public_url or f"http://{settings.host}:{settings.port}"
    return perform(operation, Call(gateway, Operator(actor, Role.ADMIN, clock.now()), base_url), values)
