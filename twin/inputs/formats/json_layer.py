"""GeoJSON, ED-269, ED-318, Overpass and plain lists of records, as features.

GDAL is not used for these. It drops the heights and circles of drone zones, and faulty shapes, in silence.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import meaning, plain, suggests_a_point
from twin.inputs.crs import WGS84
from twin.inputs.formats.features import (
    LINE,
    POINT,
    POLYGON,
    Feature,
    Layer,
    Part,
    Typed,
    check_no_layer,
    chosen_layer,
)
from twin.inputs.formats.osm import osm_layer

_SINGLE = {POINT: POINT, "Circle": POINT, LINE: LINE, POLYGON: POLYGON}
_MULTIPLE = {f"Multi{kind}": kind for kind in (POINT, LINE, POLYGON)}
_OF_THE_SHAPE = {"type", "coordinates", "center", "geometries", "horizontalProjection", "bbox", "crs"}
_DEEPEST = 4  # levels of keys within a record, or above a list of records
_RECORDS_SAMPLED = 50
_SPACE = re.compile(r"[\s\x1e]*")


def read_json(text: str, path: Path, layer: str | None) -> Layer:
    limits.check_table(path, text.count('"Feature"'))
    if sum(map(text.count, ",[{")) > limits.JSON_VALUES:
        raise limits.too_large(path, f"{limits.JSON_VALUES:,} values")
    try:
        return _layer(_parsed(text), path, layer)
    except json.JSONDecodeError as error:
        mend = "Check the commas, double quotes and brackets there, and that the file is complete."
        if text.startswith(("//", "/*", "#"), error.pos):
            mend = "Remove the comment there, as JSON allows none."
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}). {mend}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be read. Export it again.") from None


def _parsed(text: str) -> Any:
    """Several documents in a row, as with one record on each line, count as a list."""
    decoder = json.JSONDecoder(parse_int=Typed, parse_float=Typed, parse_constant=str, strict=False)
    documents, end = [], 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = decoder.raw_decode(text, space.end())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _layer(document: Any, path: Path, layer: str | None) -> Layer:
    top = _keys(document)
    if top.get("type") == "Topology":
        raise InputError(f"{path}: is TopoJSON, which cannot be read. Export it as GeoJSON.")
    if isinstance(elements := top.get("elements"), list) and all(map(_is_osm_element, elements)):
        check_no_layer(layer, path)
        return osm_layer(elements, str(top.get("remark", "")), path)
    records = [each for record in _records(document, path, layer) for each in _members(record)]
    limits.check_table(path, len(records))
    features = [_feature(record) for record in records]
    is_geojson = "features" in top or any(_keys(record).get("type") == "Feature" for record in records[:1])
    return Layer(features, _stated_crs(top), "feature" if is_geojson else "record")


def _is_osm_element(element: Any) -> bool:
    return _keys(element).get("type") in ("node", "way", "relation", "area", "count")


def _keys(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _stated_crs(document: dict[str, Any]) -> str | None:
    """GeoJSON from before 2016 may name its system."""
    properties = _keys(_keys(document.get("crs")).get("properties"))
    stated = str(properties.get("name") or properties.get("code") or "")
    return WGS84 if re.search(r"CRS:?84$|\b4326$", stated) else stated or None


def _records(document: Any, path: Path, layer: str | None) -> list[Any]:
    top = _keys(document)
    if isinstance(document, list) or "geometry" in top or _is_shape(top):
        check_no_layer(layer, path)
        return document if isinstance(document, list) else [document]
    if isinstance(top.get("features"), list) and layer in (None, top.get("name"), path.stem):
        return top["features"]
    lists = dict(_lists_of_records(top, "", _DEEPEST))
    placed = [name for name, records in lists.items() if any(map(_is_placed, records[:_RECORDS_SAMPLED]))]
    if layer is None and not placed:
        if top and all(isinstance(record, dict) for record in top.values()) and _is_placed(top[min(top)]):
            return [{"id": name, **record} for name, record in top.items()]
        if _is_placed(top):
            return [top]
    if not lists:
        raise InputError(
            f"{path}: is JSON, but has no features or list of records. Export it as GeoJSON or CSV."
        )
    return lists[chosen_layer(list(lists) if layer else placed or list(lists), layer, path, "lists")]


def _lists_of_records(keys: dict[str, Any], above: str, levels: int) -> Iterator[tuple[str, list[Any]]]:
    for name, value in keys.items():
        if isinstance(value, list) and all(isinstance(each, dict) for each in value[:1]):
            yield above + name, value
        elif isinstance(value, dict) and levels > 1:
            yield from _lists_of_records(value, f"{above}{name}.", levels - 1)


def _is_placed(record: Any) -> bool:
    properties, parts = _feature(record)
    return bool(parts) or any(
        meaning(name) or (suggests_a_point(name) and re.search(r"\d\.\d+\D+\d+\.\d", cell[:300]))
        for name, cell in properties.items()
    )


def _members(record: Any) -> list[Any]:
    """A list may hold whole collections."""
    keys = _keys(record)
    inner = keys.get("features") if keys.get("type") == "FeatureCollection" else record
    return [member for each in inner for member in _members(each)] if isinstance(inner, list) else [record]


def _feature(record: Any) -> Feature:
    keys = _keys(record)
    if keys.get("type") == "Feature" or {"geometry", "properties"} <= keys.keys():
        properties = _keys(keys.get("properties"))
        if "id" in keys and not any(name.casefold() == "id" for name in properties):
            properties = {"id": keys["id"], **properties}
        others = {name: value for name, value in keys.items() if name not in ("geometry", "properties", "id")}
        return Feature(_flat(properties), list(_parts(keys.get("geometry"), _of_the_part(others))))
    if _is_shape(keys):
        return Feature(_of_the_part(keys), list(_parts(keys, {})))
    shapes: dict[str, Any] = {}
    return Feature(_flat(keys, shapes), list(_parts(list(shapes.values()), {})))


def _is_shape(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(each, dict) and _is_shape(each) for each in value)
    keys = _keys(value)
    is_known = str(keys.get("type")) in (*_SINGLE, *_MULTIPLE, "GeometryCollection")
    has_place = not keys.keys().isdisjoint(("coordinates", "center", "geometries"))
    return "horizontalProjection" in keys or (is_known and has_place)


def _flat(keys: dict[str, Any], shapes: dict[str, Any] | None = None, above: str = "") -> dict[str, str]:
    """A key within another is named `outer.inner`. `shapes` gets the first geometry of each type."""
    cells = {}
    for key, value in keys.items():
        name = above + key
        if isinstance(value, str):
            cells[name] = value
        elif shapes is not None and _is_shape(value):
            shapes.setdefault(str(_keys(value).get("type")), value)
        else:
            if isinstance(value, list) and value and isinstance(value[0], dict):
                value = value[0]  # such as a name in several languages
            if isinstance(value, dict) and above.count(".") < _DEEPEST and len(name) < 200:
                cells |= _flat(value, shapes, f"{name}.")
            else:
                cells[name] = _shown(name, value)
    return cells


def _shown(name: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if not (isinstance(value, list) and all(isinstance(each, str) for each in value)):
        return "[...]"
    if (
        len(value) in (2, 3)
        and suggests_a_point(name)
        and not re.search(r"lat.*(lon|lng)|point2d", plain(name))
    ):
        return f"POINT ({value[0]} {value[1]})"  # east comes first, as in GeoJSON
    return ", ".join(value[:2] if suggests_a_point(name) else value)


def _of_the_part(keys: dict[str, Any]) -> dict[str, str]:
    return _flat({name: value for name, value in keys.items() if name not in _OF_THE_SHAPE})


def _parts(shape: Any, outer: Mapping[str, str]) -> Iterator[Part]:
    """What stands beside a shape's coordinates, such as its heights or radius, holds for all its parts."""
    if isinstance(shape, list):
        for each in shape:
            yield from _parts(each, outer)
    elif isinstance(shape, dict):
        properties = {**outer, **own} if (own := _of_the_part(shape)) else outer
        kind, at = str(shape.get("type", "")), shape.get("coordinates", shape.get("center"))
        if inner := shape.get("horizontalProjection", shape.get("geometries")):
            yield from _parts(inner, properties)
        elif kind in _MULTIPLE and isinstance(at, list):
            yield from (Part(_MULTIPLE[kind], each, properties) for each in at)
        elif kind == "Circle":
            yield Part(POINT, at, {"shape": kind, **properties})
        elif kind != "GeometryCollection" and at != []:
            yield Part(kind, at, properties)
    elif shape is not None:
        yield Part(str(shape), None)
