"""What OpenStreetMap's tags are drawn as, and from which stored level. The console has a style for each kind."""

from typing import NamedTuple

from osmium.osm import TagList


class Kind(NamedTuple):
    name: str
    level: int


def _table(*rows: tuple[str, int, str, str]) -> dict[str, dict[str, Kind]]:
    """Rows of kind, level, key and values. Of two keys on one element, the one listed first wins."""
    table: dict[str, dict[str, Kind]] = {}
    for name, level, key, values in rows:
        table.setdefault(key, {}).update(dict.fromkeys(values.split(), Kind(name, level)))
    return table


COAST = Kind("coast", 0)
BUILDING = Kind("building", 14)
ROADS = ("motorway", "primary", "secondary", "tertiary", "street", "service")

PLACES = _table(
    ("city", 4, "place", "city"),
    ("town", 8, "place", "town"),
    ("village", 10, "place", "village"),
    ("suburb", 12, "place", "suburb quarter"),
    ("hamlet", 12, "place", "hamlet neighbourhood"),
)
LINES = _table(
    ("motorway", 6, "highway", "motorway trunk"),
    ("primary", 8, "highway", "primary"),
    ("secondary", 10, "highway", "secondary"),
    ("secondary", 12, "highway", "motorway_link trunk_link primary_link secondary_link"),
    ("tertiary", 10, "highway", "tertiary"),
    ("street", 12, "highway", "tertiary_link residential unclassified living_street road"),
    ("service", 14, "highway", "service busway"),
    ("pedestrian", 14, "highway", "pedestrian"),
    ("track", 14, "highway", "track"),
    ("path", 14, "highway", "path footway cycleway bridleway steps"),
    ("rail", 10, "railway", "rail narrow_gauge light_rail"),
    ("river", 10, "waterway", "river canal"),
    ("stream", 14, "waterway", "stream"),
    ("runway", 10, "aeroway", "runway"),
    ("ferry", 8, "route", "ferry"),
    ("pier", 14, "man_made", "pier breakwater"),
)
AREAS = _table(
    ("water", 4, "natural", "water"),
    ("wood", 8, "natural", "wood"),
    ("sand", 12, "natural", "beach sand"),
    ("water", 8, "waterway", "riverbank dock"),
    ("park", 10, "leisure", "park garden golf_course pitch"),
    ("water", 4, "landuse", "reservoir"),
    ("wood", 8, "landuse", "forest"),
    ("park", 12, "landuse", "grass cemetery recreation_ground village_green"),
    ("urban", 8, "landuse", "residential commercial industrial retail"),
    ("quay", 12, "man_made", "pier breakwater"),
)


def place_kind(tags: TagList) -> Kind | None:
    return _look_up(PLACES, tags)


def area_kind(tags: TagList) -> Kind | None:
    return BUILDING if tags.get("building", "no") != "no" else _look_up(AREAS, tags)


def line_kind(tags: TagList) -> Kind | None:
    if tags.get("natural") == "coastline":
        return COAST
    kind = _look_up(LINES, tags)
    if kind and tags.get("tunnel", "no") not in ("no", "building_passage"):
        return Kind("tunnel", kind.level) if kind.name in ROADS else None
    return kind


def _look_up(table: dict[str, dict[str, Kind]], tags: TagList) -> Kind | None:
    for key, kinds in table.items():
        if kind := kinds.get(tags.get(key) or ""):
            return kind
    return None
