"""Placing an incident by its address: in the site's own map, and failing that in Nominatim, if the site has one."""

from pathlib import Path

from dispatch.incidents.nominatim import Nominatim, ask_nominatim
from domain.errors import Unavailable
from domain.geo import Point
from domain.searches import check_limit
from domain.text import checked_name
from routing.geocoding.coordinates import read_position
from routing.geocoding.gazetteer import Address, load_gazetteer
from routing.osrm.maps import current_map

MAX_ADDRESSES = 50
LONGEST_LINK = 2000


def find_addresses(maps: Path, nominatim: Nominatim | None, text: str, limit: int) -> list[Address]:
    text, built = checked_name(text, "The address", LONGEST_LINK), current_map(maps)
    check_limit(limit, MAX_ADDRESSES)

    def town_at(name: str) -> Point | None:
        found = load_gazetteer(built.places).find(name[:200], 1) if built else []
        return found[0].point if found and found[0].is_exact else None

    if positions := read_position(text, built.bounds if built else None, town_at):
        return positions[:limit]
    text = checked_name(text, "The address")
    if not built and not nominatim:
        raise Unavailable("The site has no map to find addresses in. Run map build.")
    found = load_gazetteer(built.places).find(text, limit) if built else []
    return found or (ask_nominatim(nominatim, text, limit, built.bounds if built else None) if nominatim else [])
