"""The main command, as a user runs it."""

import json
import subprocess
import sys

import pytest
import yaml

from tests.conftest import ROOT
from tests.twin.worlds import random_scenario, two_aps
from twin.run import main


@pytest.fixture
def run(tmp_path, capsys):
    def run(scenario, *flags):
        if isinstance(scenario, dict):
            (tmp_path / "case.yaml").write_text(yaml.safe_dump(scenario))
            scenario = tmp_path / "case.yaml"
        status = main(
            [str(scenario), "--out", str(tmp_path / "out"), "--json", "--no-plots", *map(str, flags)]
        )
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else (status, printed.err)

    return run


def test_a_saved_plan_flies_alone_to_the_same_figures(run, tmp_path):
    first = run(two_aps(), "--planner", "paper")
    assert first == json.loads((tmp_path / "out/result.json").read_text())
    again = run(two_aps(), "--plan", tmp_path / "out/paper/plan.json")
    assert [plan["metrics"] for plan in again["plans"]] == [first["plans"][0]["metrics"]]


def test_plans_of_one_name_stay_apart(run, tmp_path):
    run(two_aps(), "--planner", "paper")
    result = run(two_aps(), "--planner", "paper", "--plan", tmp_path / "out/paper/plan.json")
    assert [plan["name"] for plan in result["plans"]] == ["paper", "paper (2)"]


def test_an_unknown_planner_is_named_with_the_nearest(run):
    status, message = run(two_aps(), "--planner", "papr")
    assert (status, message) == (2, "error: --planner: there is no planner 'papr'. Did you mean 'paper'?\n")


def test_a_file_in_the_way_of_the_outputs_is_refused_and_kept(run, tmp_path):
    (tmp_path / "out").write_text("mine")
    assert run(two_aps())[0] == 2
    assert (tmp_path / "out").read_text() == "mine"


@pytest.mark.slow
def test_the_same_seed_gives_the_same_bytes_in_another_process(tmp_path):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(random_scenario(3, aps=12, devices=30)))
    written = []
    for out in (tmp_path / "one", tmp_path / "two"):
        command = [
            sys.executable,
            "-m",
            "twin.run",
            tmp_path / "case.yaml",
            "--out",
            out,
            "--iterations",
            "300",
        ]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
        written.append({path.relative_to(out): path.read_bytes() for path in out.rglob("*.*")})
    assert written[0] == written[1]
    assert {path.name for path in written[0]} >= {"result.json", "events.csv", "map.png", "mission.gif"}


def test_the_small_scenario_compares_three_plans(run):
    paper, exact, own = run(ROOT / "scenarios/small.yaml")["plans"]
    assert exact["metrics"]["distance_m"] == pytest.approx(paper["metrics"]["distance_m"])
    assert all("proved optimal" in note for note in exact["notes"])
    assert own["metrics"]["restored_share"] == 1


def test_lower_manhattan(run, data):
    (plan,) = run(data / "places/nyc/lower-manhattan.yaml", "--planner", "paper", "--iterations", 20)["plans"]
    assert round(100 * plan["metrics"]["restored_share"], 2) == 95.95
    assert [entry["reason"] for entry in plan["unserved"]] == ["out_of_range"] * 5
