"""How often the map's own addresses are found, typed with their town and without it."""

import time

import numpy as np
import osmium

from bench.rig import Rig, report
from domain.geo import Point
from routing.geocoding.gazetteer import Gazetteer
from routing.geocoding.places import write_places
from routing.roads import located_elements
from tests.support.needs import REFERENCE_DATA

NEAR_METERS = 150
FORMS = {
    "first, with the town": ("{street} {number}, {town}", 1),
    "first, number first": ("{number} {street} {town}", 1),
    "in five, without the town": ("{street} {number}", 5),
}


def shares_found(extract, gazetteer: Gazetteer) -> tuple[int, dict[str, float]]:
    """An address that the map has in several places counts as found at any of them."""
    doors: dict[tuple[str, str, str], list[Point]] = {}
    for _, tags, nodes in located_elements(extract, osmium.filter.KeyFilter("addr:housenumber")):
        if street := tags.get("addr:street") or tags.get("addr:place"):
            doors.setdefault((street, tags["addr:housenumber"], tags.get("addr:city", "")), []).append(
                Point(*np.mean([at for _, at in nodes], axis=0))
            )
    shares = dict.fromkeys(FORMS, 0.0)
    for (street, number, town), points in doors.items():
        for name, (form, limit) in FORMS.items():
            found = gazetteer.find(form.format(street=street, number=number, town=town), limit)
            houses = (house for house in found if house.kind == "house" and house.is_exact)
            shares[name] += any(house.point.meters_to(door) < NEAR_METERS for house in houses for door in points) / len(
                doors
            )
    return len(doors), shares


def run(rig: Rig) -> None:
    for name in ("baltimore", "porto"):
        extract = REFERENCE_DATA / "maps" / f"{name}.osm.pbf"
        write_places(extract, rig.folder / "places.json")
        gazetteer, started = Gazetteer(rig.folder / "places.json"), time.perf_counter()
        count, shares = shares_found(extract, gazetteer)
        each = (time.perf_counter() - started) / count / len(FORMS)
        for form, share in shares.items():
            report(f"{name}, {count:,} addresses, {form}", "", f"{share:.1%}, {1000 * each:.0f} ms each")
