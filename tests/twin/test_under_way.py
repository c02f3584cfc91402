"""A mission under way: pausing and going on, typed states, and the advice."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

import twin
from tests.conftest import ROOT
from tests.twin.flown import flights_of, sampled_conflicts, write_hills
from tests.twin.meshes import with_mesh
from tests.twin.sim.test_separation_properties import crowded_scenario
from tests.twin.worlds import in_metres, plan, random_plan, stormy_scenario, two_aps, world_of
from twin import check, run, sweep
from twin.inputs import load_scenario
from twin.model.state import FlightPhase
from twin.report.text.advice import order_lines
from twin.study.advice import advice_of

PLANNERS = ("fastest", "paper", "finish", "shortest")


def worked_world(**keys):
    return world_of(two_aps(**keys))


def worked_state(charge, **uav):
    return {
        "time_s": 300,
        "restored": {"a": 210},
        "uavs": [{"id": "uav-1", "x": 300, "y": 180, "charge": charge} | uav],
    }


def on_s(outcome):
    return {event.ap: event.time_s for event in outcome.events if event.kind == "ap_on"}


@pytest.mark.parametrize("committed", [{}, {"next": "b"}])
@pytest.mark.parametrize("candidate", [*PLANNERS, "paper-milp"])
@pytest.mark.parametrize(("charge", "b_s", "distance_m"), [(0.8, 470, 7200), ("30%", 904.93, 13_498.57)])
def test_the_worked_case(charge, b_s, distance_m, candidate, committed):
    state = twin.load_state(worked_state(charge, **committed), world := worked_world())
    (outcome,) = twin.compare(world, [candidate], state=state, iterations=200)
    assert on_s(outcome) == pytest.approx({"a": 210, "b": b_s}, abs=0.005)
    assert outcome.metrics.mean_offline_s == pytest.approx((210 + 3 * b_s) / 4, abs=0.005)
    assert (outcome.metrics.distance_m, outcome.metrics.aps_reactivated) == pytest.approx((distance_m, 2))
    assert outcome.flyable or candidate.startswith("paper")
    if candidate == "fastest":
        assert (210 + 3 * 470) / 4 - 1e-3 <= outcome.bound_s <= outcome.metrics.mean_offline_s


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_hills(tmp_path_factory.mktemp("terrain") / "hills.tif")


def resumed_from_file(world, outcome, folder):
    twin.save(world, [outcome], folder, plots=False)
    return twin.load_state(folder / outcome.name / "state.json", world)


def rows(events):
    events = sorted(
        events,
        key=lambda event: (event.uav, event.device, event.ap * (not event.uav), event.kind == "replan"),
    )
    words = [[each for each in event if isinstance(each, str)] + [event.sortie] for event in events]
    return words, [each for event in events for each in event if isinstance(each, float)]


def check_pauses(seed, hills, folder, count=2):
    scenario = crowded_scenario(seed, hills) if seed % 2 else stormy_scenario(seed)
    world = world_of(with_mesh(scenario, seed) if seed % 5 == 0 else scenario)
    candidate = (
        twin.Plan("own", random_plan(world, seed).sorties) if seed % 3 == 0 else PLANNERS[seed // 2 % 4]
    )
    (whole,) = twin.compare(world, [candidate], iterations=100)
    times_s, rng, phases = (
        np.unique([event.time_s for event in whole.events]),
        np.random.default_rng(seed),
        set(),
    )
    in_a_queue = [
        np.searchsorted(times_s, event.time_s) + 1 for event in whole.events if event.kind == "wait"
    ]
    for at in [*rng.integers(len(times_s), size=count), *in_a_queue[-1:]]:
        at_s = times_s[at] - rng.choice([0, 0.5, 0.5]) * (times_s[at] - times_s[max(0, at - 1)])
        (paused,) = twin.compare(world, [candidate], iterations=100, until_s=float(at_s))
        state = resumed_from_file(world, paused, folder)
        (rest,) = twin.compare(world, ["current"], state=state)
        (words, figures), (whole_words, whole_figures) = rows(rest.events), rows(whole.events)
        assert words == whole_words, (seed, at_s)
        assert figures == pytest.approx(whole_figures, abs=1e-4), (seed, at_s)
        phases |= {uav.phase for uav in state.uavs}
    return phases


@pytest.mark.slow
def test_from_a_saved_file_the_log_is_that_of_the_whole_run(hills, tmp_path):
    assert set().union(*(check_pauses(seed, hills, tmp_path) for seed in range(40))) == set(FlightPhase)


def check_new_plans(seed, hills, folder):
    """From a saved state, and from the same one as if it had been typed."""
    scenario = crowded_scenario(seed, hills) if seed % 2 else stormy_scenario(seed)
    world = world_of((with_mesh(scenario, seed) if seed % 3 == 0 else scenario) | {"events": None})
    (paused,) = twin.compare(
        world, ["paper"], iterations=50, until_s=float(np.random.default_rng(seed).uniform(1, 500))
    )
    saved = resumed_from_file(world, paused, folder)
    keys = json.loads((folder / "paper/state.json").read_text()) | {"saved": None}
    for state in (saved, twin.load_state(keys, world)):
        outcomes = twin.compare(world, ["current", *PLANNERS], state=state, iterations=300)
        fastest = outcomes[1]
        for outcome in outcomes:
            assert outcome.flyable or outcome.name in ("current", "paper"), (outcome.name, outcome.problems)
            assert not outcome.incidents.uavs_lost
            assert not (world.separation and state is saved and outcome.incidents.conflicts)
            if fastest.bound_s and outcome.metrics.restored_share >= fastest.metrics.restored_share:
                assert fastest.bound_s <= outcome.metrics.mean_offline_s + 1e-6


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_new_plans_from_a_state_are_flyable_and_above_the_bound(seed, hills, tmp_path):
    check_new_plans(seed, hills, tmp_path)


def in_the_air(x, y, charge=0.9, name="uav-1", **keys):
    return {"id": name, "x": x, "y": y, "charge": charge} | keys


def flown_from(scenario, candidate="fastest", time_s=100, **keys):
    world = world_of(scenario)
    state = twin.load_state({"time_s": time_s} | keys, world)
    return twin.compare(world, [candidate], state=state, iterations=300)[0], "\n".join(state.history.warnings)


LINE = {"a": (1000, 0, 9), "b": (-2000, 0), "c": (1200, 0, 9)}


@pytest.mark.parametrize("candidate", [*PLANNERS, plan("acb"), lambda world: plan("a", "cb")])
def test_every_plan_keeps_next_first(candidate):
    outcome, _ = flown_from(in_metres(LINE), candidate, uavs=[in_the_air(500, 0, next=["b"])])
    assert (outcome.plan.sorties[0].stops[0], on_s(outcome)["b"], len(on_s(outcome))) == (
        "b",
        100 + 125 + 60,
        3,
    )


@pytest.mark.parametrize("candidate", ["fastest", "paper", plan("a")])
@pytest.mark.parametrize(("charge", "a_s"), [(0.3, 100 + 50 + 60), (0.25, 100 + 120 + 50 + 60)])
def test_on_the_ground_it_swaps_first_only_if_it_has_to(charge, a_s, candidate):
    """The sortie takes 28.7 Wh, and the reserve is 100 of 500."""
    outcome, _ = flown_from(in_metres({"a": (1000, 0)}), candidate, uavs=[{"id": "uav-1", "charge": charge}])
    assert (on_s(outcome), outcome.flyable) == ({"a": a_s}, True)


def test_a_service_goes_on_and_a_stock_is_as_typed():
    uavs = [{"id": "uav-1", "servicing": "a", "since_s": 80, "charge": 0.24}]
    outcome, _ = flown_from(in_metres(LINE), uavs=uavs, depots=[{"id": "base", "spare_batteries": 0}])
    assert on_s(outcome) == {"a": 140}


@pytest.mark.parametrize("candidate", [*PLANNERS, "current"])
def test_a_service_that_the_charge_cannot_finish_is_still_to_do(candidate):
    """Too little is spare for the hover. Home, a swap, out and the service take 50, 120, 50 and 60 s."""
    uavs = [{"id": "uav-1", "servicing": "a", "charge": 0.23}]
    outcome, told = flown_from(in_metres({"a": (1000, 0)}), candidate, uavs=uavs, plan={"sorties": []})
    assert (on_s(outcome), "break it off now: 'uav-1'" in told) == ({"a": 380}, True)
    assert (outcome.bound_s or 0) <= 380


def test_a_uav_over_an_ap_inside_a_zone_gets_out():
    zone = {"polygon": [[900, -100], [1100, -100], [1100, 100], [900, 100]]}
    outcome, _ = flown_from(in_metres(LINE, no_fly=[zone]), uavs=[in_the_air(1000, 0)])
    assert (set(on_s(outcome)), outcome.incidents.uavs_lost) == ({"b", "c"}, 0)


def test_a_wind_with_no_direction_blows_as_forecast():
    world = world_of(in_metres(LINE, wind={"speed_m_s": 3, "from_deg": 270}))
    wind = twin.load_state({"time_s": 1, "wind": {"speed_m_s": 7}}, world).wind
    assert (wind.speed_m_s, wind.from_deg) == (7, 270)


@pytest.mark.parametrize("candidate", PLANNERS)
def test_a_uav_inside_a_zone_leaves_it_by_the_shortest_way(candidate):
    zone = {"polygon": [[400, -100], [600, -100], [600, 900], [400, 900]]}
    outcome, told = flown_from(
        in_metres({"a": (1000, 0)}, no_fly=[zone]), candidate, uavs=[in_the_air(580, 300)]
    )
    assert on_s(outcome)["a"] == pytest.approx(100 + (20 + 500) / 20 + 60, abs=0.01)
    assert "uav-1 is inside a no-fly zone" in told


@pytest.mark.parametrize(
    ("charge", "words", "lost"),
    [(0.1, "is below its reserve", 0), (0.01, "is too far from any depot", 1), (0.21, "will be below", 0)],
)
def test_a_low_uav_is_planned_for_and_told(charge, words, lost):
    outcome, told = flown_from(in_metres(LINE, {"count": 2}), uavs=[in_the_air(2000, 0, charge)])
    assert (outcome.metrics.restored_share, outcome.incidents.uavs_lost, outcome.flyable) == (
        1,
        lost,
        not lost,
    )
    assert f"uav-1 {words}" in told


@pytest.mark.parametrize(("height", "conflicts"), [({}, 0), ({"altitude_m": 60}, 3)])
def test_uavs_that_are_typed_at_one_place_get_away_from_each_other(height, conflicts):
    scenario = in_metres(LINE | {"d": (0, 900)}, {"count": 3, "altitude_m": 60}, separation={})
    outcome, _ = flown_from(
        scenario, uavs=[in_the_air(500, 500, name=f"uav-{n}", **height) for n in (1, 2, 3)]
    )
    assert (outcome.metrics.restored_share, outcome.incidents.conflicts) == (1, conflicts)
    assert outcome.metrics.min_charge > 0.7
    assert sampled_conflicts(flights_of(outcome.events)) == 0


def test_the_state_says_what_came_of_past_events_and_later_ones_still_happen():
    events = [{"at_s": 10, "uav_lost": "uav-1"}, {"at_s": 10, "ap_dead": "a"}, {"at_s": 100, "ap_dead": "b"}]
    outcome, _ = flown_from(in_metres(LINE, events=events))
    assert (set(on_s(outcome)), outcome.incidents.uavs_lost) == ({"a", "c"}, 0)


def test_the_stops_of_a_lost_uav_in_the_current_plan_are_handed_on():
    current = {"sorties": [{"uav": "uav-1", "stops": ["a", "c"]}, {"uav": "uav-2", "stops": ["b"]}]}
    uavs = [{"id": "uav-2", "lost": True}, in_the_air(1100, 0)]
    outcome, _ = flown_from(in_metres(LINE, {"count": 2}), "current", restored=["a"], uavs=uavs, plan=current)
    assert on_s(outcome) == {"a": 100, "c": 165, "b": 385}


def test_a_planner_that_takes_the_state_replans_its_own_plan():
    seen = []

    def nearest(world, state):
        seen.append(state.time_s)
        return plan([name for name, down in zip(world.aps.ids, state.ap_down, strict=True) if down])

    outcome, _ = flown_from(in_metres(LINE, events=[{"at_s": 100, "ap_dead": "a"}]), nearest)
    assert (seen, set(on_s(outcome))) == ([100, 210], {"b", "c"})
    assert twin.make_plan(world_of(in_metres(LINE)), lambda world, stops="b": plan(stops)).sorties[
        0
    ].stops == ("b",)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("restored: {aa: 5}", r"line 2, restored\.aa: unknown AP 'aa'\. Did you mean 'a'"),
        ("restored: [a]\ndead: [a]", "line 2.*both restored and dead"),
        ("restored: {a: 301}", "line 2.*lies in the future"),
        ("uavs:\n- {id: uav-1, x: 1, y: 1, charge: 55}", r"line 3, uavs\.0\.charge: .*Write 0\.55 or 55%"),
        ("uavs:\n- {id: uav-1, x: 1, y: 1}", "line 3.*has no `charge`"),
        ("uavs:\n- {id: uav-2}", "line 3.*unknown UAV 'uav-2'"),
        ("uavs:\n- {id: uav-1}\n- {id: uav-1}", "line 4.*listed twice"),
        ("uavs:\n- {id: uav-1, lat: 1, lon: 1, charge: 1}", "line 3.*Give x and y"),
        ("uavs:\n- {id: uav-1, lost: true, next: b}", "line 3.*is lost, so"),
        ("restored: [b]\nuavs:\n- {id: uav-1, next: [b]}", "line 4.*'b' is on already"),
        ("depots: [{id: home}]", "line 2.*unknown depot 'home'"),
        ("plan:\n  sorties: [{uav: uav-1, stops: [z]}]", r"line 3, plan\.sorties\.0\.stops\.0: unknown AP"),
        ("restored:\n- a\n- zz", "line 4.*unknown AP 'zz'"),
        ("restored:\n- a: 5\n- b: 301", "line 4.*lies in the future"),
        ("restored:\n- a: 5\n- a: 6", "'a' has two times"),
        ("restored: a, b", "line 2.*Put several in brackets"),
        ("restored: {a:210}", "line 2.*Put a space after the colon"),
        ("restored: [{id: a, time_s: 5}]", "line 2.*as in {a: 210"),
        ("restored: {a: 3:30}", "line 2.*3 min 30 s is 210"),
        ("plan: [a, b]", "line 2.*needs the path of a plan file"),
        ("wind: {from_deg: 90}", "line 2.*has no `speed_m_s`"),
        ("uavs:\n- {id: uav-1, servicing: a, x: 0, y: 0, charge: 1}", "line 3.*'a' lies 3,000 m from"),
        ("version: 2", "reads format version 1"),
    ],
)
def test_a_state_that_cannot_be_true(tmp_path, typed, message):
    (tmp_path / "now.yaml").write_text(f"time_s: 300\n{typed}\n")
    with pytest.raises(twin.InputError, match=f"now.yaml.*{message}"):
        twin.load_state(tmp_path / "now.yaml", worked_world())


def test_a_saved_state_may_be_laid_out_anew_and_is_read_as_typed_once_edited(tmp_path):
    resumed_from_file(world := worked_world(), twin.simulate(world, plan("ab"), until_s=300), tmp_path)
    keys = json.loads((tmp_path / "mine/state.json").read_text())
    assert keys["uavs"] == [{"id": "uav-1", "x": 300, "y": 180, "depot": "base", "charge": 0.876}]
    (tmp_path / "same.yaml").write_text(yaml.safe_dump(keys))
    assert twin.load_state(tmp_path / "same.yaml", world).history.warnings == ()
    keys["uavs"][0]["charge"] = "30%"
    edited = twin.load_state(keys, world)
    assert "read as if typed" in edited.history.warnings[0]
    assert on_s(twin.simulate(world, edited.plan, state=edited))["b"] == pytest.approx(904.93, abs=0.005)


@pytest.mark.parametrize(
    "change",
    [
        "backhaul.links=[[a, b], [a, c]]",
        "backhaul.gateways=[c]",
        "fleet.0.speed_m_s=19",
        "separation={}",
        "no_fly=[{polygon: [[400, 50], [600, 50], [600, 900]]}]",
    ],
)
def test_a_saved_state_is_read_as_typed_for_another_scenario(tmp_path, change):
    scenario = in_metres(LINE, backhaul={"gateways": ["a"], "links": [["a", "b"], ["b", "c"]]})
    (tmp_path / "line.yaml").write_text(yaml.safe_dump(scenario))
    world = load_scenario(tmp_path / "line.yaml").world
    assert not resumed_from_file(
        world, twin.simulate(world, plan("abc"), until_s=150), tmp_path
    ).history.warnings
    other = load_scenario(tmp_path / "line.yaml", [change]).world
    assert "read as if typed" in twin.load_state(tmp_path / "mine/state.json", other).history.warnings[0]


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


@pytest.mark.slow
def test_a_mission_for_a_uav_in_the_air_starts_where_it_is(tmp_path):
    world = twin.load(ROOT / "scenarios/town.yaml")
    typed = {"time_s": 200, "uavs": [{"id": "uav-1", "lat": 47.2, "lon": -30.42, "charge": "70%"}]}
    saved = twin.compare(world, ["fastest"], iterations=100, until_s=200)[0].state
    for state in (twin.load_state(typed, world), saved):
        twin.save(world, twin.compare(world, ["fastest"], iterations=100, state=state), tmp_path, plots=False)
        first, *rest = json.loads((tmp_path / "fastest/uav-1-sortie-1.plan").read_text())["mission"]["items"]
        lon_lat = world.frame.to_lon_lat(np.array(state.uavs[0].position))[0]
        assert first["params"][4:] == pytest.approx([*lon_lat[::-1], state.uavs[0].z_m])
        assert {item["command"] for item in (first, *rest)} == {16, 178, 21}


@pytest.mark.parametrize("pause_s", [None, 320])
@pytest.mark.parametrize("found", [{"dead": ["b"]}, {}])
def test_a_repair_replaces_a_dead_ap_though_others_were_served_before_the_state(found, pause_s, tmp_path):
    """The AP `spare` stands beside b, which the state or its service shows to be dead."""
    scenario = two_aps(events=[] if found else [{"at_s": 300, "ap_dead": "b"}])
    scenario["aps"].append(scenario["aps"][1] | {"id": "spare", "x": 305})
    world = world_of(scenario)
    state = twin.load_state(worked_state(0.8) | found | {"plan": plan("ab").to_json()}, world)
    (outcome,) = twin.compare(world, ["current"], state=state, until_s=pause_s)
    if pause_s:
        (outcome,) = twin.compare(world, ["current"], state=resumed_from_file(world, outcome, tmp_path))
    assert (set(on_s(outcome)), outcome.metrics.restored_share) == ({"a", "spare"}, 1)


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
