"""OSRM over HTTP: the site's own child process, or a server that someone else runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import httpx

from domain.geo import Point
from domain.rankings import Method
from domain.wording import Phrase
from routing.providers.contract import Leg, RoutingFailed, Table
from routing.providers.http import fetch_json, reading_answer, table_in_blocks

# What a server with default limits takes in one table, and in a URL that it does not drop.
BLOCK = 100
SAME_PLACE_METERS = 0.01
MAX_MISSES = 12  # units in a row that are not on the cut-off street, after which no more are tried


@dataclass(frozen=True, slots=True)
class OsrmServer:
    url: str
    top_speed: float | None = None


class Osrm:
    name = "osrm"
    method = Method.ROAD

    def __init__(self, locate: Callable[[], OsrmServer | None], use_proxy: bool = False) -> None:
        """`locate` is asked before each call, because the site's own server moves when it restarts."""
        self._locate = locate
        # osrm-routed closes a connection after five idle seconds.
        self._client = httpx.Client(trust_env=use_proxy, limits=httpx.Limits(keepalive_expiry=3))

    @property
    def top_speed(self) -> float | None:
        server = self._locate()
        return server.top_speed if server else None

    def answers(self, deadline: float) -> bool:
        try:
            return self._call("nearest", [Point(0, 0)], "number=1", deadline) is not None
        except RoutingFailed:
            return False

    def nearest_road(self, point: Point, deadline: float) -> Point:
        answer = self._call("nearest", [point], "number=1", deadline) or {}
        with reading_answer():
            longitude, latitude = answer["waypoints"][0]["location"]
            return Point(float(latitude), float(longitude))

    def table(self, origins: Sequence[Point], destinations: Sequence[Point], deadline: float) -> Table:
        table = table_in_blocks(origins, destinations, BLOCK, BLOCK, lambda a, b: self._block(a, b, deadline))
        if len(destinations) == 1 and len(origins) > 1:
            self._retime_cut_off_street(table, origins, destinations[0], deadline)
        return table

    def route(self, origin: Point, destination: Point, deadline: float) -> str | None:
        answer = self._call("route", [origin, destination], "overview=full&skip_waypoints=true", deadline)
        with reading_answer():
            return str(answer["routes"][0]["geometry"]) if answer else None

    def _retime_cut_off_street(
        self, table: Table, origins: Sequence[Point], destination: Point, deadline: float
    ) -> None:
        """Maps have pieces of road that do not join the rest. A table moves every point off them, but a single route
        stays on one if both its ends are there, and that is the true time for a unit in the incident's own street.
        """
        offset = table.destination_offsets[0]
        if offset < SAME_PLACE_METERS:
            return
        if offset - self._block([destination], [destination], deadline).destination_offsets[0] < SAME_PLACE_METERS:
            return
        misses = 0
        for index in sorted(range(len(origins)), key=lambda index: origins[index].meters_to(destination)):
            alone = self._block([origins[index]], [destination], deadline)
            misses = 0 if offset - alone.destination_offsets[0] >= SAME_PLACE_METERS else misses + 1
            table.legs[index], table.origin_offsets[index] = alone.legs[0], alone.origin_offsets[0]
            if misses == MAX_MISSES:
                return

    def _block(self, origins: Sequence[Point], destinations: Sequence[Point], deadline: float) -> Table:
        indexes = [str(index) for index in range(len(origins) + len(destinations))]
        sources, targets = ";".join(indexes[: len(origins)]), ";".join(indexes[len(origins) :])
        options = f"sources={sources}&destinations={targets}&annotations=duration,distance"
        answer = self._call("table", [*origins, *destinations], options, deadline)
        if answer is None:
            return Table([[None] * len(destinations) for _ in origins], [0.0] * len(origins), [0.0] * len(destinations))
        with reading_answer():
            legs = [
                [
                    None if seconds is None else Leg(max(0.0, seconds), max(0.0, meters))
                    for seconds, meters, _ in zip(durations, distances, destinations, strict=True)
                ]
                for durations, distances in zip(answer["durations"], answer["distances"], strict=True)
            ]
            return Table(legs, _offsets(answer["sources"], origins), _offsets(answer["destinations"], destinations))

    def _call(self, service: str, points: Sequence[Point], options: str, deadline: float) -> dict[str, Any] | None:
        server = self._locate()
        if server is None:
            raise RoutingFailed(Phrase("it is not running, or the site has no map"))
        coordinates = ";".join(f"{point.longitude:.6f},{point.latitude:.6f}" for point in points)
        url = f"{server.url.rstrip('/')}/{service}/v1/driving/{coordinates}?{options}&generate_hints=false"
        with reading_answer():
            _, answer = fetch_json(self._client, "GET", url + "&exclude=ferry", deadline)
            if answer["code"] == "InvalidValue" and "xclude" in answer.get("message", ""):
                # A profile with no ferry class cannot be told to avoid ferries.
                _, answer = fetch_json(self._client, "GET", url, deadline)
            if answer["code"] in ("NoRoute", "NoTable"):
                return None
            if answer["code"] != "Ok":
                raise RoutingFailed(Phrase("it answered {code}", code=repr(answer["code"])[:40]))
            return dict(answer)


def _offsets(waypoints: list[dict[str, Any]], points: Sequence[Point]) -> list[float]:
    return [float(waypoint["distance"]) for waypoint, _ in zip(waypoints, points, strict=True)]
