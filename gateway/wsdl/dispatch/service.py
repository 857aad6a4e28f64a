"""The dispatch service, the fields that its operations share, and the way that each change is made."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from dispatch.unit_of_work import UnitOfWork, run_in_transaction
from domain.access import Role
from domain.errors import InvalidArgument
from domain.geo import Point, checked_point
from gateway.operations.views import View
from gateway.wsdl.declare import Call, Fields, Flag, Number, Service, Text, Warnings, all_optional, optional

DISPATCH = Service("Dispatch")

INCIDENT = {"incidentID": Text}
UNIT = {"agency": Text, "code": Text}
POSITION = {"latitude": Number, "longitude": Number}
MAYBE_POSITION = all_optional(**POSITION)
REQUEST_ID = {"requestID": optional(Text)}
# `done` is there so that clients which unwrap a lone result still get a record.
DONE = {"done": Flag, "warnings": Warnings}

Decision = Callable[..., View | list[str] | None]


def changes_of(service: Service, with_caller: bool = False) -> Callable[..., Callable[[Decision], Decision]]:
    """A decorator for operations that take a requestID and run in a `UnitOfWork`. One returns a view or warnings."""

    def change(
        name: str, arguments: Fields, returns: Fields = DONE, role: Role | tuple[Role, ...] = Role.DISPATCHER
    ) -> Callable[[Decision], Decision]:
        def register(decision: Decision) -> Decision:
            @service.operation(name, role, arguments | REQUEST_ID, returns)
            @wraps(decision)
            def run(call: Call, *given: Any) -> View:
                caller = [call.caller] if with_caller else []
                return once(call, given, lambda uow: decision(uow, *caller, *given[:-1]))

            return decision

        return register

    return change


change = changes_of(DISPATCH)
change_own = changes_of(DISPATCH, with_caller=True)  # for what an agency or a hospital may do to its own


def once(call: Call, given: tuple[Any, ...], decision: Callable[[UnitOfWork], View | list[str] | None]) -> View:
    """`given` is the operation's arguments, with the requestID last."""

    def answer(uow: UnitOfWork) -> View:
        result = decision(uow)
        return result if isinstance(result, dict) else {"done": True, "warnings": result or []}

    return run_in_transaction(
        call.gateway.database, call.actor, answer, given[-1], f"{call.operation}{given[:-1]}", call.entered_at
    )


def maybe_point(latitude: float | None, longitude: float | None) -> Point | None:
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        raise InvalidArgument("Give both latitude and longitude, or neither.")
    return checked_point(latitude, longitude)
