"""Snapshots of a mesh, as meshviewer and NetJSON write them."""

import json
import re

import pytest
import yaml

import twin
from tests.conftest import ROOT
from tests.twin.inputs.test_link_files import DEFAULTS, gateways_of, links_of
from tests.twin.worlds import in_metres
from twin.inputs import scenario_from


def node(name, lon=None, **keys):
    return {"node_id": name, "location": {"longitude": lon, "latitude": 51.0} if lon else {}} | keys


MESHVIEWER = {
    "timestamp": "2020-03-03T14:23:56+0100",
    "nodes": [
        node("server", is_online=True, is_gateway=True),
        node("a", 7.00, is_online=True, is_gateway=False, gateway="server"),
        node("b", 7.01, is_online=False, is_gateway=False, gateway="server"),
        node("c", 7.02, is_online=True, is_gateway=False),
        node("lost", is_online=True, is_gateway=False),
    ],
    "links": [
        {"source": one, "target": other} for one, other in (("a", "server"), "ab", "cb", ("c", "lost"))
    ],
}
NETJSON = {
    "type": "NetworkGraph",
    "nodes": [
        {"id": "a", "location": {"lat": 51, "lng": 7}, "properties": {"gateway": True, "is_online": True}},
        {"id": "b", "local_addresses": ["10.0.0.2"], "properties": {"location": {"lat": 51, "lng": 7.01}}},
        {"id": "c", "properties": {"location": {"lat": 51, "lng": 7.02}, "is_online": True}},
    ],
    "links": [{"source": "a", "target": "10.0.0.2", "cost": 1}, {"source": "b", "target": "c", "cost": 2}],
}


def snapshot(path, **keys):
    return {"aps": {"file": str(path), "defaults": DEFAULTS}, "backhaul": str(path)} | keys


@pytest.mark.parametrize(
    "document", [MESHVIEWER, NETJSON, {"type": "NetworkCollection", "collection": [NETJSON] * 2}]
)
def test_a_snapshot_gives_the_aps_their_states_and_the_links(tmp_path, document):
    (tmp_path / "mesh.json").write_text(json.dumps(document))
    world = twin.load(snapshot(tmp_path / "mesh.json"))
    assert (links_of(world), gateways_of(world)) == ({"ab", "bc"}, {"a"})
    assert world.aps.functional.tolist() == [True, False, True]


def with_mesh(tmp_path, document):
    (tmp_path / "mesh.json").write_text(json.dumps(document))
    return twin.load(snapshot(tmp_path / "mesh.json"))


@pytest.mark.parametrize(
    "location",
    [{"longitude": 0, "latitude": 0}, {"longitude": 30, "latitude": 51}, {"longitude": 7, "latitude": None}],
)
def test_the_neighbours_of_a_skipped_gateway_are_gateways(tmp_path, location):
    server, *others = MESHVIEWER["nodes"]
    world = with_mesh(tmp_path, MESHVIEWER | {"nodes": [server | {"location": location}, *others]})
    assert (links_of(world), gateways_of(world)) == ({"ab", "bc"}, {"a"})


def test_a_link_of_quality_0_carries_nothing_so_the_relay_is_visited(tmp_path):
    """The relay is 640 m from the depot, at 10 m/s."""
    nodes = [
        {"node_id": name, "is_online": name != "relay", "is_gateway": name == "gw"}
        | {"location": {"longitude": lon, "latitude": lat}}
        for name, lon, lat in (("gw", 10.2, 46.0004), ("relay", 10.2, 46.005758), ("end", 10.21, 46.0))
    ]
    links = [
        {"source": one, "target": other, "source_tq": quality, "target_tq": quality}
        for one, other, quality in (("gw", "end", 0), ("gw", "relay", 1), ("relay", "end", 1))
    ]
    (tmp_path / "mesh.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    scenario = in_metres({}, {"speed_m_s": 10}) | snapshot(tmp_path / "mesh.json")
    scenario["aps"]["defaults"] = DEFAULTS | {"service_s": 0}
    scenario["depots"] = [{"id": "base", "lon": 10.2, "lat": 46.0}]
    world = twin.load(scenario | {"devices": [{"lon": 10.21, "lat": 46.0, "demand": 1}]})
    (outcome,) = twin.compare(world, ["fastest"])
    assert [event.time_s for event in outcome.events if event.kind == "connect"] == [
        pytest.approx(64, abs=0.01)
    ]
    assert "left out: 1 (link 1 is the first, with '0' in 'source_tq')" in world.warnings[0]


@pytest.mark.parametrize(
    ("ends", "said", "is_kept"),
    [
        ("ac", {"source_tq": 0.0, "target_tq": 0.9}, False),
        ("ac", {"source_tq": 0.9, "target_tq": 0}, False),
        ("ac", {"source_tq": 0.004, "target_tq": 0.01}, True),
        ("ab", {"source_tq": 0.9, "target_tq": 0}, True),  # b is offline, and measures nothing
        ("ab", {"source_tq": 0, "target_tq": 0}, False),
        ("ac", {"cost": 4096.0}, False),
        ("ac", {"cost": float("inf")}, False),
        ("ac", {"cost": 0}, True),
        ("ac", {"cost": 1, "properties": {"link_quality": 1, "neighbor_link_quality": 0}}, False),
        ("ac", {"cost": 1, "properties": {"status": "down"}}, False),
    ],
)
def test_what_a_snapshot_says_of_a_link(tmp_path, ends, said, is_kept):
    world = with_mesh(tmp_path, MESHVIEWER | {"links": [{"source": ends[0], "target": ends[1]} | said]})
    assert links_of(world) == ({ends} if is_kept else set())
    assert ("carry nothing" in "".join(world.warnings)) != is_kept


def test_a_dead_link_to_a_server_makes_no_gateway(tmp_path):
    links = [{"source": name, "target": "server", "source_tq": tq} for name, tq in (("a", 0), ("c", 1))]
    world = with_mesh(tmp_path, MESHVIEWER | {"links": links})
    assert gateways_of(world) == {"c"}
    assert "carry nothing" in "".join(world.warnings)


def test_a_repeated_node_counts_once(tmp_path):
    again = [node("b", is_online=True), node("c", 7.03, is_online=False)]
    world = with_mesh(tmp_path, MESHVIEWER | {"nodes": again + MESHVIEWER["nodes"]})
    assert dict(zip(world.aps.ids, world.aps.functional, strict=True)) == {"a": True, "b": False, "c": True}
    assert {frozenset(link) for link in links_of(world)} == {frozenset("ab"), frozenset("bc")}
    assert "count once: 'b', 'c'" in world.warnings[0]


@pytest.mark.parametrize("links", [{}, {"links": None}, {"links": []}])
def test_a_snapshot_may_have_no_links(tmp_path, links):
    world = with_mesh(tmp_path, {"nodes": MESHVIEWER["nodes"]} | links)
    assert (world.aps.ids, world.aps.functional.tolist()) == (("a", "b", "c"), [True, False, True])
    assert "gives no links" in "".join(world.warnings)


def test_the_manuals_two_snapshots_give_a_plan(tmp_path):
    """The storm takes out the node with the line to the outside, and its links leave the map."""

    def mesh(is_up):
        nodes = [node("server", is_online=True, is_gateway=True)] + [
            {"node_id": name, "location": {"latitude": 51.34, "longitude": lon}}
            | {"is_online": is_on, "clients": 3 * is_up}
            for name, lon, is_on in (("a", 12.38, is_up), ("b", 12.39, True))
        ]
        return json.dumps({"nodes": nodes, "links": MESHVIEWER["links"][:2] * is_up})

    (tmp_path / "before.json").write_text(mesh(is_up=True))
    (tmp_path / "now.json").write_text(mesh(is_up=False))
    example = re.search(r"aps: \{file: now[^`]*", (ROOT / "docs/network.md").read_text("utf-8"))[0]
    (outcome,) = twin.compare(scenario_from(yaml.safe_load(example), tmp_path).world, ["fastest"])
    assert ([sortie.stops for sortie in outcome.plan.sorties], outcome.unserved) == ([("a",)], {})


@pytest.mark.parametrize(("name", "count"), [("leipzig", 209), ("cologne_bonn", 257)])
def test_freifunk_as_published(data, name, count):
    path = data / f"networks/freifunk_{name}.meshviewer.json"
    document = json.loads(path.read_text())
    placed = {each["node_id"] for each in document["nodes"] if "latitude" in each.get("location", {})}
    placed -= {"n156"} if name == "cologne_bonn" else set()  # it gives a place near Berlin
    marked = {each["node_id"] for each in document["nodes"] if each["is_gateway"]}
    online = {each["node_id"] for each in document["nodes"] if each["is_online"]}
    links = {
        frozenset((each["source"], each["target"]))
        for each in document["links"]
        if all(each[f"{end}_tq"] for end in ("source", "target") if each[end] in online)
    }
    world = twin.load(snapshot(path))
    assert len(world.aps) == count
    assert len(world.backhaul.links) == sum(link <= placed and len(link) == 2 for link in links)
    assert gateways_of(world) == placed & marked.union(*(link for link in links if link & (marked - placed)))


def test_a_file_that_gives_two_lists_warns_once(tmp_path, caplog):
    (path := tmp_path / "mesh.json").write_text(json.dumps(MESHVIEWER))
    twin.load(snapshot(path, devices={"file": str(path), "defaults": {"demand": 1}}))
    assert caplog.text.count("rows skipped") == 1
