"""With `autopilot`, the twin, the planners and the bound all fly as that autopilot does."""

import json
import math
import re

import numpy as np
import pytest

import twin
from tests.conftest import ROOT
from tests.twin.flown import draw_run, write_hills
from tests.twin.globe import NEW_YORK, hazards, lon_lat, on_the_globe
from tests.twin.inputs.gis_files import write_raster
from tests.twin.sim.test_separation_properties import check_mission, crowded_scenario
from tests.twin.worlds import in_metres, plan, world_of
from twin.physics.flight import FlightModel
from twin.physics.stops_and_turns import lost_s
from twin.physics.terrain.pieces import Steps
from twin.sim.mission import simulate

AUTOPILOTS = ("ardupilot", "px4", "dji")
UAV = {"speed_m_s": 10, "altitude_m": 60, "climb_m_s": 4, "descent_m_s": 2, "autopilot": "ardupilot"}
UAV |= {"dji_type": "m300"}
RAMP_S = 10 / 2.5 + 2.5 / 1 + 0.5  # ArduCopter, to 10 m/s


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_hills(tmp_path_factory.mktemp("terrain") / "hills.tif")


def one_stop(east_m=1000, service_s=60, **uav):
    scenario = in_metres({"a": (east_m, 0)}, UAV | uav)
    scenario["aps"][0]["service_s"] = service_s
    return {row.kind: row for row in twin.simulate(world_of(scenario), plan("a")).events}


def leg_s(rows):
    return rows["arrive"].time_s - rows["climbed"].time_s


def lost_on(points, autopilot="ardupilot"):
    """On one leg through these points, at 10 m/s."""
    aircraft = world_of(in_metres({}, UAV | {"autopilot": autopilot})).uavs[0].aircraft
    east_m, north_m = np.diff(np.array(points, float), axis=0).T.copy()
    steps = Steps(np.zeros(len(east_m), int), east_m, north_m, 0 * east_m)
    return lost_s(aircraft, False, steps, np.hypot(east_m, north_m) / 10).sum()


def test_a_long_leg_loses_one_ramp():
    assert leg_s(one_stop()) == pytest.approx(100 + RAMP_S)
    assert leg_s(one_stop(acceleration_m_s2=1)) == pytest.approx(100 + 10 / 1 + 1 / 1 + 0.5)


def test_a_short_leg_never_reaches_its_speed():
    """Ramps to 4 m/s take 2 sqrt(4) + 0.5 s each, and cover 18 m together."""
    assert leg_s(one_stop(18)) == pytest.approx(2 * 4.5, abs=0.01)


@pytest.mark.parametrize(("service_s", "held_s"), [(0, 1), (2.25, 3), (7, 7)])
def test_ardupilot_holds_for_whole_seconds(service_s, held_s):
    rows = one_stop(service_s=service_s)
    assert rows["serviced"].time_s - rows["climbed"].time_s == pytest.approx(100 + RAMP_S + held_s)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_sharper_turn_costs_more_and_none_more_than_a_stop(autopilot):
    angles = np.radians([0, 20, 60, 120, 179])
    lost = [lost_on([(-900, 0), (0, 0), (900 * math.cos(a), 900 * math.sin(a))], autopilot) for a in angles]
    straight_s = lost_on([(0, 0), (1800, 0)], autopilot)
    assert lost[0] == pytest.approx(straight_s, abs=0.01)
    assert straight_s < lost[-1] <= 2 * straight_s
    assert lost[:4] == sorted(lost[:4])


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_the_overhead_is_not_counted_on_top(autopilot):
    """720 W for 30 s are 6 Wh. Any more is for something else, and stays."""
    bare = one_stop(autopilot=autopilot)["land"]
    same, more = (one_stop(autopilot=autopilot, overhead_s=30, overhead_wh=wh)["land"] for wh in (6, 16))
    assert same.time_s == more.time_s == bare.time_s
    assert (same.charge, more.charge) == pytest.approx((bare.charge, bare.charge - 10 / 500))


def test_arducopter_flies_the_last_ten_metres_at_half_a_metre_a_second():
    events = twin.simulate(world_of(in_metres({"a": (100, 0)}, UAV)), plan("a")).events
    before, landed = [row for row in events if row.uav][-2:]
    assert (landed.kind, before.z_m, landed.time_s - before.time_s) == (
        "land",
        pytest.approx(10),
        pytest.approx(20),
    )


def test_dji_flies_no_faster_than_its_routes_can_say():
    assert leg_s(one_stop(3000, autopilot="dji", speed_m_s=20)) == pytest.approx(3000 / 15 + 15 / 2 + 2 / 2)


def with_autopilots(seed, hills):
    scenario = crowded_scenario(seed, hills)
    for number, group in enumerate(scenario["fleet"]):
        group["autopilot"] = (*AUTOPILOTS, None)[(seed // 3 + number) % 4]
        group["dji_type"] = "m300"
    return scenario


@pytest.mark.parametrize("seed", range(9))
def test_the_planners_matrices_equal_the_legs_that_are_flown(seed, hills):
    world = world_of(with_autopilots(seed, hills) | {"wind": {"speed_m_s": 4, "from_deg": 40 * seed}})
    points = world.stopping_points[::2]
    for aircraft in {uav.aircraft for uav in world.uavs}:
        model = FlightModel(world, aircraft, world.wind, world.aps.service_s)
        flown = np.array([[model.leg(start, end) for end in points] for start in points])
        assert np.dstack(model.legs(np.array(points), np.array(points))) == pytest.approx(flown, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_our_plans_stay_flyable_apart_and_above_the_bound(seed, hills):
    world = world_of(with_autopilots(seed, hills) | {"events": None})
    outcomes = twin.compare(world, ["fastest", "shortest"], iterations=100)
    for outcome in outcomes:
        assert outcome.flyable
        check_mission(world, outcome.events, hills)
    assert (outcomes[0].bound_s or 0) <= (outcomes[0].metrics.mean_offline_s or 0) + 1e-6


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_uavs_stay_apart_after_faults(seed, hills):
    world = world_of(with_autopilots(seed, hills))
    (outcome,) = twin.compare(world, ["fastest"], iterations=100)
    check_mission(world, simulate(world, outcome.plan, draw_run(world, seed), outcome.replanner), hills)


@pytest.mark.parametrize("at_s", [1, 3, 11, 20, 245, 260, 285])
def test_a_change_of_wind_in_a_climb_or_a_descent_does_not_change_it(at_s):
    def heights(**keys):
        scenario = in_metres({"a": (700, 0)}, UAV, separation={}, **keys)
        return [
            (row.time_s, row.z_m) for row in twin.simulate(world_of(scenario), plan("a")).events if row.uav
        ]

    nearly_calm = [{"at_s": at_s, "wind": {"speed_m_s": 1e-9}}]
    assert np.array(heights(events=nearly_calm)) == pytest.approx(np.array(heights()))


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_without_the_key_a_hazard_says_how_late_the_files_will_fly(autopilot):
    def flown(**uav):
        uav |= {"airframe": "m350", "speed_m_s": 15, "battery_wh": 900}
        return twin.simulate(
            twin.load(on_the_globe(NEW_YORK, uav, export={"autopilot": autopilot})), plan("ab")
        )

    without, timed = flown(), flown(autopilot=autopilot)
    (text,) = hazards(without, "timing")
    told_s = float(re.search(r"about ([\d.]+) s .*late", text)[1])
    assert told_s == pytest.approx(timed.events[-1].time_s - without.events[-1].time_s, abs=0.51)
    assert f"`autopilot: {autopilot}`" in text
    assert not hazards(timed, "timing")


def test_a_scenario_with_no_mission_files_has_no_such_hazard():
    assert not twin.simulate(world_of(in_metres({"a": (100, 0)})), plan("a")).hazards


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [("low", "high", "40 m above the take-off point"), ("high", "low", "ArduPilot takes 1 min 00 s longer")],
)
def test_a_landing_on_other_ground_is_told(tmp_path, start, end, words):
    """40 m more at 0.5 m/s in place of 2 m/s."""
    heights_m = np.where(np.arange(200) < 110, 100, 140).astype("float32") * np.ones((200, 1), "float32")
    raster = write_raster(tmp_path / "step.tif", heights_m, NEW_YORK[0] - 0.1, NEW_YORK[1] + 0.1, 1e-3)
    scenario = on_the_globe(NEW_YORK, UAV | {"depot": start}, terrain=str(raster))
    spots = {"low": lon_lat(NEW_YORK, 0, 0), "high": lon_lat(NEW_YORK, 2000, 0)}
    scenario["depots"] = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in spots.items()]
    outcome = twin.simulate(twin.load(scenario), twin.Plan("mine", (twin.Sortie("uav-1", ("a",), end),)))
    assert any(words in text for text in hazards(outcome, "terrain"))


@pytest.mark.parametrize("name", ["town", "hills"])
@pytest.mark.slow
def test_the_shipped_places_have_no_hazard_but_the_emergency_return(name):
    (outcome,) = twin.compare(twin.load(ROOT / f"scenarios/{name}.yaml"), ["fastest"], iterations=300)
    assert (outcome.flyable, {hazard.kind for hazard in outcome.hazards}) == (True, {"way_home"})
    assert outcome.margin.spare_share >= 0.05


@pytest.mark.parametrize(
    ("in_file", "changes", "flown_as", "warns"),
    [
        ({}, {"export.autopilot": "px4"}, "px4", "now also flies as px4"),
        ({"export": {"autopilot": "px4"}}, {}, "ardupilot", "is not used"),
        ({}, {"export.autopilot": "px4", "fleet.0.autopilot": "dji"}, "dji", "is not used"),
    ],
)
def test_a_groups_autopilot_comes_before_that_of_the_export_but_not_before_a_flag(
    in_file, changes, flown_as, warns
):
    world = twin.load(on_the_globe(NEW_YORK, UAV, **in_file), changes)
    assert world.autopilot_of(world.uavs[0]) == world.uavs[0].aircraft.autopilot == flown_as
    assert [warns in each for each in world.warnings] == [True]


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
@pytest.mark.parametrize("altitude_m", [2, 10, 60])
def test_a_higher_level_is_flown_as_that_altitude_would_be(autopilot, altitude_m):
    aps, uav = (
        {"a": (900, 0), "b": (-900, 0)},
        UAV | {"autopilot": autopilot, "altitude_m": altitude_m, "count": 2},
    )
    sorties = twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",))
    world = world_of(in_metres(aps, uav, separation={"vertical_m": 20}))
    raised = [row for row in twin.simulate(world, twin.Plan("", sorties)).events if row.uav == "uav-1"]
    alone = twin.Plan("", (twin.Sortie("uav-1", ("a",), altitude_m=altitude_m + 20),))
    own = [row for row in twin.simulate(world, alone).events if row.uav == "uav-1"]
    assert np.array([(row.time_s, row.z_m, row.charge) for row in raised if row.charge]) == pytest.approx(
        np.array([(row.time_s, row.z_m, row.charge) for row in own if row.charge])
    )


@pytest.mark.parametrize(("charge", "altitude_m"), [(0.03, 60), (0.5, 5)])
def test_a_uav_typed_right_over_its_depot_lands_before_another_leaves(charge, altitude_m):
    world = world_of(in_metres({"a": (900, 0)}, UAV | {"count": 2}, separation={"time_s": 15}))
    over = {"id": "uav-1", "x": 0, "y": 0, "charge": charge, "altitude_m": altitude_m}
    state = twin.load_state({"time_s": 100, "uavs": [over]}, world)
    outcome = twin.simulate(world, twin.Plan("", (twin.Sortie("uav-2", ("a",)),)), state=state)
    steps = [(row.uav, row.kind) for row in outcome.events if row.kind in ("takeoff", "land", "lost")]
    assert steps == [("uav-1", "land"), ("uav-2", "takeoff"), ("uav-2", "land")]
    assert not outcome.hazards


@pytest.mark.parametrize(("until_s", "takes_off"), [(0.5, True), (5, False)])
def test_a_file_from_a_state_keeps_its_take_off_during_the_spin_up(tmp_path, until_s, takes_off):
    world = twin.load(on_the_globe(NEW_YORK, UAV))
    state = twin.simulate(world, plan("a"), until_s=until_s).state
    twin.save(world, twin.compare(world, ["current"], state=state), tmp_path, plots=False)
    items = json.loads((tmp_path / "current/uav-1-sortie-1.plan").read_text())["mission"]["items"]
    assert (items[0]["command"] == 22) == takes_off


@pytest.mark.parametrize(("altitudes_m", "is_told"), [((0, 60), True), ((0, 0), False), ((30, 60), False)])
def test_files_that_raise_only_some_flights_are_a_conflict(altitudes_m, is_told):
    scenario = on_the_globe(NEW_YORK, UAV, separation={})
    scenario["fleet"] = [
        scenario["fleet"][0] | {"id": f"g{n}", "altitude_m": m} for n, m in enumerate(altitudes_m)
    ]
    both = twin.Plan("", (twin.Sortie("g0-1", ("a",)), twin.Sortie("g1-1", ("b",))))
    assert bool(hazards(twin.simulate(twin.load(scenario), both), "conflict")) == is_told


def test_a_uav_that_is_lost_in_its_spin_up_is_no_conflict():
    lost = [{"at_s": 0.5, "uav_lost": "uav-1"}]
    world = twin.load(on_the_globe(NEW_YORK, UAV | {"count": 2}, separation={}, events=lost))
    both = twin.Plan("", (twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",), not_before_s=9)))
    assert not hazards(twin.simulate(world, both), "conflict")
