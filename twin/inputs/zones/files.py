"""The polygons of a GeoJSON, KML or KMZ file, as their rings."""

import io
import json
import logging
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from planning.support.errors import InputError
from planning.support.files import read_bytes, read_text
from twin.inputs import limits
from twin.inputs.crs import WGS84
from twin.inputs.document import parse_json
from twin.inputs.text import quoted

logger = logging.getLogger(__name__)

_SIDES = ("outer", "inner")
_NO_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")


class Outline(NamedTuple):
    place: str  # opens any error
    rings: list[np.ndarray]  # (n, 2) each, east first: the boundary, then the holes


def outline(place: str, rings: Any) -> Outline:
    """From lists of positions, whose heights are dropped."""
    try:
        arrays = [np.array([_east_north(position) for position in ring], dtype=float) for ring in rings]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: a corner is not a pair of numbers. Give each as east, north.") from None
    if not arrays or min(map(len, arrays)) < 3:
        raise InputError(f"{place}: an outline has fewer than 3 corners. Add the others.")
    if not all((np.abs(ring) <= 1e12).all() for ring in arrays):
        raise InputError(f"{place}: a corner is not a finite number of a sensible size. Check the numbers.")
    return Outline(place, arrays)


def _east_north(position: Any) -> Sequence[Any]:
    if not isinstance(position, list | tuple) or len(position) not in (2, 3, 4):
        raise ValueError
    return position[:2]


def read_outlines(path: Path) -> tuple[list[Outline], str | None]:
    """Also returns the coordinate system, where the file states one."""
    text = _unzipped(path) if path.suffix.lower() == ".kmz" else read_text(path, limits.NO_FLY_MB).strip()
    crs: str | None
    if text.startswith("<"):
        shapes, crs = list(_kml_shapes(text, path)), WGS84
    elif text.startswith(("{", "[")):
        document = _json(text, path)
        shapes, crs = list(_geojson_shapes(document, str(path))), _stated_crs(document)
    else:
        raise InputError(f"{path}: is neither GeoJSON nor KML. Export the zones in one of the two.")
    outlines = [shape for shape in shapes if shape]
    if not outlines:
        raise InputError(
            f"{path}: holds no polygon. Draw each zone as a polygon, and save as GeoJSON or KML."
        )
    if others := len(shapes) - len(outlines):
        logger.warning("%s: points and lines are no zones, and were passed over: %d.", path, others)
    return outlines, crs


def _json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return parse_json(text, str(path))  # slower, and says what is wrong


def _stated_crs(document: Any) -> str | None:
    try:
        return str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return None


def _geojson_shapes(document: Any, place: str) -> Iterator[Outline | None]:
    """None stands for a shape with no area."""
    pending = [(document, place)]
    while pending:
        node, place = pending.pop()
        if isinstance(node, list):
            pending += reversed([(item, f"{place}, feature {n}") for n, item in enumerate(node, 1)])
        elif isinstance(node, dict):
            kind, coordinates = node.get("type"), node.get("coordinates")
            if kind == "Polygon" and coordinates:
                yield outline(place, coordinates)
            elif kind == "MultiPolygon" and coordinates:
                parts = coordinates if isinstance(coordinates, list) else [coordinates]
                yield from (outline(f"{place}, part {n}", part) for n, part in enumerate(parts, 1))
            elif kind in _NO_AREA:
                yield None
            elif coordinates:
                raise InputError(f"{place}: {quoted(kind)} is no GeoJSON shape. Use Polygon or MultiPolygon.")
            else:
                pending += [(node.get(key), place) for key in ("features", "geometry", "geometries")]


def _unzipped(path: Path) -> str:
    most = limits.NO_FLY_MB * 10**6
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path, limits.NO_FLY_MB))) as archive:
            name = next(name for name in archive.namelist() if name.lower().endswith(".kml"))
            with archive.open(name) as file:
                raw = file.read(most + 1)
    except (zipfile.BadZipFile, zlib.error, StopIteration, RuntimeError, EOFError):
        raise InputError(f"{path}: is not a KMZ file that can be opened. Save it again as KML.") from None
    if len(raw) > most:
        raise InputError(f"{path}: expands past the limit of {limits.NO_FLY_MB} MB. Keep the zones nearby.")
    return raw.decode("utf-8-sig", errors="replace").strip()


def _kml_shapes(text: str, path: Path) -> Iterator[Outline | None]:
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(f"{path}: defines XML entities, which KML does not use. Remove them.") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: not valid KML ({error}). Export it again.") from None
    for number, placemark in enumerate(root.iterfind(".//{*}Placemark"), 1):
        polygons = placemark.findall(".//{*}Polygon")
        if not polygons:
            yield None
        for polygon in polygons:
            outer, inner = (polygon.findall(f"{{*}}{side}BoundaryIs//{{*}}coordinates") for side in _SIDES)
            rings = [_kml_ring(ring.text or "") for ring in outer + inner] if outer else []
            yield outline(f"{path}, placemark {number}", rings)


def _kml_ring(text: str) -> list[list[str]]:
    tight = re.sub(" ?, ?", ",", " ".join(text.split()))  # people type spaces after commas
    return [position.split(",") for position in tight.split()]
