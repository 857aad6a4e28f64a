"""The few KML elements that the layers are made of. Every function escapes the text that it is given."""

from collections.abc import Iterable
from datetime import datetime

import shapely

from domain.clock import iso
from domain.geo import Point
from gateway.markup.escaping import XML_DECLARATION, escape
from gateway.markup.namespaces import KML

# Google Earth's default balloon would show the name as HTML.
BALLOON = "<BalloonStyle><text>$[description]</text></BalloonStyle>"


def document(name: str, styles: Iterable[str], features: Iterable[str], drawn: datetime | None = None) -> bytes:
    """`drawn` shows that a viewer has frozen. It is to the minute, so that an unchanged layer keeps its ETag."""
    data = []
    if drawn:
        name += f", drawn at {drawn:%H:%M}"
        data = [extended_data(drawn=f"{drawn:%H:%M}", drawnAt=drawn.replace(second=0, microsecond=0).isoformat())]
    content = "\n".join([f"<name>{escape(name)}</name>", *styles, *data, *features])
    return f'{XML_DECLARATION}<kml xmlns="{KML}"><Document>{content}\n</Document></kml>\n'.encode()


def folder(name: str, features: Iterable[str], when: str = "") -> str:
    content = "\n".join(features)
    return f"<Folder><name>{escape(name)}</name>{when}\n{content}\n</Folder>"


def placemark(name: str, lines: Iterable[str], style: str, geometry: str, when: str = "", data: str = "") -> str:
    # A description is HTML inside XML, so its text is escaped twice.
    description = escape("<br>".join(map(escape, lines)))
    return (
        f"<Placemark><name>{escape(name)}</name><description>{description}</description>{when}"
        f"<styleUrl>#{style}</styleUrl>{data}{geometry}</Placemark>"
    )


def time_span(begin: datetime, end: datetime) -> str:
    return f"<TimeSpan><begin>{iso(begin)}</begin><end>{iso(end)}</end></TimeSpan>"


def extended_data(**values: str) -> str:
    fields = "".join(f'<Data name="{name}"><value>{escape(value)}</value></Data>' for name, value in values.items())
    return f"<ExtendedData>{fields}</ExtendedData>"


def network_link(name: str, url: str, refresh_seconds: int) -> str:
    return (
        f"<NetworkLink><name>{escape(name)}</name><Link><href>{escape(url)}</href><refreshMode>onInterval</refreshMode>"
        f"<refreshInterval>{refresh_seconds}</refreshInterval></Link></NetworkLink>"
    )


def point(at: Point) -> str:
    return f"<Point><coordinates>{at.longitude:.6f},{at.latitude:.6f}</coordinates></Point>"


def line(points: Iterable[Point]) -> str:
    return f"<LineString><tessellate>1</tessellate>{_coordinates(points)}</LineString>"


def polygon(outer: Iterable[Point], holes: Iterable[Iterable[Point]] = ()) -> str:
    rings = [("outerBoundaryIs", outer), *(("innerBoundaryIs", hole) for hole in holes)]
    boundaries = "".join(f"<{tag}><LinearRing>{_coordinates(ring)}</LinearRing></{tag}>" for tag, ring in rings)
    return f"<Polygon>{boundaries}</Polygon>"


def area(shape: shapely.Geometry) -> str:
    polygons = []
    for part in shapely.get_parts(shape):
        outer, *holes = ([Point(y, x) for x, y, *_ in ring.coords] for ring in (part.exterior, *part.interiors))
        polygons.append(polygon(outer, holes))
    return f"<MultiGeometry>{''.join(polygons)}</MultiGeometry>"


def icon_style(name: str, rgb: str, icon_url: str, scale: float = 0.9) -> str:
    return (
        f'<Style id="{name}"><IconStyle><color>{colour(rgb)}</color><scale>{scale}</scale>'
        f"<Icon><href>{escape(icon_url)}</href></Icon></IconStyle>{BALLOON}</Style>"
    )


def line_style(name: str, rgb: str, width: int, fill_alpha: str = "00") -> str:
    return (
        f'<Style id="{name}"><LineStyle><color>{colour(rgb)}</color><width>{width}</width></LineStyle>'
        f"<PolyStyle><color>{colour(rgb, fill_alpha)}</color></PolyStyle>{BALLOON}</Style>"
    )


def colour(rgb: str, alpha: str = "ff") -> str:
    """KML writes aabbggrr."""
    return alpha + rgb[4:6] + rgb[2:4] + rgb[0:2]


def _coordinates(points: Iterable[Point]) -> str:
    return f"<coordinates>{' '.join(f'{at.longitude:.6f},{at.latitude:.6f}' for at in points)}</coordinates>"
