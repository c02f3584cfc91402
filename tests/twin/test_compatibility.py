"""Files saved by a release open whole, and they and seeded plans give what they gave then."""

import json

import pytest

import twin
from tests.conftest import ROOT
from tests.twin.flown import write_hills
from tests.twin.sim.test_separation_properties import crowded_scenario
from tests.twin.worlds import random_plan, stormy_scenario
from twin.run import main

FIXTURES = ROOT / "tests/fixtures"
WORDING = ("notes", "problems")


def assert_holds(now, then, place="result"):
    """Keys may be added, but none is lost or changed."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}.{key}"
            if key not in WORDING:
                assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}.{index}")
    else:
        assert now == (pytest.approx(then, abs=1e-6, rel=1e-6) if isinstance(then, float) else then), place


def test_a_saved_scenario_and_plan_give_the_saved_result(tmp_path):
    folder = FIXTURES / "version-1"
    saved = json.loads((folder / "result.json").read_text())
    (tmp_path / "embedded.json").write_text(json.dumps(saved["plans"][0]["plan"]))
    for plan in (folder / "plan.json", tmp_path / "embedded.json"):
        flags = ["--plan", str(plan), "--runs", "5", "--no-plots", "--out", str(tmp_path)]
        assert main([str(folder / "scenario.yaml"), *flags]) == 0
        assert_holds(json.loads((tmp_path / "result.json").read_text()), saved)


@pytest.mark.parametrize(
    ("scenario", "state", "figures", "tolerance"),
    [
        ("scenario.yaml", "version-1/state.json", "result.json", 1e-6),
        ("scenario.yaml", "version-2/state.json", "result.json", 1e-6),
        # With separation, in a leg with acceleration, a service and a swap.
        ("apart.yaml", "version-1/apart-state.json", "apart-metrics.json", 1e-6),
        # The same from a typed start, which version 1 did not keep, so that it cannot be flown again.
        ("apart.yaml", "version-1/typed-start-state.json", "typed-start-metrics.json", 0.01),
        ("apart.yaml", "version-2/typed-start-state.json", "typed-start-metrics.json", 1e-6),
    ],
)
def test_a_saved_state_goes_on_to_the_saved_result(scenario, state, figures, tolerance, tmp_path):
    """Also once it is stopped and saved again."""
    saved, state = json.loads((FIXTURES / "version-1" / figures).read_text()), FIXTURES / state
    metrics = saved["plans"][0]["metrics"] if "plans" in saved else saved
    common = [str(FIXTURES / "version-1" / scenario), "--planner", "current", "--no-plots"]
    until_s = json.loads(state.read_text())["time_s"] + 10
    assert (
        main([*common, "--from", str(state), "--until", str(until_s), "--out", str(tmp_path / "again")]) == 0
    )
    for start in (state, tmp_path / "again/current/state.json"):
        assert main([*common, "--from", str(start), "--out", str(tmp_path / "out")]) == 0
        result = json.loads((tmp_path / "out/result.json").read_text())
        assert not any("typed." in text for text in result["warnings"])
        for name, value in metrics.items():
            assert result["plans"][0]["metrics"][name] == (value and pytest.approx(value, rel=tolerance)), (
                name
            )


def test_a_saved_state_keeps_its_log_where_its_last_plan_alone_leads_to_it_too():
    """A UAV waited for its time, and its sortie was called off at 10 s."""
    folder = FIXTURES / "version-1"
    state = twin.load_state(folder / "called-off-state.json", twin.load(folder / "apart.yaml"))
    assert [row.time_s for row in state.events if row.kind == "hold"] == [0]


def figures_of(scenario, seed, count=None):
    """A seeded plan in a scenario with faults: once as forecast, and in two runs."""
    world = twin.load(scenario)
    result = twin.simulate(world, random_plan(world, seed), runs=2).to_json()
    means = [result["runs"][name]["mean"] for name in ("restored_share", "mean_offline_s", "energy_wh")]
    reasons = " ".join(sorted({each["reason"] for each in result["unserved"]}))
    figures = [*result["metrics"].values(), *result["incidents"].values()][:count]
    return [*figures, *means, len(result["problems"]), reasons]


@pytest.mark.slow
def test_given_plans_fly_as_they_did_in_the_first_release():
    """Left out are the seeds on which that release's result has been corrected.

    There it stranded a UAV, lost one to the wind or to an empty battery, or (on one seed) stopped
    watching a UAV's charge at the first corner of its first leg.
    """
    recorded = json.loads((FIXTURES / "release-1/flights.json").read_text())
    assert len(recorded) > 200
    for seed, figures in recorded.items():
        scenario = stormy_scenario(int(seed)) | {"replan": False}
        assert_holds(figures_of(scenario, int(seed), count=17), figures, f"seed {seed}")


@pytest.mark.slow
def test_given_plans_fly_as_they_did_in_the_second_release(tmp_path):
    """With repairs, and on odd seeds with separation and perhaps terrain."""
    recorded = json.loads((FIXTURES / "release-2/flights.json").read_text())
    assert len(recorded) > 100
    hills = write_hills(tmp_path / "hills.tif")
    for seed, figures in zip(map(int, recorded), recorded.values(), strict=True):
        scenario = crowded_scenario(seed, hills) if seed % 2 else stormy_scenario(seed)
        assert_holds(figures_of(scenario, seed), figures, f"seed {seed}")
