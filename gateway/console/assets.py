"""The console's own files, Leaflet's, and the base map. Nothing comes from another host."""

from dataclasses import astuple
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, send_from_directory, url_for
from xstatic.pkg import leaflet

from domain.errors import NotFound, Unauthorized
from gateway.http.access import current_user, for_anyone
from gateway.http.context import gateway
from routing.basemap.serve import tile
from routing.osrm.maps import current_map

routes = Blueprint("assets", __name__)

STATIC = Path(__file__).parent / "static"
YEAR_SECONDS = 365 * 86_400


@routes.get("/static/<path:name>")
@for_anyone
def static(name: str) -> Response:
    return send_from_directory(STATIC, name)


@routes.get("/leaflet/<any('leaflet.js', 'leaflet.css'):name>")
@for_anyone
def library(name: str) -> Response:
    return send_from_directory(leaflet.BASE_DIR, name)


@routes.get("/phone-worker.js")
@for_anyone
def phone_worker() -> Response:
    """At the root, because a service worker serves only the pages beside and below it."""
    return send_from_directory(STATIC, "phone-worker.js")


@routes.get("/map/<build>/<int(max=30):z>/<int:x>/<int:y>.json")
@for_anyone
def map_tile(build: str, z: int, x: int, y: int) -> Response:
    """`build` only keeps browsers from using tiles of an earlier map."""
    if not gateway().settings.citizen_requests and current_user() is None:
        raise Unauthorized("You are signed out. Sign in again.")
    built = current_map(gateway().site.maps)
    if built is None:
        raise NotFound("There is no such page.")
    headers = {"Content-Encoding": "gzip", "Cache-Control": f"private, max-age={YEAR_SECONDS}"}
    return Response(tile(built, z, x, y), mimetype="application/json", headers=headers)


def static_files() -> list[str]:
    return [file.relative_to(STATIC).as_posix() for file in STATIC.rglob("*.*")]


def map_source() -> dict[str, Any]:
    settings, built = gateway().settings, current_map(gateway().site.maps)
    own = built and url_for("assets.map_tile", build=built.folder.name, z=0, x=0, y=0).removesuffix("0/0/0.json")
    return {
        "own": own and own + "{z}/{x}/{y}.json",
        "tiles": settings.tile_url,
        "credit": settings.tile_credit,
        "bounds": built and astuple(built.bounds),
        "staleSeconds": settings.stale_seconds,
    }
