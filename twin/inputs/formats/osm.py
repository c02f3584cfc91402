"""OpenStreetMap's nodes, ways and relations as features, from Overpass JSON or OSM XML."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import WGS84
from twin.inputs.formats.features import LINE, POINT, POLYGON, Feature, Layer, Part, parts_of, positions_of
from twin.inputs.text import quoted

Keys = dict[str, Any]  # one element, as Overpass writes it in JSON

_TYPES = ("node", "way", "relation")
_INCOMPLETE = "outline with missing nodes"


def osm_xml_layer(root: Element, path: Path) -> Layer:
    def keys_of(element: Element) -> Keys:
        keys: Keys = {"type": element.tag, **element.attrib}
        keys["tags"] = {tag.get("k", ""): tag.get("v", "") for tag in element.iterfind("tag")}
        keys["nodes"] = [node.get("ref") for node in element.iterfind("nd")]
        keys["geometry"] = [node.attrib for node in element.iterfind("nd") if node.get("lat")]
        keys["members"] = [keys_of(member) for member in element.iterfind("member")]
        return keys | {child.tag: child.attrib for child in element if child.tag in ("center", "bounds")}

    current = (each for each in root if each.get("action") != "delete" and each.get("visible") != "false")
    elements = [keys_of(each) for each in current if each.tag in _TYPES]
    return osm_layer(elements, root.findtext("remark", ""), path)


def osm_layer(elements: Sequence[Keys], remark: str, path: Path) -> Layer:
    """A feature for each element, except those that have no tags and only outline another."""
    if "error" in remark:
        raise InputError(f"{path}: the query did not finish ({quoted(remark.strip())}). Run it again.")
    try:
        known: dict[tuple[str, str], Keys] = {}
        for element in (each for each in elements if each["type"] in _TYPES):
            key = element["type"], element["id"]
            known[key] = known.get(key, {}) | {name: value for name, value in element.items() if value}
        used = {("node", node) for each in known.values() for node in each.get("nodes", ())}
        used |= {(one["type"], one["ref"]) for each in known.values() for one in each.get("members", ())}
        rows = [each for key, each in known.items() if "tags" in each or key not in used]
        limits.check_table(path, len(rows))
        outlines = _Outlines(known, path)
        features = [Feature(_properties(each), list(outlines.parts(each))) for each in rows]
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path}: an element is not as OpenStreetMap writes it. Download it again."
        ) from None
    return Layer(features, WGS84, "element")


def _properties(element: Keys) -> dict[str, str]:
    tags = {name: value for name, value in element.get("tags", {}).items() if isinstance(value, str)}
    return {"id": "", "type": element["type"], **tags} | {"id": str(element["id"])}


class _Outlines:
    def __init__(self, known: dict[tuple[str, str], Keys], path: Path) -> None:
        self._known, self._path, self._corners = known, path, 0

    def parts(self, element: Keys) -> Iterator[Part]:
        if element["type"] == "node":
            if "lat" in element:
                yield Part(POINT, [element["lon"], element["lat"]])
            return
        try:
            outline = self._way(element) if element["type"] == "way" else self._relation(element)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            outline = []
        yield from outline
        if centre := element.get("center"):
            yield Part(POINT, [centre["lon"], centre["lat"]], {} if outline else {"shape": "centre"})
        elif not outline:
            yield Part(_INCOMPLETE, None)

    def _line(self, way: Keys) -> np.ndarray:
        nodes = way.get("geometry") or [self._known["node", node] for node in way["nodes"]]
        self._corners += len(nodes)  # any number of relations can share one long way
        if self._corners > limits.TABLE_CELLS:
            raise limits.too_large(self._path, f"{limits.TABLE_CELLS:,} corners")
        return positions_of([[node["lon"], node["lat"]] for node in nodes])

    def _way(self, way: Keys) -> list[Part]:
        line = self._line(way)
        return [Part(POLYGON, [line]) if len(line) > 3 and (line[0] == line[-1]).all() else Part(LINE, line)]

    def _relation(self, relation: Keys) -> list[Part]:
        """A relation's shapes. Its ways are pieces of rings in any order, and an inner ring is a hole."""
        ways = [each for each in relation["members"] if each["type"] == "way"]
        lines = [
            self._line(each if each.get("geometry") else self._known["way", each["ref"]]) for each in ways
        ]
        if relation.get("tags", {}).get("type") not in ("multipolygon", "boundary"):
            return [Part(LINE, line) for line in lines]
        pieces = [shapely.LineString(line[:, :2]) for line in lines if len(line) > 1]
        if not pieces or not shapely.MultiLineString(pieces).boundary.is_empty:
            raise ValueError
        return parts_of(shapely.build_area(shapely.union_all(pieces)))
