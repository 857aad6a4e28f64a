"""Placing an incident by its address: in the site's own map, and failing that in Nominatim, if the site has one."""

import time
from pathlib import Path

import httpx

from domain.errors import InvalidArgument, Unavailable
from domain.geo import Point, checked_point
from domain.text import checked_name
from domain.wording import Phrase
from routing.geocoding.coordinates import read_position
from routing.geocoding.gazetteer import Address, load_gazetteer
from routing.osrm.maps import BuiltMap, current_map
from routing.providers.contract import RoutingFailed
from routing.providers.http import fetch_json, reading_answer

MAX_ADDRESSES = 50
LONGEST_LINK = 2000
NOMINATIM_SECONDS = 4


def find_addresses(maps: Path, nominatim_url: str | None, text: str, limit: int) -> list[Address]:
    text, built = checked_name(text, "The address", LONGEST_LINK), current_map(maps)
    if not 1 <= limit <= MAX_ADDRESSES:
        raise InvalidArgument("limit must be from 1 to {most}.", most=MAX_ADDRESSES)

    def town_at(name: str) -> Point | None:
        found = load_gazetteer(built.places).find(name[:200], 1) if built else []
        return found[0].point if found and found[0].is_exact else None

    if positions := read_position(text, built.bounds if built else None, town_at):
        return positions[:limit]
    text = checked_name(text, "The address")
    if not built and not nominatim_url:
        raise Unavailable("The site has no map to find addresses in. Run map build.")
    found = load_gazetteer(built.places).find(text, limit) if built else []
    return found or (_ask_nominatim(nominatim_url, text, limit, built) if nominatim_url else [])


def _ask_nominatim(url: str, text: str, limit: int, built: BuiltMap | None) -> list[Address]:
    query = {"q": text, "format": "jsonv2", "limit": str(limit)}
    if built:
        box = built.bounds
        query |= {"viewbox": f"{box.west},{box.south},{box.east},{box.north}", "bounded": "1"}
    try:
        with httpx.Client(headers={"User-Agent": "edxl-gateway"}) as client, reading_answer():
            status, places = fetch_json(
                client, "GET", f"{url}/search", time.monotonic() + NOMINATIM_SECONDS, params=query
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
