"""The commands for closed roads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import shapely
from typer import Argument, Option

from dispatch.intake.directory import DirectoryCache
from dispatch.travel import closures
from domain.closures import Closure
from domain.errors import InvalidArgument
from domain.geo import Point
from domain.text import fold, quote
from gateway.cli import current
from gateway.cli.common import AsJson, Crs, Encoding, Period, group
from gateway.markup.numbers import read_number
from gateway.operations.travel import closure_view, provider_warnings, shape_of, site_segments
from gateway.terminal.printing import print_json, print_table, say, warn
from routing.closures import checked_shape
from routing.shapes import Feature, read_features

app = group("Closed roads.")

Meters = Annotated[float | None, Option(help="Round a point, or to each side of a line. [default: 15]")]
Heading = Annotated[float | None, Option(help="Close only this direction, in degrees clockwise from north.")]


@app.command(context_settings={"ignore_unknown_options": True})  # or a negative coordinate would be an option
def add(
    reason: Annotated[str, Option()],
    latitude: Annotated[float | None, Argument()] = None,
    longitude: Annotated[float | None, Argument()] = None,
    area: Annotated[str | None, Option(metavar="WKT", help="A polygon or a line, in place of a point.")] = None,
    meters: Meters = None,
    heading: Heading = None,
    since: Period = None,
    until: Period = None,
) -> None:
    """Close the roads round a point, along a line or in an area. A running gateway follows by itself."""
    site, database = current.site(), current.database()
    shape = shape_of(None if latitude is None or longitude is None else Point(latitude, longitude), area)
    closure = closures.new_closure(shape, reason, meters, heading, current.local_time(since), current.local_time(until))
    closure = closures.on_the_map(closure, site_segments(site), DirectoryCache(database).current().territory)
    closure = current.transact(closures.close, closure)
    say(f"Added closure {closure.id}{': ' if closure.roads else ''}{', '.join(closure.roads)}.")
    warn(*provider_warnings(site))


@app.command("import")
def import_closures(
    file: Annotated[
        Path, Argument(help="GeoJSON or a shapefile. Its fields may be reason, meters, heading, since, until.")
    ],
    reason: Annotated[str | None, Option(help="This and the next four serve for the features that have none.")] = None,
    meters: Meters = None,
    heading: Heading = None,
    since: Period = None,
    until: Period = None,
    crs: Crs = None,
    encoding: Encoding = None,
) -> None:
    """Add a closure for each feature, once the whole file has been checked. Known ones are skipped."""
    site, database = current.site(), current.database()
    segments, territory = site_segments(site), DirectoryCache(database).current().territory
    defaults = {"reason": reason, "meters": meters, "heading": heading, "since": since, "until": until}
    features, wanted = read_features(file, crs, encoding), []
    for feature in features:
        try:
            wanted.append(closures.on_the_map(_closure_of(feature, defaults), segments, territory))
        except closures.ClosesNothing as cause:
            warn(f"{feature.label} was left out: {cause}")
        except InvalidArgument as error:
            raise InvalidArgument(f"{feature.label}: {error} Nothing was imported.") from None
    if not wanted:
        raise InvalidArgument(f"{file.name} holds nothing that closes a road of the site's map.")
    added = current.transact(closures.close_new, wanted)
    say(f"Added {len(added)} closures. The site already had {len(wanted) - len(added)} of those in the file.")
    warn(*provider_warnings(site))


@app.command("list")
def list_closures(as_json: AsJson = False) -> None:
    """List the closures that are in force or still to come."""
    found, zone = closures.list_closures(current.database()), current.site().settings.zone
    if as_json:
        print_json([closure_view(closure) for closure in found])
        return
    rows = [
        [
            *(closure.id, closure.reason, ", ".join(closure.roads) or closure.point, closure.heading),
            *(time and f"{time.astimezone(zone):%Y-%m-%d %H:%M}" for time in (closure.since, closure.until)),
        ]
        for closure in found
    ]
    print_table(["Closure", "Reason", "Where", "Heading", "Since", "Until"], rows)


@app.command()
def remove(closure: Annotated[int, Argument(metavar="ID", min=1, max=2**62)]) -> None:
    """Open its roads again."""
    warn(*current.transact(closures.reopen, closure))
    say(f"Closure {closure} has ended.")


def _closure_of(feature: Feature, defaults: Mapping[str, object]) -> Closure:
    own = {fold(name): value for name, value in feature.attributes.items() if value is not None and str(value).strip()}
    given = {name: str(value).strip() for name, value in {**defaults, **own}.items() if value is not None}
    if "reason" not in given:
        raise InvalidArgument("It has no field called reason. Give one for the whole file with --reason.")
    numbers = {name: read_number(given[name]) for name in ("meters", "heading") if name in given}
    for name, number in numbers.items():
        if number is None:
            raise InvalidArgument(f"Its {name} is {quote(given[name])}, which is not a number.")
    since, until = (current.local_time(given.get(name)) for name in ("since", "until"))
    shape = checked_shape(shapely.to_wkt(feature.shape))
    return closures.new_closure(shape, given["reason"], numbers.get("meters"), numbers.get("heading"), since, until)
