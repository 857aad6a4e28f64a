"""A position as a caller reads it out or pastes it: in degrees, in UTM, as a link to a map, or as a plus code."""

import re
from collections.abc import Callable
from urllib.parse import unquote_plus

from openlocationcode import openlocationcode as plus_codes
from pyproj import Transformer

from domain.errors import InvalidArgument
from domain.geo import Bounds, Point
from routing.geocoding.gazetteer import Address

BESIDE_THE_MAP_METERS = 20_000
DECIMAL = r"([-+]?\d{1,3}(?:\.\d+)?)"
# A link's marker comes before the middle of its view, which is only near the place.
MARKERS = (
    rf"!3d{DECIMAL}!4d{DECIMAL}",
    rf"mlat={DECIMAL}&mlon={DECIMAL}",
    rf"[?&](?:q|query|destination|daddr|coordinate|to)=(?:loc:|ll\.)? ?{DECIMAL}, *{DECIMAL}",
    rf"/(?:place|search|dir/)/ ?{DECIMAL}, *{DECIMAL}",
    rf"(?:[?&]ll=|^geo:){DECIMAL}, *{DECIMAL}",
    rf"point\.{DECIMAL}_{DECIMAL}",
)
VIEWS = (rf"@{DECIMAL},{DECIMAL}", rf"map=[\d.]+/{DECIMAL}/{DECIMAL}", rf"(?:cp|center)={DECIMAL}[~,]{DECIMAL}")
LINK = re.compile(r"(?:https?://|geo:|\b(?:www|maps)\.)\S+", re.IGNORECASE)
PLUS_CODE = re.compile(r"\b[2-9CFGHJMPQRVWX]{4,8}\+[2-9CFGHJMPQRVWX]{2,7}\b", re.IGNORECASE)
METERS = r"(\d{%s})(?:[.,]\d+)? ?M? ?[EN]?"
UTM = re.compile(rf"(?:UTM ?)?(?:(\d\d?) ?([C-X]?)[ ,;]+)?(?:[XE][ :=]*)?{METERS % 6}[ ,;]+(?:[YN][ :=]*)?{METERS % 7}")
LABELS = re.compile(r"\b(?:LAT|LON|LNG|GPS)[A-Z]*\b\.?[:=]?|[()\[\]]")
SIGNS = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}º\N{PRIME}\N{DOUBLE PRIME}\N{RIGHT SINGLE QUOTATION MARK}”\N{ACUTE ACCENT}", "--°'\"'\"'"
)
TOKEN = re.compile(r"[NSEWO]|[-+]?\d+(?:\.\d+)?")


def read_position(text: str, bounds: Bounds | None, town_at: Callable[[str], Point | None]) -> list[Address] | None:
    """None if the text is not a position. A likely slip, such as a lost minus sign, is offered first, as not exact."""
    middle = Point((bounds.south + bounds.north) / 2, (bounds.west + bounds.east) / 2) if bounds else None
    plain, is_exact = " ".join(LABELS.sub(" ", text.translate(SIGNS).upper()).split()), True
    if link := LINK.search(text):
        point, is_exact = _in_link(link[0], middle)
    elif code := PLUS_CODE.search(text):
        town = PLUS_CODE.sub("", text).strip(" ,")
        point = _plus_code(code[0], (town and town_at(town)) or middle)
    elif utm := UTM.fullmatch(plain):
        point = _utm(utm, middle)
    elif degrees := _degrees(plain):
        point = degrees
        # Whole degrees or minutes are kilometres wide.
        is_exact = len(re.findall(r"[.,]\d{3}", plain)) == 2 or len(re.findall(r"\d+", plain)) >= 6
    else:
        return None

    def is_here(place: Point) -> bool:
        return place.is_on_earth and (bounds is None or bounds.meters_to(place) <= BESIDE_THE_MAP_METERS)

    if is_here(point):
        return [Address("coordinates", str(point), point, is_exact)]
    slips = [
        Point(north * each.latitude, east * each.longitude)
        for each in (point, point.swapped())
        for north in (1, -1)
        for east in (1, -1)
    ]
    if offered := [*[slip for slip in slips if bounds and is_here(slip)][:1], *[point] * point.is_on_earth]:
        return [Address("coordinates", str(place), place, False) for place in offered]
    raise InvalidArgument("Those coordinates are out of range. Ask for them again.")


def _in_link(link: str, middle: Point | None) -> tuple[Point, bool]:
    text = unquote_plus(link)
    for pattern in (*MARKERS, *VIEWS):
        found = [Point(*map(float, pair)) for pair in re.findall(pattern, text, re.IGNORECASE)]
        if found and found[-1] != Point(0, 0):
            return found[-1], pattern in MARKERS
        if pattern == MARKERS[-1] and (code := PLUS_CODE.search(link.replace("%2B", "+"))):
            return _plus_code(code[0], middle), True
    raise InvalidArgument("That link holds no position. Open it, and paste the long link or the coordinates.")


def _plus_code(code: str, near: Point | None) -> Point:
    if near and plus_codes.isShort(code):
        code = plus_codes.recoverNearest(code, near.latitude, near.longitude)
    if not plus_codes.isFull(code):
        raise InvalidArgument("That plus code is not complete. Ask for it again.")
    return Point(*plus_codes.decode(code).latlng())


def _utm(found: re.Match[str], middle: Point | None) -> Point:
    zone, band = int(found[1] or ((middle.longitude + 180) // 6 + 1 if middle else 0)), found[2] or ""
    if not 1 <= zone <= 60:
        raise InvalidArgument("UTM coordinates need their zone, as in 31T 378500 4707300.")
    # S is both a northern band and "south", so there the map decides.
    is_south = bool(middle and middle.latitude < 0) if band in ("", "S") else band < "N"
    to_degrees = Transformer.from_crs((32700 if is_south else 32600) + zone, 4326)
    return Point(*(round(degrees, 7) for degrees in to_degrees.transform(int(found[3]), int(found[4]))))


def _degrees(text: str) -> Point | None:
    if "." not in text and len(re.findall(r"\d,\d", text)) in (2, 3):  # decimal commas
        text = re.sub(r"(\d+),(\d+)", r"\1.\2", text)
    tokens = TOKEN.findall(text)
    letters = [token for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if not token.isalpha()]
    is_marked = len(letters) == 2 or "°" in text or "." in text or len(numbers) == 6
    if (
        TOKEN.sub("", text).strip(" ,;/:°'\"")
        or len(numbers) not in (2, 4, 6)
        or len(letters) not in (0, 2)
        or not is_marked
    ):
        return None
    half = len(numbers) // 2
    angles = [_angle(numbers[:half]), _angle(numbers[half:])]
    if not letters:
        return Point(*angles)
    signed = {
        letter in "NS": -abs(angle) if letter in "SWO" else angle for letter, angle in zip(letters, angles, strict=True)
    }
    return Point(signed[True], signed[False]) if len(signed) == 2 else None


def _angle(parts: list[str]) -> float:
    degrees, *finer = map(float, parts)
    if not all(0 <= part < 60 for part in finer) or any("." in part for part in parts[:-1]):
        raise InvalidArgument("Those coordinates are out of range. Ask for them again.")
    size = abs(degrees) + sum(part / 60**place for place, part in enumerate(finer, 1))
    return round(-size if parts[0].startswith("-") else size, 7)
