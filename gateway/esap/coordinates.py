"""ESAP's `utm_X` and `utm_Y`, which hold degrees or UTM metres. Its `timeZone` is the UTM zone."""

import re
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from domain.errors import InvalidArgument
from domain.geo import Point
from domain.text import quote
from gateway.edxl.payload import ReadContext, UnusablePosition
from gateway.markup.numbers import read_number

ZONE = re.compile(r"(?:UTM|ZONE|ZONA|HUSO)*0?(?P<number>[1-9]|[1-5]\d|60)(?P<band>[C-HJ-NP-X]|NORTH|SOUTH)?")
DATUMS = {
    "WGS84": "WGS84",
    "WGS1984": "WGS84",
    "ETRS89": "ETRS89",
    "ETRS1989": "ETRS89",
    "ED50": "ED50",
    "ED1950": "ED50",
}
GEOGRAPHIC_EPSG = {4326: "WGS84", 4258: "ETRS89", 4230: "ED50"}
EUROPEAN_ZONES = range(28, 39)
UTM_EPSG_BASE = {"ETRS89": 25800, "ED50": 23000}
# Wider than one zone, because a zone may be stretched over a whole country.
EASTINGS = (-1_000_000, 2_000_000)
NORTHINGS = (0, 10_000_000)


def read_coordinates(x_text: str, y_text: str, zone: str, datum: str, context: ReadContext) -> Point:
    x, y = _number("utm_X", x_text), _number("utm_Y", y_text)
    if abs(x) <= 180 and abs(y) <= 180:
        if datum and DATUMS.get(_normalised(datum)) not in ("WGS84", "ETRS89"):
            context.warnings.append(f"datum {quote(datum)} applies only to metres. Degrees were read as WGS84.")
        return Point(y, x)
    if abs(x) < 1_000 or abs(y) < 1_000:
        raise UnusablePosition(
            f"utm_X {quote(x_text)} and utm_Y {quote(y_text)} are neither both degrees nor both metres. "
            "Write them without thousands separators."
        )
    systems = _possible_systems(zone, datum, context.agency.crs)
    territory = context.territory
    points = [point for system in systems if (point := _unproject(system, x, y))]
    nearby = [point for point in points if territory.is_near(point)]
    if not nearby:
        swapped = (_unproject(system, y, x) for system in systems)
        if any(point and (territory.is_near(point) or not points) for point in swapped):
            raise UnusablePosition(f"utm_X {x:.0f} and utm_Y {y:.0f} look swapped: utm_X is the easting.")
    if not points:
        raise UnusablePosition(f"utm_X {x:.0f} and utm_Y {y:.0f} are outside the range of their zone.")
    if len(nearby) != 1 and len(points) > 1 and _normalised(zone).endswith("S"):
        raise UnusablePosition(
            f"Zone {quote(zone)} may mean latitude band S or the southern hemisphere, and the site's map and regions "
            "do not settle it. Write N for north, or SOUTH."
        )
    return (nearby or points)[0]


def checked_crs(name: str) -> str:
    try:
        crs = CRS(name)
        _to_wgs84(name)
    except ProjError:
        raise InvalidArgument(f"{quote(name)} is not a known coordinate system. Write it like EPSG:25831.") from None
    if not crs.is_projected:
        raise InvalidArgument(f"{name} is in degrees, which need no --crs. Name the system of the agency's metres.")
    return name


def _number(name: str, text: str) -> float:
    number = read_number(text)
    if number is None:
        raise UnusablePosition(f"{name} {quote(text)} is not a number." if text else f"{name} is blank.")
    return number


def _normalised(text: str) -> str:
    return re.sub(r"[\W_]", "", text).upper()


def _possible_systems(zone_text: str, datum_text: str, agency_crs: str | None) -> list[str]:
    """One system, or two (north first) where the zone leaves the hemisphere open."""
    if agency_crs and not _normalised(zone_text + datum_text):
        return [agency_crs]
    usual_zone, usual_datum = _zone_and_datum(agency_crs) if agency_crs else ("", "")
    zone_name, datum_name = _normalised(zone_text) or usual_zone, _normalised(datum_text) or usual_datum
    if not zone_name or not datum_name:
        raise UnusablePosition(
            "The coordinates are in metres, so they need a UTM zone in timeZone and a datum, or a --crs for the agency."
        )
    zone, datum = ZONE.fullmatch(zone_name), DATUMS.get(datum_name)
    if zone is None:
        raise UnusablePosition(f"timeZone {quote(zone_text)} is not a UTM zone such as 31, 31N or 31T.")
    if datum is None:
        raise UnusablePosition(f"datum {quote(datum_text)} is not ETRS89, WGS84 or ED50.")
    number, band = int(zone["number"]), zone["band"]
    if datum != "WGS84":
        if number not in EUROPEAN_ZONES or (band and (band == "SOUTH" or band < "N")):
            raise UnusablePosition(f"{datum} is for Europe, and has no UTM zone {zone_name}.")
        return [f"EPSG:{UTM_EPSG_BASE[datum] + number}"]
    north, south = f"EPSG:{32600 + number}", f"EPSG:{32700 + number}"
    if band in (None, "S"):
        by_agency = {f"{number}N": [north], f"{number}SOUTH": [south]}
        return by_agency.get(usual_zone, [north, south])
    return [south if band == "SOUTH" or band < "N" else north]


@lru_cache(maxsize=64)
def _zone_and_datum(name: str) -> tuple[str, str]:
    crs = CRS(name)
    geographic = crs.geodetic_crs.to_epsg() if crs.geodetic_crs else None
    return (crs.utm_zone or "").replace("S", "SOUTH"), GEOGRAPHIC_EPSG.get(geographic or 0, "")


@lru_cache(maxsize=256)
def _to_wgs84(name: str) -> Transformer:
    # A "ballpark" transformation ignores the datum, which for ED50 is an error of 200 m.
    return Transformer.from_crs(name, 4326, always_xy=True, allow_ballpark=False)


def _unproject(system: str, x: float, y: float) -> Point | None:
    if _zone_and_datum(system)[0] and not (EASTINGS[0] <= x <= EASTINGS[1] and NORTHINGS[0] <= y <= NORTHINGS[1]):
        return None
    longitude, latitude = _to_wgs84(system).transform(x, y)
    point = Point(round(latitude, 7), round(longitude, 7))
    return point if point.is_on_earth else None
