"""Asking Nominatim, within its public service's policy: one request a second from the whole site, and none twice."""

import time
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache

import httpx

from dispatch.accounts import throttle
from domain.errors import RateLimited, Unavailable
from domain.geo import Bounds, checked_point
from domain.wording import Phrase
from routing.geocoding.gazetteer import Address
from routing.providers.contract import RoutingFailed
from routing.providers.http import fetch_json, reading_answer
from storage.engine.database import Database

NOMINATIM_SECONDS = 4
WAITS, WAIT_SECONDS = 8, 0.3


@dataclass(frozen=True, slots=True)
class Nominatim:
    url: str
    per_second: int
    database: Database


@lru_cache(maxsize=1024)
def ask_nominatim(service: Nominatim, text: str, limit: int, box: Bounds | None) -> list[Address]:
    query = {"q": text, "format": "jsonv2", "limit": str(limit)}
    if box:
        query |= {"viewbox": f"{box.west},{box.south},{box.east},{box.north}", "bounded": "1"}
    try:
        _wait_for_a_turn(service)
        with httpx.Client(headers={"User-Agent": "edxl-gateway"}) as client, reading_answer():
            status, places = fetch_json(
                client, "GET", f"{service.url}/search", time.monotonic() + NOMINATIM_SECONDS, params=query
            )
            if status != 200:
                raise RoutingFailed(Phrase("it answered HTTP {http_status}", http_status=status))
            return [
                Address(
                    "place", str(place["display_name"]), checked_point(float(place["lat"]), float(place["lon"])), False
                )
                for place in places
            ]
    except RoutingFailed as failure:
        raise Unavailable(
            "The site's map has no such address, and Nominatim failed: {error}.", error=str(failure)
        ) from None


def _wait_for_a_turn(service: Nominatim) -> None:
    for _ in range(WAITS):
        try:
            return throttle.spend(
                service.database, throttle.Limit("Nominatim", service.per_second, timedelta(seconds=1))
            )
        except RateLimited:
            time.sleep(WAIT_SECONDS)
    raise RoutingFailed(Phrase("it is being asked too often"))
