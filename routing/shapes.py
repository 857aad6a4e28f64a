"""Reading GeoJSON and shapefiles, in any coordinate system, as WGS84 shapes with their attributes."""

import codecs
import io
import json
import re
import struct
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapefile
import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from domain.errors import InvalidArgument
from domain.text import checked_name, fold, quote
from domain.zips import ZIP_ERRORS, read_member

RawFeatures = list[tuple[dict[str, Any], Any]]  # attributes, and geometry in GeoJSON's form

SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".cpg")
LIBRARY_ERRORS = (shapefile.ShapefileException, shapely.errors.ShapelyError, *ZIP_ERRORS)
MAX_UNPACKED_BYTES = 500_000_000
DBF_CODE_PAGES = {0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x57: "cp1252", 0x58: "cp1252", 0xC8: "cp1250"}


@dataclass(frozen=True, slots=True)
class Feature:
    label: str  # for errors
    attributes: dict[str, Any]
    shape: BaseGeometry

    def attribute(self, field: str) -> Any:
        for name, value in self.attributes.items():
            if fold(name) == fold(field):
                return value
        raise InvalidArgument(
            f"{self.label} has no field {quote(field)}. It has: {', '.join(self.attributes) or 'none'}."
        )


def read_features(file: Path, crs: str | None = None, encoding: str | None = None) -> list[Feature]:
    file.open().close()  # a missing file is not a damaged one
    try:
        if zipfile.is_zipfile(file) or file.suffix.lower() in SHAPEFILE_PARTS:
            raw, declared = _read_shapefile(file, encoding)
        else:
            raw, declared = _read_geojson(file, encoding)
        if not (crs or declared):
            raise InvalidArgument(f"{file.name} has no .prj file. Name its coordinate system with --crs.")
        to_wgs84 = pyproj.Transformer.from_crs(crs or declared, 4326, always_xy=True)
        return [
            _feature(f"Feature {number} of {file.name}", attributes, geometry, to_wgs84)
            for number, (attributes, geometry) in enumerate(raw, 1)
        ]
    except UnicodeError:
        raise InvalidArgument(f"{file.name} is not in UTF-8. Name its encoding, as in --encoding cp1252.") from None
    except pyproj.exceptions.ProjError:
        raise InvalidArgument(
            f"The coordinate system of {file.name} is unknown. Name it, as in --crs EPSG:25831."
        ) from None
    except json.JSONDecodeError as error:
        raise InvalidArgument(f"{file.name} is not GeoJSON: {error.msg} on line {error.lineno}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, struct.error, *LIBRARY_ERRORS) as error:
        raise InvalidArgument(f"{file.name} cannot be read as GeoJSON or a shapefile: {error}.") from None


def read_regions(file: Path, name_field: str, crs: str | None = None, encoding: str | None = None) -> dict[str, bytes]:
    """Outlines as WKB, by name. Features that share a name are one region."""
    parts: dict[str, list[BaseGeometry]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for feature in read_features(file, crs, encoding):
        value = feature.attribute(name_field)
        name = checked_name("" if value is None else str(value), f"{feature.label}: its {name_field}")
        pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(feature.shape)))
        polygons = [piece for piece in pieces if isinstance(piece, shapely.Polygon) and not piece.is_empty]
        if not polygons:
            kind = feature.shape.geom_type
            raise InvalidArgument(f"{feature.label} is a {kind} with no area; a region is a polygon.")
        parts[spellings.setdefault(fold(name), name)] += polygons
    if not parts:
        raise InvalidArgument(f"{file.name} holds no features.")
    return {name: shapely.union_all(polygons).wkb for name, polygons in parts.items()}


def _feature(label: str, attributes: dict[str, Any], geometry: Any, to_wgs84: pyproj.Transformer) -> Feature:
    if not isinstance(attributes, dict):
        raise InvalidArgument(f"{label} has properties that are not names with values.")
    if not geometry:
        raise InvalidArgument(f"{label} has no geometry.")
    moved = shapely.transform(shape(geometry), lambda xy: np.column_stack(to_wgs84.transform(xy[:, 0], xy[:, 1])))
    if not (np.abs(shapely.get_coordinates(moved)) <= (180, 90)).all():
        raise InvalidArgument(f"{label} is not in degrees. Name its coordinate system, as in --crs EPSG:25831.")
    return Feature(label, attributes, moved)


def _read_geojson(file: Path, encoding: str | None) -> tuple[RawFeatures, str]:
    content = file.read_bytes()
    document = json.loads(content.decode(encoding) if encoding else content)
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    declared = (document.get("crs") or {}).get("properties", {}).get("name", "EPSG:4326")
    return [(feature.get("properties") or {}, feature.get("geometry")) for feature in features], declared


def _read_shapefile(file: Path, encoding: str | None) -> tuple[RawFeatures, str]:
    parts = _shapefile_parts(file)
    for needed in (".shp", ".dbf"):
        if needed not in parts:
            raise InvalidArgument(f"The shapefile {file.name} lacks its {needed} file.")
    shp, dbf, encoding = io.BytesIO(parts[".shp"]), io.BytesIO(parts[".dbf"]), encoding or _dbf_encoding(parts)
    try:
        with shapefile.Reader(shp=shp, dbf=dbf, encoding=encoding) as reader:
            features = [
                (record.record.as_dict(), record.shape.__geo_interface__ if record.shape.points else None)
                for record in reader.iterShapeRecords()
            ]
    except shapefile.ShapefileException as error:
        if "decode" in str(error):
            raise UnicodeError from None
        raise
    return features, parts.get(".prj", b"").decode("utf-8-sig", errors="replace").strip()


def _shapefile_parts(file: Path) -> dict[str, bytes]:
    if not zipfile.is_zipfile(file):
        siblings = (other for other in file.parent.iterdir() if other.stem.lower() == file.stem.lower())
        return {part.suffix.lower(): part.read_bytes() for part in siblings if part.suffix.lower() in SHAPEFILE_PARTS}
    with zipfile.ZipFile(file) as archive:
        members = (name for name in archive.namelist() if "__MACOSX" not in name)
        names = [name for name in members if name.lower().endswith(SHAPEFILE_PARTS)]
        if sum(name.lower().endswith(".shp") for name in names) > 1:
            raise InvalidArgument(f"{file.name} holds several shapefiles. Unpack it and name one.")
        return {name[-4:].lower(): read_member(archive, name, MAX_UNPACKED_BYTES) for name in names}


def _dbf_encoding(parts: dict[str, bytes]) -> str:
    named = parts.get(".cpg", b"").decode("utf-8-sig").strip()
    if not named:
        return DBF_CODE_PAGES.get(parts[".dbf"][29], "utf-8")
    if number := re.fullmatch(r"(?:ANSI |OEM )?(8859-?)?(\d+)", named, re.IGNORECASE):
        named = f"iso8859-{number[2]}" if number[1] else f"cp{number[2]}"
    return codecs.lookup(named).name
