"""Links between APs, and from devices to APs, as people have them."""

import json

import pytest

import twin
from tests.conftest import ROOT
from tests.twin.worlds import in_metres, plan
from twin import check

SPOTS = {"a": (100, 0), "b": (200, 0), "c": (400, 0)}
DEFAULTS = {"capacity": 50, "reactivation_wh": 10}


def links_of(world):
    return {"".join(world.aps.ids[ap] for ap in link) for link in world.backhaul.links.tolist()}


def gateways_of(world):
    return {
        name for name, is_gateway in zip(world.aps.ids, world.backhaul.gateway, strict=True) if is_gateway
    }


def with_file(tmp_path, text, name="links.csv", **keys):
    (tmp_path / name).write_text(text, "utf-8")
    return twin.load(in_metres(SPOTS, backhaul={"file": str(tmp_path / name), "gateways": ["a"]} | keys))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("from,to\na,b\nc,b\n", {}),
        ("a,b\nc,b\n", {}),
        ("km;near;far\n1;a;b\n2;b;c\n", {}),
        ("\ufeffOur links\r\n\r\nSource ; Target;km\r\n a ;b;1,5\r\n# checked in May\r\nb;c;2\r\n", {}),
        (
            "x\ty\tstatus\na\tb\tup\nb\tc\tUp\na\tc\tplanned",
            {"columns": {"from": "x", "to": "y"}, "where": {"status": "up"}},
        ),
        ('[{"from": "a", "to": "b"}, {"from": "b", "to": "c"}]', {}),
        (
            '{"nodes": [], "links": [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]}',
            {},
        ),
    ],
)
def test_any_table_of_links(tmp_path, text, keys):
    world = with_file(tmp_path, text, **keys)
    assert (links_of(world), world.warnings) == ({"ab", "bc"}, ())


def test_unknown_nodes_loops_repeats_and_plans_are_told(tmp_path):
    world = with_file(tmp_path, "from,to,status\na,b,\nb,a,\nc,c,\nb,z,\nb,c,planned\n")
    assert links_of(world) == {"ab", "bc"}
    told = "\n".join(world.warnings)
    for words in (
        "'planned' count like the rest: 1",
        "(row 5 is the first). They name 'z'",
        "itself, which are left out: 1 (row 4",
        "count once: 1 (row 3",
    ):
        assert words in told


def test_a_range_links_the_aps_within_it():
    world = twin.load(in_metres(SPOTS, backhaul={"range_m": 200}))
    assert links_of(world) == {"ab", "bc"}
    assert "no AP is a gateway" in world.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"backhaul": {"links": [["a", "bb"]]}}, r"backhaul\.links\.0: unknown AP 'bb'\. Did you mean 'b'"),
        ({"backhaul": {"links": [["a", "b", "c"]]}}, r"backhaul\.links\.0: is no link"),
        ({"backhaul": {"gateways": ["a"]}}, "Give `links`, `file` or `range_m`"),
        ({"backhaul": {"links": [], "gateways": ["z"]}}, r"gateways\.0: unknown AP 'z'"),
        ({"backhaul": "missing.csv"}, r"backhaul: missing\.csv"),
        ({"radio": {"links": [["nobody", "a"]]}}, r"radio\.links\.0: unknown device 'nobody'"),
        ({"radio": {"shadows": True}}, "Add `terrain`"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(in_metres(SPOTS) | keys)


def test_a_table_with_no_such_header_is_refused(tmp_path):
    with pytest.raises(twin.InputError, match=r"no header names from and to.*'one', 'other'"):
        with_file(tmp_path, "one,other,owner\na,b,c\n")


def test_a_gateway_column_of_addresses_is_not_read(tmp_path):
    (tmp_path / "aps.csv").write_text("x,y,gateway,range_m\n1,2,10.0.0.1,far\n")
    world = twin.load(in_metres({}) | {"aps": {"file": str(tmp_path / "aps.csv"), "defaults": DEFAULTS}})
    assert ["is not read" in text for text in world.warnings] == [True, True]


def test_a_survey_replaces_the_ranges(tmp_path):
    (tmp_path / "survey.csv").write_text("AP,Device,dBm\nc,at-a,-70\nc,at-b,-80\n")
    world = twin.load(in_metres(SPOTS, radio={"links": str(tmp_path / "survey.csv")}))
    (outcome,) = twin.compare(world, ["fastest"])
    assert world.radio.roaming
    assert (outcome.plan.sorties[0].stops, outcome.unserved) == (("c",), {"at-c": "out_of_range"})
    with pytest.raises(twin.InputError, match="has no link to it"):
        twin.simulate(world, plan("a", **{"at-a": "a"}))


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


@pytest.mark.parametrize(("name", "count"), [("leipzig", 209), ("cologne_bonn", 257)])
def test_freifunk_as_published(data, name, count):
    path = data / f"networks/freifunk_{name}.meshviewer.json"
    document = json.loads(path.read_text())
    placed = {each["node_id"] for each in document["nodes"] if "latitude" in each.get("location", {})}
    placed -= {"n156"} if name == "cologne_bonn" else set()  # it gives a place near Berlin
    marked = {each["node_id"] for each in document["nodes"] if each["is_gateway"]}
    links = {frozenset((each["source"], each["target"])) for each in document["links"]}
    world = twin.load(snapshot(path))
    assert len(world.aps) == count
    assert len(world.backhaul.links) == sum(link <= placed and len(link) == 2 for link in links)
    assert gateways_of(world) == placed & marked.union(*(link for link in links if link & (marked - placed)))


def test_check_names_the_single_points_of_failure(capsys):
    assert check.main([str(ROOT / "scenarios/mesh.yaml")]) == 0
    assert (
        "exchange: 880 people, 100% of the weight\n  ridge: 590 people, 67% of the weight"
        in capsys.readouterr().out
    )
