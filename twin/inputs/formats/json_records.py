"""One record of a JSON file as a feature: its keys as flat properties, and its shapes as parts."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import shapely

from twin.inputs.column_names import meaning, plain, suggests_a_point
from twin.inputs.formats.features import LINE, POINT, POLYGON, Feature, Part, Several, positions_of

_SINGLE = (POINT, "Circle", LINE, POLYGON)
_MULTIPLE = {f"Multi{kind}": kind for kind in (POINT, LINE, POLYGON)}
_OF_THE_SHAPE = {"type", "coordinates", "center", "geometries", "horizontalProjection", "bbox", "crs"}
_DEEPEST = 4  # levels of keys within a record


def keys_of(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def is_feature(keys: dict[str, Any]) -> bool:
    return keys.get("type") == "Feature" or {"geometry", "properties"} <= keys.keys()


def feature_of(record: Any) -> Feature:
    keys = keys_of(record)
    if keys.keys() - {"geometry"} == {"attributes"} and not is_shape(keys.get("geometry")):
        return Feature(_flat(keys_of(keys["attributes"])), _arcgis_parts(keys_of(keys.get("geometry"))))
    if is_feature(keys):
        properties = keys_of(keys.get("properties"))
        if "id" in keys and not any(name.casefold() == "id" for name in properties):
            properties = {"id": keys["id"], **properties}
        others = {name: value for name, value in keys.items() if name not in ("geometry", "properties", "id")}
        return Feature(_flat(properties), list(_parts(keys.get("geometry"), _of_the_part(others))))
    if is_shape(keys):
        return Feature(_of_the_part(keys), list(_parts(keys, {})))
    shapes: list[Any] = []
    properties = _flat(keys, shapes)
    # Portals often give one shape under two names.
    once = [each for at, each in enumerate(shapes) if each not in shapes[: min(at, 3)]]
    return Feature(properties, list(_parts(once, {})))


def is_placed(record: Any) -> bool:
    properties, parts = feature_of(record)
    return bool(parts) or any(
        (meaning(name) and cell) or (suggests_a_point(name) and re.search(r"\d\.\d+\D+\d+\.\d", cell[:300]))
        for name, cell in properties.items()
    )


def is_shape(value: Any) -> bool:
    if isinstance(value, list):
        return any(isinstance(each, dict) and is_shape(each) for each in value)
    keys = keys_of(value)
    is_known = str(keys.get("type")) in (*_SINGLE, *_MULTIPLE, "GeometryCollection")
    has_place = not keys.keys().isdisjoint(("coordinates", "center", "geometries"))
    return "horizontalProjection" in keys or (is_known and has_place)


def _flat(keys: dict[str, Any], shapes: list[Any] | None = None, above: str = "") -> dict[str, str]:
    """A record's cells, with a nested key as `outer.inner`. `shapes` gets the geometries among them."""
    cells = {}
    for key, value in keys.items():
        name = above + key
        if isinstance(value, str):
            cells[name] = value
        elif shapes is not None and is_shape(value):
            shapes.append(value)
        elif above.count(".") == _DEEPEST or len(name) > 200:
            cells[name] = _shown(name, value)
        elif isinstance(value, dict):
            cells |= _flat(value, shapes, f"{name}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):  # as a name in each language
            values: dict[str, list[str]] = {}
            for each in value:
                for inner, cell in _flat(keys_of(each), shapes, f"{name}.").items():
                    values.setdefault(inner, []).append(cell)
            cells |= {inner: Several.of(each) for inner, each in values.items()}
        else:
            cells[name] = _shown(name, value)
    return cells


def _shown(name: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if not (isinstance(value, list) and all(isinstance(each, str) for each in value)):
        return "[...]"
    if not suggests_a_point(name):
        return Several.of(value)
    if len(value) in (2, 3) and not re.search(r"lat.*(lon|lng)|point2d", plain(name)):
        return f"POINT ({value[0]} {value[1]})"  # east comes first, as in GeoJSON
    return ", ".join(value[:2])


def _of_the_part(keys: dict[str, Any]) -> dict[str, str]:
    return _flat({name: value for name, value in keys.items() if name not in _OF_THE_SHAPE})


def _parts(shape: Any, outer: Mapping[str, str]) -> Iterator[Part]:
    """A shape's parts. Each gets what stands beside its coordinates, such as heights or a radius."""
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
        elif kind != "GeometryCollection" and (at != [] or properties):
            yield Part(kind, at, properties)
    elif shape is not None:
        yield Part(str(shape), None)


def _arcgis_parts(shape: dict[str, Any]) -> list[Part]:
    if "x" in shape:
        return [Part(POINT, [shape["x"], shape.get("y")])]
    try:
        others = [Part(POINT, each) for each in shape.get("points", ())]
        others += [Part(LINE, each) for each in shape.get("paths", ())]
        polygons: list[tuple[shapely.Polygon, list[Any]]] = []
        for ring in (positions_of(each)[:, :2] for each in shape.get("rings", ())):
            outline = shapely.Polygon(ring)  # a hole runs anticlockwise, and comes after its boundary
            holders = (rings for shell, rings in reversed(polygons[-100:]) if shell.covers(outline))
            if outline.exterior.is_ccw and (rings := next(holders, None)):
                rings.append(ring)
            else:
                polygons.append((outline, [ring]))
    except (TypeError, ValueError, shapely.errors.ShapelyError):
        return [Part("faulty rings", None)]
    return [*(Part(POLYGON, rings) for _, rings in polygons), *others] or [Part(key, None) for key in shape]
