"""The maps that mesh networks publish, meshviewer and NetJSON, with their nodes and links."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from twin.inputs.column_names import dead_link_cells, meaning
from twin.inputs.crs import strays
from twin.inputs.formats.features import Feature, Layer
from twin.inputs.formats.json_records import feature_of, is_placed, keys_of
from twin.inputs.text import Ids, some, warn

NODE = "node"  # what these files call a record

_ID_KEYS, _ONLINE_KEYS, _GATEWAY_KEYS = ("node_id", "id"), ("is_online", "online"), ("is_gateway", "gateway")
# What OLSR gives as the cost of a broken link, raw and as ETX, and what Babel gives.
_INFINITE_COST = re.compile(r"(4194304|4096|65535)(\.0*)?")
_YES, _NO = ("true", "1", "yes"), ("false", "0", "no")


def mesh_layer(document: dict[str, Any], path: Path) -> Layer | None:
    """The nodes, with the columns `id`, `state` and `gateway`. None for any other kind of JSON."""
    graphs = document.get("collection") if document.get("type") == "NetworkCollection" else [document]
    graphs = [each for each in graphs if _is_graph(keys_of(each))] if isinstance(graphs, list) else []
    if not graphs:
        return None
    by_graph = [[_lifted(keys_of(node)) for node in graph["nodes"]] for graph in graphs]
    counts = (item for each in by_graph for item in Counter(map(_id, each)).items())
    if repeated := [name for name, count in counts if name and count > 1]:  # though graphs may share nodes
        warn(f"{path}: nodes that are listed more than once, and count once: {some(repeated)}.")
    nodes = [node for each in by_graph for node in each]
    names = {
        str(address): _id(node)
        for node in nodes
        if isinstance(addresses := node.get("local_addresses"), list)
        for address in addresses
    } | {_id(node): _id(node) for node in nodes}
    known = Ids(dict.fromkeys(names, 0))
    links = [_lifted(keys_of(link)) for graph in graphs for link in graph.get("links") or ()]
    kept = _once_each(nodes, on_the_map := _on_the_map(nodes))
    offline = {_id(nodes[at]) for at in kept if _says(nodes[at], _ONLINE_KEYS) is False}
    for link in links:
        for end, other in (("source", "target"), ("target", "source")):
            link[end] = names.get(known.spelled(str(link.get(end))), link.get(end))
            # A node that is offline measures nothing, so the other end's word counts.
            own = f"{end}_tq"
            if str(link[end]) in offline and link.get(f"{other}_tq") and _is_dead({own: link.get(own)}):
                del link[own]
        if _INFINITE_COST.fullmatch(str(link.get("cost"))):
            link["cost"] = "infinite"

    # Most gateways are servers. The router at the other end of a link to one holds the line to the outside.
    gateways = {_id(node) for node in nodes if _says(node, _GATEWAY_KEYS)}
    servers = gateways - {_id(nodes[at]) for at in kept if on_the_map[at]}
    between_aps = []
    for link in links:
        ends = {str(link["source"]), str(link["target"])}
        if ends & servers and not _is_dead(link):
            gateways |= ends
        else:
            between_aps.append(feature_of(link))
    aps = [_ap(nodes[at], _id(nodes[at]) in gateways) for at in kept]
    return Layer(aps, None, NODE, Layer(between_aps, None, "link"))


def gateways_in(layer: Layer) -> list[str]:
    """The ids of a mesh's gateways. Any other layer has none."""
    nodes = [feature.properties for feature in layer.features] if layer.links else []
    return [node["id"] for node in nodes if node.get("gateway") == "True"]


def _is_dead(link: dict[str, Any]) -> bool:
    return any((test := dead_link_cells(name)) and test.fullmatch(str(cell)) for name, cell in link.items())


def _is_graph(keys: dict[str, Any]) -> bool:
    nodes, links = keys.get("nodes"), keys.get("links")
    if not (isinstance(nodes, list) and isinstance(links, list | None)):
        return False
    if "links" not in keys and keys.get("type") != "NetworkGraph":  # any list may be called nodes
        return any({"node_id", "is_online"} <= keys_of(node).keys() for node in nodes[:1])
    is_named = all(not keys_of(node).keys().isdisjoint(_ID_KEYS) for node in nodes[:1])
    return is_named and all({"source", "target"} <= keys_of(link).keys() for link in (links or [])[:1])


def _on_the_map(nodes: list[dict[str, Any]]) -> np.ndarray:
    """Marks the nodes that have a position which is neither (0, 0) nor far from most others."""
    lon_lat = np.array([_lon_lat(node) for node in nodes]).reshape(-1, 2)
    kept = np.count_nonzero(lon_lat, axis=1) > 0
    if len(known := np.flatnonzero(kept & np.isfinite(lon_lat).all(axis=1))):
        kept[known] = ~strays(lon_lat[known])
    return kept


def _lon_lat(node: dict[str, Any]) -> tuple[float, float]:
    """A node's position: (0, 0) where it has none, and NaN where it is not written as two numbers."""
    properties, parts = feature_of(node)
    cells = {found.axis: cell for name, cell in properties.items() if cell and (found := meaning(name))}
    if not (cells or is_placed(node)) or (not parts and cells.keys() in ({"lon"}, {"lat"})):
        return 0, 0
    try:
        lon, lat = parts[0].coordinates[:2] if parts else (cells["lon"], cells["lat"])
        return float(lon), float(lat)
    except (KeyError, TypeError, ValueError):
        return np.nan, np.nan


def _once_each(nodes: list[dict[str, Any]], on_the_map: np.ndarray) -> list[int]:
    """Of the entries with one id, the first that is on the map and online, as far as any is."""
    entries: dict[str | int, list[int]] = {}
    for at, node in enumerate(nodes):
        entries.setdefault(_id(node) or at, []).append(at)
    return [
        max(each, key=lambda at: (on_the_map[at], bool(_says(nodes[at], _ONLINE_KEYS))))
        for each in entries.values()
    ]


def _lifted(record: dict[str, Any]) -> dict[str, Any]:
    """A record with its `properties` among its own keys. NetJSON puts all but the id there."""
    return keys_of(record.get("properties")) | {key: record[key] for key in record if key != "properties"}


def _id(node: dict[str, Any]) -> str:
    return str(next((node[key] for key in _ID_KEYS if node.get(key) is not None), ""))


def _says(node: dict[str, Any], keys: tuple[str, ...]) -> bool | None:
    """Yes or no, by the first key that says either. Meshviewer's `gateway` is a name, and says neither."""
    words = (str(node.get(key)).casefold() for key in keys)
    return next((word in _YES for word in words if word in _YES + _NO), None)


def _ap(node: dict[str, Any], is_gateway: bool) -> Feature:
    is_online = _says(node, _ONLINE_KEYS)
    state = {} if is_online is None else {"state": "functional" if is_online else "disconnected"}
    return feature_of(state | node | {"id": _id(node), "gateway": is_gateway})
