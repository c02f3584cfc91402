"""Links between APs, and from devices to APs, as people have them."""

import pytest
from openpyxl import Workbook

import twin
from tests.conftest import ROOT
from tests.twin.worlds import ap, device, in_metres, plan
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
        ("# drawn in May, by the office, from memory\na,b\nc,b\n", {}),
        ("from,to\n# drawn in May, by the office, from memory\na,b,\nc,b\n", {}),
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
        ({"backhaul": {"links": "l.csv"}}, r"backhaul\.links: .*write `backhaul: \{file: PATH\}`"),
        *(({"backhaul": each}, "backhaul: needs to say where") for each in (True, "true", [["a", "b"]])),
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


@pytest.mark.parametrize("columns", [{}, {"range_m": "range_km"}])
def test_a_range_in_kilometres_is_doubted(tmp_path, columns):
    (tmp_path / "aps.csv").write_text("x,y,range_km\n1,2,0.5\n")
    aps = {"file": str(tmp_path / "aps.csv"), "defaults": DEFAULTS, "columns": columns}
    (warning,) = twin.load(in_metres({}) | {"aps": aps}).warnings
    assert "multiply it by 1000 to give metres, and call it range_m" in warning


def test_a_survey_replaces_the_ranges(tmp_path):
    (tmp_path / "survey.csv").write_text("AP,Device,dBm\nc,at-a,-70\nc,at-b,-80\n")
    world = twin.load(in_metres(SPOTS, radio={"links": str(tmp_path / "survey.csv")}))
    (outcome,) = twin.compare(world, ["fastest"])
    assert world.radio.roaming
    assert (outcome.plan.sorties[0].stops, outcome.unserved) == (("c",), {"at-c": "out_of_range"})
    with pytest.raises(twin.InputError, match="has no link to it"):
        twin.simulate(world, plan("a", **{"at-a": "a"}))


def with_numbers(path):
    """The APs are 1 to 3 and the devices 1 to 4. Returns the links as (device, AP), and the warnings."""
    aps, devices = [ap(n, n, 0) for n in (1, 2, 3)], [device(n, n, 0) for n in (1, 2, 3, 4)]
    world = twin.load(in_metres({}, radio={"links": str(path)}) | {"aps": aps, "devices": devices})
    survey = world.radio.survey
    return {(d + 1, a + 1) for d, a in zip(survey.device, survey.ap, strict=True)}, world.warnings


@pytest.mark.parametrize(
    "text",
    [
        "site,client\n1,2\n1,3\n",
        "access_point,device\n1,2\n1,3\n",
        "Survey of May\nClient ID,Access Point,channel\n2,1,1\n3,1,1\n",
        "mast,user\n1,2\n1,3\n",
        "device,ap\n2.0,1.0\n3.00,1.0\n",
        "dB;site;client;km\n2,5;1,0;2,0;0,1\n2,5;1,0;3,0;0,1\n",
    ],
)
def test_numbered_devices_and_aps_are_told_apart(tmp_path, text):
    (tmp_path / "survey.csv").write_text(text)
    assert with_numbers(tmp_path / "survey.csv") == ({(2, 1), (3, 1)}, ())


def test_ids_that_only_one_list_has_tell_the_order(tmp_path):
    (tmp_path / "survey.csv").write_text("1,2\n1,4\n2,4\n3,4\n")
    assert with_numbers(tmp_path / "survey.csv") == ({(2, 1), (4, 1), (4, 2), (4, 3)}, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("one,other\n1,2\n1,3\n", r"'one', 'other' can be paired in more than one way.*`columns: \{device"),
        ("1,2\n1,3\n", "'column 1', 'column 2' can be paired"),
        ("client,first,second\n4,1,\n4,2,\n4,3,\n3,1,2\n", "'first', 'second' can be paired"),
        ("device,ap\n1,2\n1,2,3\n", "row 3: has 3 cells, but the header has 2"),
        ("device,ap,ap\n1,2,3\n", "row 1: more than one column is called 'ap'"),
    ],
)
def test_a_survey_that_is_in_doubt_is_refused(tmp_path, text, message):
    (tmp_path / "survey.csv").write_text(text)
    with pytest.raises(twin.InputError, match=rf"survey\.csv.*{message}"):
        with_numbers(tmp_path / "survey.csv")


@pytest.mark.parametrize(
    ("text", "links", "words"),
    [
        ("device,ap\n", set(), "gives no links"),
        ("[]", set(), "gives no links"),
        ("device,ap,\n4,1,2\n", {(4, 1)}, "beyond the header, which are not read: 1 (row 2"),
        ("client,site\n8,9\n4,9\n4,1\n", {(4, 1)}, ": 2 (row 2 is the first)"),
        ("8,9\n4,1\n", {(4, 1)}, ": 1 (row 1 is the first)"),
        ("device,ap\n1.000,1\n4,1\n", {(4, 1)}, "They name '1.000'"),
    ],
)
def test_what_a_survey_loses_is_told(tmp_path, text, links, words):
    (tmp_path / "survey.csv").write_text(text)
    found, (warning,) = with_numbers(tmp_path / "survey.csv")
    assert found == links
    assert words in warning


def test_cells_beside_a_sheets_table_are_told(tmp_path):
    book = Workbook()
    for row in (["site", "client"], [1, 2, 3]):
        book.active.append(row)
    book.save(tmp_path / "survey.xlsx")
    links, (warning,) = with_numbers(tmp_path / "survey.xlsx")
    assert links == {(2, 1)}
    assert "beyond the header" in warning


@pytest.mark.parametrize(("listed", "linked"), [("\xe9", "e\u0301"), ("e\u0301", "\xe9"), ("7.0", "7")])
def test_an_id_matches_in_another_spelling(tmp_path, listed, linked):
    (tmp_path / "links.csv").write_text(f"from,to\n{linked},b\n", "utf-8")
    backhaul = {"file": str(tmp_path / "links.csv"), "links": [[linked, "c"]], "gateways": [linked]}
    world = twin.load(in_metres({listed: (1, 0), "b": (2, 0), "c": (3, 0)}, backhaul=backhaul))
    assert (links_of(world), gateways_of(world)) == ({f"{listed}b", f"{listed}c"}, {listed})
    assert not world.warnings


def test_ids_that_differ_only_in_spelling_stay_apart():
    spots = {"1": (1, 0), "1.0": (2, 0), "b": (3, 0)}
    assert links_of(twin.load(in_metres(spots, backhaul={"links": [["1.0", "b"]]}))) == {"1.0b"}


def test_backhaul_with_no_range_is_doubted():
    scenario = in_metres(SPOTS, radio={}, backhaul={"range_m": 200, "gateways": "a"})
    scenario["aps"][0]["range_m"], scenario["aps"][1]["capacity"] = 50, 0
    (warning,) = twin.load(scenario).warnings
    assert "links: 'c'. Add `radio: {range_m: NUMBER}`" in warning
    assert not twin.load(scenario | {"radio": {"links": [["at-a", "a"]]}}).warnings


@pytest.mark.parametrize(
    ("column", "works", "dead"),
    [
        ("Quality (%)", "10", "0"),
        ("LQ", "0,5", "0,0"),
        ("tq", "1.0E-02", "0.0E+00"),
        ("Status", "", " Down"),
        ("active", "yes", "FALSE"),
    ],
)
def test_what_a_table_says_of_a_link(tmp_path, column, works, dead):
    text = f"from;to;{column}\na;b;{works}\nb;c;{dead}\n"
    world = with_file(tmp_path, text)
    assert (links_of(world), "left out: 1 (row 3" in world.warnings[0]) == ({"ab"}, True)
    assert links_of(with_file(tmp_path, text, where={column: [works, dead]})) == {"ab", "bc"}


def test_check_names_the_single_points_of_failure(capsys):
    assert check.main([str(ROOT / "scenarios/mesh.yaml")]) == 0
    assert (
        "exchange: 880 people, 100% of the weight\n  ridge: 590 people, 67% of the weight"
        in capsys.readouterr().out
    )


def test_a_where_that_keeps_nothing_says_which_column_has_its_values(tmp_path):
    world = with_file(tmp_path, "from,to,kind,band\na,b,radio,5\nb,c,fibre,\n", where={"band": "Fibre"})
    assert "The column 'kind' has 'Fibre'" in world.warnings[0]
    (tmp_path / "aps.csv").write_text("x,y,kind,band\n1,2,radio,5\n")
    aps = {"file": str(tmp_path / "aps.csv"), "defaults": DEFAULTS, "where": {"kind": 5.0}}
    assert "The column 'band' has '5.0'" in twin.load(in_metres({}) | {"aps": aps}).warnings[0]
