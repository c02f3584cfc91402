"""The maps that mesh networks publish, meshviewer and NetJSON, with their nodes and links."""

from typing import Any

from twin.inputs.formats.features import Feature, Layer
from twin.inputs.formats.json_records import feature_of, is_placed, keys_of

NODE = "node"  # what these files call a record

_ID_KEYS, _ONLINE_KEYS, _GATEWAY_KEYS = ("node_id", "id"), ("is_online", "online"), ("is_gateway", "gateway")
_YES, _NO = ("true", "1", "yes"), ("false", "0", "no")


def mesh_layer(document: dict[str, Any]) -> Layer | None:
    """The nodes, with the columns `id`, `state` and `gateway`. None for any other kind of JSON."""
    graphs = document.get("collection") if document.get("type") == "NetworkCollection" else [document]
    graphs = [each for each in graphs if _is_graph(keys_of(each))] if isinstance(graphs, list) else []
    if not graphs:
        return None
    nodes = [_lifted(keys_of(node)) for graph in graphs for node in graph["nodes"]]
    if len(graphs) > 1:  # which may share nodes
        nodes = list({_id(node): node for node in reversed(nodes)}.values())[::-1]
    names = {
        str(address): _id(node)
        for node in nodes
        if isinstance(addresses := node.get("local_addresses"), list)
        for address in addresses
    } | {_id(node): _id(node) for node in nodes}
    links = [_lifted(keys_of(link)) for graph in graphs for link in graph["links"]]
    for link in links:
        link |= {end: names.get(str(link.get(end)), link.get(end)) for end in ("source", "target")}

    # Most gateways are servers. The router at the other end of a link to one holds the line to the outside.
    gateways = {_id(node) for node in nodes if _says(node, _GATEWAY_KEYS)}
    servers = {_id(node) for node in nodes if _id(node) in gateways and not is_placed(node)}
    pairs = [{str(link["source"]), str(link["target"])} for link in links]
    gateways.update(*(pair for pair in pairs if pair & servers))
    between_aps = [feature_of(link) for link, pair in zip(links, pairs, strict=True) if not pair & servers]
    return Layer(
        [_ap(node, _id(node) in gateways) for node in nodes], None, NODE, Layer(between_aps, None, "link")
    )


def _is_graph(keys: dict[str, Any]) -> bool:
    nodes, links = keys.get("nodes"), keys.get("links")
    if not (isinstance(nodes, list) and isinstance(links, list)):
        return False
    is_named = all(not keys_of(node).keys().isdisjoint(_ID_KEYS) for node in nodes[:1])
    return is_named and all({"source", "target"} <= keys_of(link).keys() for link in links[:1])


def _lifted(record: dict[str, Any]) -> dict[str, Any]:
    """NetJSON leaves all but the id to `properties`."""
    return keys_of(record.get("properties")) | {key: record[key] for key in record if key != "properties"}


def _id(node: dict[str, Any]) -> str:
    return str(next((node[key] for key in _ID_KEYS if node.get(key) is not None), ""))


def _says(node: dict[str, Any], keys: tuple[str, ...]) -> bool | None:
    """In a meshviewer file, `gateway` names the gateway that a node uses, and so says nothing."""
    words = (str(node.get(key)).casefold() for key in keys)
    return next((word in _YES for word in words if word in _YES + _NO), None)


def _ap(node: dict[str, Any], is_gateway: bool) -> Feature:
    is_online = _says(node, _ONLINE_KEYS)
    state = {} if is_online is None else {"state": "functional" if is_online else "disconnected"}
    return feature_of(state | node | {"id": _id(node), "gateway": is_gateway})
