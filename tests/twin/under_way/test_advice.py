"""Keep going or change course: what the commands answer from a state."""

import json
from pathlib import Path

import pytest
import yaml

import twin
from tests.twin.under_way.states import (
    LINE,
    in_the_air,
)
from tests.twin.worlds import in_metres, plan, world_of
from twin import check, run, sweep
from twin.report.text.advice import order_lines
from twin.study.advice import advice_of


def from_command(tmp_path, main, scenario, state, *flags):
    for name, keys in (("scenario", scenario), ("now", state)):
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(keys))
    flags = (
        [*flags, "--iterations", "300", "--no-plots", "--out", str(tmp_path)]
        if main is not check.main
        else flags
    )
    assert main([str(tmp_path / "scenario.yaml"), "--from", str(tmp_path / "now.yaml"), *flags]) == 0


@pytest.mark.parametrize(
    ("stops", "action", "opening"),
    [
        ("bac", "change_course", "Change course: fastest cuts the mean time offline by 3 min 54 s (47.5%)."),
        ("ac", "change_course", "Change course: fastest brings back 5.26% more of the weight."),
        ("acb", "keep_going", "Keep going: no other plan is better."),
    ],
)
def test_the_answer_comes_first(tmp_path, capsys, stops, action, opening):
    """By a, c and b they are on at 210, 280 and 500 s. By b, a and c, at 470, 540 and 260 s."""
    state = {"time_s": 100, "plan": plan(stops).to_json()}
    from_command(tmp_path, run.main, in_metres(LINE), state, "--planner", "fastest")
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["advice"]["action"], [each["name"] for each in result["plans"]]) == (
        action,
        ["current", "fastest"],
    )
    text = " ".join(capsys.readouterr().out.split())
    assert text.partition("1 UAV, seed 0 ")[2].startswith(opening)
    assert ("uav-1: a, c, b, land at base (was: " in text) == (action == "change_course")


def test_a_plan_that_cannot_go_on_as_written_is_never_kept():
    """The lost UAV's stop goes to the other, which is as good as any new plan."""
    world = world_of(in_metres(LINE, {"count": 2}, events=[{"at_s": 200, "ap_dead": "b"}]))
    current = {"sorties": [{"uav": "uav-1", "stops": ["a", "c"]}, {"uav": "uav-2", "stops": ["b"]}]}
    uavs = [{"id": "uav-2", "lost": True}, in_the_air(900, 0)]
    state = twin.load_state({"time_s": 100, "uavs": uavs, "plan": current}, world)
    advice = advice_of(outcomes := twin.compare(world, ["current", "fastest"], state=state, iterations=300))
    assert twin.summary(outcomes).startswith("Change course: the current plan cannot go on as written")
    assert {uav: [each["stops"] for each in now] for uav, (_, now) in advice.changes().items()} == {
        "uav-1": [["a", "c", "b"]],
        "uav-2": [],
    }
    assert (advice.to_json()["action"], advice.to_json()["plan"]) == ("change_course", "current")


def test_a_run_never_replaces_the_plan_that_its_state_names(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("line.yaml").write_text(yaml.safe_dump(in_metres(LINE)))
    Path("now.yaml").write_text("time_s: 300\nrestored: [a]\nplan: outputs/line/fastest/plan.json")
    flags = ["line.yaml", "--planner", "fastest", "--iterations", "100", "--no-plots"]
    assert run.main(flags) == 0
    flown = Path("outputs/line/fastest/plan.json").read_text()
    assert run.main([*flags, "--from", "now.yaml"]) == 0
    assert Path("outputs/line/from-300s/current/plan.json").is_file()
    assert run.main([*flags, "--from", "now.yaml", "--out", "outputs/line"]) == 2
    assert Path("outputs/line/fastest/plan.json").read_text() == flown
    for path, kind in (("", "folder"), ("result.json", "result"), ("fastest/plan.json", "plan")):
        assert run.main([*flags, "--from", f"outputs/line/{path}"]) == 2
        assert f"is a {kind}, not a state" in capsys.readouterr().err


def test_a_gain_under_1_percent_is_not_worth_new_orders():
    world = world_of(in_metres({"a": (1000, 0), "b": (1020, 0)}))
    state = twin.load_state({"time_s": 100, "plan": plan("ba").to_json()}, world)
    assert twin.summary(twin.compare(world, state=state)).startswith(
        "Keep going: paper would gain only 1 s (0.5%)"
    )


def test_runs_a_sweep_and_a_check_from_a_state(tmp_path, capsys):
    scenario = in_metres(LINE, uncertainty={"service_cv": 0.2})
    state = {"time_s": 100, "restored": {"a": 90}, "uavs": [in_the_air(1000, 0)]}
    from_command(
        tmp_path,
        sweep.main,
        scenario,
        state,
        "--vary",
        "fleet.0.count=1,2",
        "--runs",
        "20",
        "--planner",
        "fastest",
    )
    one, two = (row["plans"][0] for row in json.loads((tmp_path / "result.json").read_text())["rows"])
    assert (one["metrics"]["last_s"], two["metrics"]["last_s"]) == (390, 260)
    assert two["runs"]["last_s"]["p5"] < 260 < two["runs"]["last_s"]["p95"] < 300
    from_command(tmp_path, check.main, scenario, state)
    assert "uav-1: in the air, 1.00 km from base, with 90%" in capsys.readouterr().out


def test_a_dead_ap_is_no_way_out(tmp_path, capsys):
    """In a ring of three, b has two ways to the gateway a, until c is dead."""
    backhaul = {"gateways": ["a"], "links": [["a", "c"], ["c", "b"], ["a", "d"], ["d", "b"]]}
    scenario = in_metres(LINE | {"d": (0, 900)}, backhaul=backhaul)
    for dead, weights in (([], {"a": 20, "c": 9, "b": 1, "d": 1}), (["c"], {"a": 11, "d": 2, "b": 1})):
        from_command(tmp_path, check.main, scenario, {"time_s": 1, "dead": dead}, "--json")
        points = json.loads(capsys.readouterr().out)["backhaul"]["single_points_of_failure"]
        assert {point["ap"]: point["weight"] for point in points} == weights


def test_long_orders_give_their_start_and_the_first_change():
    world = world_of(
        in_metres(
            {name: (1000 * n, 0) for n, name in enumerate("abcdefghij", 1)}, {"count": 2, "battery_wh": 5000}
        )
    )
    sorties = [{"uav": "uav-1", "stops": list("abcdejihg")}, {"uav": "uav-2", "stops": ["f"]}]
    state = twin.load_state(
        {"time_s": 100, "uavs": [{"id": "uav-2", "lost": True}], "plan": {"sorties": sorties}}, world
    )
    assert order_lines(twin.compare(world, ["current", "fastest"], state=state, iterations=2000)) == [
        "uav-1: a, b, c, d, 6 more stops, land at base (first change, at step 6: f in place of j)",
        "uav-2: lost",
        "The flight sheet of fastest has every stop.",
    ]
