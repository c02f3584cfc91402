"""GeoJSON and KML as grids: a row for each feature, its properties as columns, and its geometry last."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from planning.support.errors import InputError
from twin.inputs.tables.grid import Grid, Row, Typed, check_size

Feature = tuple[dict[str, str], str]  # properties; a WKT point, or the name of any other shape


def _grid(features: Sequence[Feature], path: Path, crs: str | None = None) -> Grid:
    names = list(dict.fromkeys(name for properties, _ in features for name in properties))
    check_size(path, len(features), len(names), len(features) * len(names))

    def rows() -> Iterator[Row]:
        yield Row(0, [*names, "geometry"])
        for number, (properties, geometry) in enumerate(features, 1):
            yield Row(number, [*(properties.get(name, "") for name in names), geometry])

    return Grid(rows(), features=True, crs=crs)


def geojson_grid(text: str, path: Path) -> Grid:
    check_size(path, text.count('"Feature"'))
    try:
        document = json.loads(text, parse_int=Typed, parse_float=Typed, parse_constant=str, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Check the commas, double quotes and brackets there, and that the file is complete."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be GeoJSON. Export it again.") from None
    top = _keys(document)
    features = [top] if top.get("type") == "Feature" else top.get("features", document)
    if not isinstance(features, list) or (features and not any("geometry" in _keys(f) for f in features)):
        raise InputError(f"{path}: is JSON, but has no features. Export it as GeoJSON or CSV.")
    check_size(path, len(features))
    return _grid([_feature(_keys(feature)) for feature in features], path, _stated_crs(top))


def _keys(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _stated_crs(document: dict[str, Any]) -> str | None:
    """GeoJSON from before 2016 may name its system."""
    properties = _keys(_keys(document.get("crs")).get("properties"))
    stated = str(properties.get("name") or properties.get("code") or "")
    return None if re.search(r"^$|CRS:?84$|\b4326$", stated) else stated


def _feature(feature: dict[str, Any]) -> Feature:
    properties = _keys(feature.get("properties"))
    if "id" in feature and not any(name.casefold() == "id" for name in properties):
        properties = {"id": feature["id"], **properties}
    cells = {name: value if isinstance(value, str) else _shown(value) for name, value in properties.items()}
    geometry = _keys(feature.get("geometry"))
    kind, at = str(geometry.get("type", "")), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(at, list) and len(at) == 1:
        kind, at = "Point", at[0]
    if kind == "Point" and isinstance(at, list) and all(isinstance(part, str) for part in at):
        return cells, f"POINT ({' '.join(at[:2])})"
    return cells, kind


def _shown(value: object) -> str:
    return "" if value is None else str(value) if isinstance(value, bool) else "[...]"


def kml_grid(text: str, path: Path) -> Grid:
    check_size(path, text.count("<Placemark"), cells=text.count("<"))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(
            f"{path}: defines XML entities, which can expand past any limit. Save it with no DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{path}: not valid KML ({error}). Export or download it again.") from None
    placemarks = root.findall(".//{*}Placemark")
    if any(placemark.find(".//{*}Placemark") is not None for placemark in placemarks):
        raise InputError(f"{path}: not valid KML (a placemark holds another). Export it again.")
    if not placemarks:
        raise InputError(
            f"{path}: holds no KML placemarks, and links to other files are not followed. "
            "Export the places themselves as KML or CSV."
        )
    return _grid([_placemark(placemark) for placemark in placemarks], path)


def _placemark(placemark: Element) -> Feature:
    cells = {"name": placemark.findtext("{*}name", "")}
    for data in placemark.iterfind(".//{*}Data"):
        cells[data.get("name", "")] = data.findtext("{*}value", "")
    for data in placemark.iterfind(".//{*}SimpleData"):
        cells[data.get("name", "")] = data.text or ""
    points = placemark.findall(".//{*}Point/{*}coordinates")
    if len(points) == 1:
        return cells, f"POINT ({' '.join((points[0].text or '').replace(',', ' ').split()[:2])})"
    shapes = ("MultiGeometry", "Polygon", "LineString")
    return cells, next((shape for shape in shapes if placemark.find(f"{{*}}{shape}") is not None), "")
