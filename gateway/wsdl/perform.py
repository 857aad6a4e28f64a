"""Running an operation, for SOAP and the console alike. Every position in its arguments is checked first."""

import time
from collections.abc import Iterator
from typing import Any

from dispatch.deadline import read_with_deadline
from dispatch.ranking.roads import ROUTING_SECONDS
from domain.geo import Point
from gateway.operations.views import View
from gateway.wsdl.declare import Call, Operation


def perform(operation: Operation, call: Call, arguments: dict[str, Any], warnings: list[str]) -> View:
    """`warnings` are about the request, and come before the operation's own."""
    if points := list(_positions_in(arguments)):
        territory = read_with_deadline(time.monotonic() + ROUTING_SECONDS, call.gateway.directory.current).territory
        warnings = warnings + [warning for point in points for warning in territory.check(point)]
    view = operation.run(call, *arguments.values())
    return view | {"warnings": list(dict.fromkeys((*warnings, *view.get("warnings", ()))))} if warnings else view


def _positions_in(value: Any) -> Iterator[Point]:
    """Each latitude with its longitude, at any depth, and pairs such as fromLatitude and fromLongitude too."""
    if isinstance(value, list):
        for item in value:
            yield from _positions_in(item)
    elif isinstance(value, dict):
        for name, field in value.items():
            if not name.lower().endswith("latitude"):
                yield from _positions_in(field)
            elif field is not None and (longitude := value[name.replace("atitude", "ongitude")]) is not None:
                yield Point(field, longitude)
