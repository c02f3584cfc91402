"""GeoJSON, ED-269, ED-318, Overpass, ArcGIS and plain lists of records, as features.

GDAL is not used for these. It drops the heights and circles of drone zones, and faulty shapes, in silence.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import WGS84
from twin.inputs.document import json_error
from twin.inputs.formats.features import Layer, Typed, check_no_layer, chosen_layer
from twin.inputs.formats.json_records import feature_of, is_feature, is_placed, is_shape, keys_of
from twin.inputs.formats.mesh_json import mesh_layer
from twin.inputs.formats.osm import osm_layer
from twin.inputs.text import warn

_DEEPEST = 4  # levels of keys above a list of records
_RECORDS_SAMPLED = 50
_SPACE = re.compile(r"[\s\x1e]*")


def read_json(text: str, path: Path, layer: str | None) -> Layer:
    limits.check_table(path, text.count('"Feature"'))
    if sum(map(text.count, ",[{")) > limits.JSON_VALUES:
        raise limits.too_large(path, f"{limits.JSON_VALUES:,} values")
    try:
        return _layer(_parsed(text), path, layer)
    except json.JSONDecodeError as error:
        raise json_error(error, str(path)) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be read. Export it again.") from None


def _parsed(text: str) -> Any:
    """Parses JSON. Several documents in a row, as with one record on each line, count as a list."""
    decoder = json.JSONDecoder(parse_int=Typed, parse_float=Typed, parse_constant=str, strict=False)
    documents, end = [], 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = decoder.raw_decode(text, space.end())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _layer(document: Any, path: Path, layer: str | None) -> Layer:
    top = keys_of(document)
    if top.get("type") == "Topology":
        raise InputError(f"{path}: is TopoJSON, which cannot be read. Export it as GeoJSON.")
    if isinstance(elements := top.get("elements"), list) and all(map(_is_osm_element, elements)):
        check_no_layer(layer, path)
        return osm_layer(elements, str(top.get("remark", "")), path)
    if layer in (None, "nodes") and (mesh := mesh_layer(top, path)):
        limits.check_table(path, len(mesh.features))
        return mesh
    if top.get("exceededTransferLimit") or keys_of(top.get("properties")).get("exceededTransferLimit"):
        warn(f"{path}: says that the server cut it short, so features are missing. Download all of it.")
    records = [each for record in _records(document, path, layer) for each in _members(record)]
    limits.check_table(path, len(records))
    features = [feature_of(record) for record in records]
    is_geojson = "features" in top or any(keys_of(record).get("type") == "Feature" for record in records[:1])
    return Layer(features, _stated_crs(top), "feature" if is_geojson else "record")


def _is_osm_element(element: Any) -> bool:
    return keys_of(element).get("type") in ("node", "way", "relation", "area", "count")


def _stated_crs(document: dict[str, Any]) -> str | None:
    """The coordinate system, as ArcGIS and GeoJSON from before 2016 name it."""
    properties = keys_of(keys_of(document.get("crs")).get("properties"))
    arcgis = keys_of(document.get("spatialReference"))
    code = str(arcgis.get("latestWkid") or arcgis.get("wkid") or "")
    by_code = code and f"{'ESRI' if len(code) > 5 or code[:2] in ('53', '54') else 'EPSG'}:{code}"
    stated = str(properties.get("name") or properties.get("code") or by_code or arcgis.get("wkt") or "")
    return WGS84 if re.search(r"CRS:?84$|\b4326$", stated) else stated or None


def _records(document: Any, path: Path, layer: str | None) -> list[Any]:
    top = keys_of(document)
    if isinstance(document, list) or "geometry" in top or is_shape(top):
        check_no_layer(layer, path)
        return document if isinstance(document, list) else [document]
    if isinstance(top.get("features"), list) and layer in (None, top.get("name"), path.stem):
        return top["features"]
    columns, rows = keys_of(keys_of(top.get("meta")).get("view")).get("columns"), top.get("data")
    if isinstance(columns, list) and isinstance(rows, list):  # Socrata, whose own columns have the id -1
        names = [":" if each.get("id") == "-1" else str(each.get("name")) for each in map(keys_of, columns)]
        named = (zip(names, row, strict=False) for row in rows if isinstance(row, list))
        return [{name: cell for name, cell in row if not name.startswith(":")} for row in named]
    lists = dict(_lists_of_records(top))
    placed = [name for name, records in lists.items() if any(map(is_placed, records[:_RECORDS_SAMPLED]))]
    if layer is None and not placed:
        if top and all(isinstance(record, dict) for record in top.values()) and is_placed(top[min(top)]):
            return [{"id": name, **record} for name, record in top.items()]
        if is_placed(top):
            return [top]
    if not lists:
        raise InputError(
            f"{path}: is JSON, but has no features or list of records. Export it as GeoJSON or CSV."
        )
    return lists[chosen_layer(list(lists) if layer else placed or list(lists), layer, path, "lists")]


def _lists_of_records(keys: dict[str, Any], levels: int = _DEEPEST) -> Iterator[tuple[str, list[Any]]]:
    """Each with its dotted key."""
    for name, value in keys.items():
        if isinstance(value, list) and all(isinstance(each, dict) for each in value[:1]):
            yield name, value
        elif isinstance(value, dict) and levels > 1:
            yield from ((f"{name}.{key}", found) for key, found in _lists_of_records(value, levels - 1))


def _members(record: Any) -> list[Any]:
    """The records within one, which may be a whole collection, or a group such as an operator's sites."""
    keys = keys_of(record)
    inner = keys.get("features") if keys.get("type") == "FeatureCollection" else record
    if isinstance(inner, list):
        return [member for each in inner for member in _members(each)]
    if is_feature(keys) or is_shape(keys):
        return [record]
    lists = (each for _, each in _lists_of_records(keys) if each and not is_shape(each))
    if groups := [each for each in lists if is_placed(each[0])]:
        shared = {key: keys[key] for key in keys if key != "id" and not isinstance(keys[key], list | dict)}
        own = {key: keys[key] for key in keys if not any(_lists_of_records({key: keys[key]}))}
        if not (is_placed(own) or any(map(is_shape, keys.values()))):
            return [shared | keys_of(member) for each in groups for member in _members(each)]
    return [record]
