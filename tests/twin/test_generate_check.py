import json
from pathlib import Path

import pytest

from twin import check, generate
from twin.inputs import load_plan, load_scenario

SCENARIOS = Path(__file__).parents[2] / "scenarios"


@pytest.mark.parametrize(("depot", "at_m"), [("peripheral", (-2500, -2500)), ("central", (0, 0))])
def test_generate_writes_the_shipped_scenarios(tmp_path, depot, at_m):
    out = tmp_path / "new" / "town.yaml"
    flags = ["--devices", "400", "--aps", "36", "--clusters", "5", "--depot", depot, "--out", str(out)]
    assert generate.main(flags) == 0
    _editor_hint, shipped = (SCENARIOS / f"{depot}.yaml").read_text().split("\n", 1)
    assert out.read_text() == shipped
    world = load_scenario(out).world
    assert (len(world.devices), len(world.aps), len(world.uavs)) == (400, 36, 2)
    assert (world.depots.points, world.radio.range_m, world.tightness) == ([at_m], 450, 0.85)


def test_generate_writes_nothing_that_would_not_load(tmp_path, capsys):
    assert (
        generate.main(["--devices", "9", "--aps", "2", "--clusters", "3", "--out", f"{tmp_path}/a.yaml"]) == 2
    )
    assert "Set clusters to 2" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_small_scenario_brings_its_plan():
    scenario = load_scenario(SCENARIOS / "small.yaml")
    assert scenario.planners == ("paper", "paper-milp")
    assert [load_plan(file, scenario.world).name for file in scenario.plan_files] == ["clinic-first"]


@pytest.fixture
def town(tmp_path):
    (tmp_path / "people.csv").write_text("Name,X,Y,N\nnear,10,0,3\nlost,,0,1\nfar\x1b,50,0,1\n")
    (tmp_path / "town.yaml").write_text(
        "unit_m: 10\nradio: {range_m: 100}\n"
        "aps: [{x: 0, y: 0, capacity: 5, reactivation_wh: 1},\n"
        "      {x: 50, y: 0, capacity: 5, reactivation_wh: 1, state: destroyed}]\n"
        "devices: {file: people.csv, columns: {id: Name, weight: N}, defaults: {demand: 2}}\n"
    )
    return str(tmp_path / "town.yaml")


def test_check_says_what_was_read(town, capsys):
    assert check.main([town]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "APs: 2 (1 disconnected, 1 destroyed)" in lines
    assert "  columns: id from 'Name', x from 'X', y from 'Y', weight from 'N'" in lines
    assert "  skipped row 3: no position: 'X' is blank" in lines
    assert lines[-1] == "Devices with no usable AP in range: 1 (25.00% of the weight): 'far\\x1b'"


def test_check_json_keeps_the_scenarios_coordinates(town, capsys):
    assert check.main([town, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["devices"][0] == {"id": "near", "x": 10, "y": 0, "demand": 2, "weight": 3}
    assert [ap["state"] for ap in result["aps"]] == ["disconnected", "destroyed"]
    assert result["skipped"] == [{"file": "people.csv", "row": 3, "reason": "no position: 'X' is blank"}]


def test_check_exits_with_2_on_bad_input(tmp_path, capsys):
    assert check.main([str(tmp_path / "absent.yaml"), "--json"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, "absent.yaml: cannot be read" in printed.err) == ("", True)


def test_check_takes_changes_as_a_run_does(town, capsys):
    assert check.main([town, "--json", "--set", "radio.range_m=500", "--set", "name=Wide"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["scenario"], result["out_of_range"]) == ("Wide", [])
    assert check.main([town, "--set", "radio.rnage_m=500"]) == 2
    assert "--set radio.rnage_m=500: unknown key" in capsys.readouterr().err
