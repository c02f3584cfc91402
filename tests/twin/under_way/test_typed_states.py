"""Going on from a state that a person has typed."""

import json

import numpy as np
import pytest

import twin
from tests.conftest import ROOT
from tests.twin.flown import flights_of, sampled_conflicts
from tests.twin.under_way.states import (
    LINE,
    PLANNERS,
    flown_from,
    in_the_air,
    on_s,
    resumed_from_file,
    worked_state,
    worked_world,
)
from tests.twin.worlds import in_metres, plan, two_aps, world_of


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
    assert sampled_conflicts(flights_of(outcome.events)) == conflicts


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
        ("version: 3", "reads format version 2"),
    ],
)
def test_a_state_that_cannot_be_true(tmp_path, typed, message):
    (tmp_path / "now.yaml").write_text(f"time_s: 300\n{typed}\n")
    with pytest.raises(twin.InputError, match=f"now.yaml.*{message}"):
        twin.load_state(tmp_path / "now.yaml", worked_world())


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
