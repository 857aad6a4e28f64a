"""Finding the address that a citizen typed. Only the site's own map is searched, so it is sent to no one else."""

from pathlib import Path

from dispatch.accounts import throttle
from dispatch.incidents.citizens import CitizenLimits
from domain.clock import HOUR
from domain.errors import InvalidArgument, RateLimited
from domain.text import checked_name, words
from routing.geocoding.gazetteer import Address, load_gazetteer
from routing.geocoding.spelling import FILLERS
from routing.osrm.maps import current_map
from routing.territory import Territory
from storage.engine.database import Database

SEARCHES_PER_REQUEST = 10
SEARCHED = 30  # more than are shown, because a map reaches beyond the regions


def search(
    database: Database, maps: Path, territory: Territory, text: str, limits: CitizenLimits, sender: str
) -> list[Address]:
    """Best first, and at least one."""
    text, built = checked_name(text, "The address"), current_map(maps)
    if built is None:
        raise InvalidArgument("This centre cannot look up addresses. Share your position, or call 112.")
    try:
        throttle.spend(
            database,
            throttle.Limit(f"searches from {sender}", SEARCHES_PER_REQUEST * limits.per_address, HOUR),
            throttle.Limit("searches", SEARCHES_PER_REQUEST * limits.in_all, HOUR),
        )
    except RateLimited:  # whose text says to wait
        raise RateLimited("There have been too many searches. Share your position, or call 112.") from None
    found = [match for match in load_gazetteer(built.places).find(text, SEARCHED) if not territory.check(match.point)]
    if not found:
        raise InvalidArgument(
            "We cannot find that address. Type only the street, number and town, or share your position, or call 112."
        )
    return [match for match in found if match.is_exact] if is_precise(found[0]) else found


def is_precise(address: Address) -> bool:
    """A street's point may be far from the door, and so may a named place's, which can be a whole town."""
    return address.is_exact and address.kind in ("house", "crossing")


def certain_match(text: str, found: list[Address]) -> Address | None:
    """The only match, if its street was named in full. Any other is for the citizen to choose or confirm."""
    street = found[0].label.rsplit(",", 1)[0]
    is_certain = len(found) == 1 and is_precise(found[0]) and set(words(street)) - FILLERS <= set(words(text))
    return found[0] if is_certain else None


def described(typed: str, label: str) -> str:
    """What was typed is kept if it says more, such as a house number that the map lacks."""
    return label if set(words(typed)) - FILLERS <= set(words(label)) else f"{typed.strip()} ({label})"[:300]
