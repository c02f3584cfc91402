"""Rules of height, wind and separation, each in a case that is worked by hand."""

import math

import numpy as np
import pytest

import twin
from tests.twin.under_way.states import in_the_air
from tests.twin.worlds import in_metres, plan, wind_at, world_of
from twin.physics.heights import booked_separation, levels_m
from twin.report.text.summary import note_lines
from twin.sim.draws import as_forecast
from twin.sim.mission import simulate

M350 = {"airframe": "m350", "speed_m_s": 15}
EAST = {"a": (1000, 0)}


def m350(aps=EAST, uav=None, **keys):
    return in_metres(aps, **keys) | {"fleet": [M350 | (uav or {})]}


def rows(outcome, kind, uav="uav-1"):
    return [row for row in outcome.events if (row.kind, row.uav) == (kind, uav)]


def test_a_higher_level_costs_the_hover_and_the_lift():
    """The first to leave climbs 70 m and the second 60 m. The aircraft weighs 6.47 kg."""
    world = world_of(m350({"a": (1000, 0), "b": (0, 1000)}, {"count": 2}, separation={}))
    outcome = twin.simulate(
        world, twin.Plan("", (twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",))))
    )
    (high,), (low,) = rows(outcome, "climbed"), rows(outcome, "climbed", "uav-2")
    aircraft = world.uavs[0].aircraft
    assert (high.z_m, low.z_m) == (70, 60)
    hover_j = aircraft.hover_power_w * 10 / aircraft.climb_m_s
    assert high.energy_wh - low.energy_wh == pytest.approx((hover_j + 6.47 * 9.81 * 10) / 3600)


def test_bookings_are_wider_by_what_two_uavs_may_be_ahead():
    """At 20 m/s with a tailwind of 4, and 2 m/s², each may be 24² / 16 = 36 m further along."""
    scenario = in_metres(EAST, {"count": 2, "acceleration_m_s2": 2}, separation={}, wind={"speed_m_s": 4})
    assert booked_separation(world_of(scenario)) == pytest.approx((30 + 2 * 36, 10))


@pytest.mark.parametrize(("floor_m", "levels"), [(90, (0, 10, 20)), (89, (0, 10)), (79.9, (0,))])
def test_levels_end_10_m_under_a_zone(floor_m, levels):
    zone = {"polygon": [[400, -100], [600, -100], [600, 100], [400, 100]], "floor_m": floor_m}
    world = world_of(in_metres(EAST, {"count": 6, "altitude_m": 60}, separation={}, no_fly=[zone]))
    assert levels_m(world, 60) == levels


@pytest.mark.parametrize(("speed_m_s", "restored"), [(12, 1), (12.001, 0)])
def test_a_wind_exactly_at_the_limit_is_flown_in(speed_m_s, restored):
    outcome = twin.simulate(world_of(m350(wind={"speed_m_s": speed_m_s})), plan("a"))
    assert outcome.metrics.restored_share == restored


def test_downwind_a_slowed_uav_draws_the_power_of_its_ground_speed_less_the_wind():
    """12 m/s over the ground with 5 from behind are 7 through the air."""
    world = world_of(m350(uav={"max_ground_speed_m_s": 12}, wind={"speed_m_s": 5, "from_deg": 270}))
    (arrival,), curve = rows(twin.simulate(world, plan("a")), "arrive"), world.uavs[0].aircraft.curve
    assert arrival.energy_wh == pytest.approx(curve.power_w(7) * (1000 / 12) / 3600)
    assert curve.power_w(7) != pytest.approx(curve.power_w(17), rel=0.01)


@pytest.mark.parametrize(("spare_wh", "is_served"), [(5.7, True), (5.5, False)])
def test_after_a_surprise_a_plan_keeps_the_charge_to_hold(spare_wh, is_served):
    """Two UAVs hold for 20 + 2 x 4 s, which at 720 W is 5.6 Wh. There are no spares to swap to."""
    world = world_of(in_metres(EAST, {"count": 2}, {"spare_batteries": 0}, separation={}))
    needed_wh = 100 + 600 * (500 + 1000) / 20 / 3600 + 12
    uavs = [in_the_air(500, 0, (needed_wh + spare_wh) / 500), {"id": "uav-2", "lost": True}]
    made = twin.make_plan(world, state=twin.load_state({"time_s": 25, "uavs": uavs}, world), iterations=50)
    assert any(sortie.stops for sortie in made.sorties) == is_served


def test_a_service_that_runs_long_is_broken_off_with_the_charge_to_hold():
    """It has 400 Wh to use, 50 / 6 for each leg and 5.6 to hold. The rest lasts for 5 s per Wh."""
    world = world_of(in_metres(EAST, {"count": 2}, separation={}))
    events = simulate(world, plan("a"), as_forecast(world)._replace(service_s=world.aps.service_s + 9000))
    turn_back = next(row for row in events if row.kind == "turn_back")
    assert turn_back.time_s == pytest.approx(50 + 5 * (400 - 100 / 6 - 5.6))


@pytest.mark.parametrize("wind_m_s", [11, 12, 13, 14, 14.9, 15, 16])
def test_a_uav_that_would_not_get_home_on_its_reserve_speeds_up(wind_m_s):
    """It is 4 km downwind. At its own 15 m/s it would crawl. Its top speed is 23 m/s."""
    world = world_of(m350({"a": (4000, 0)}, wind={"speed_m_s": wind_m_s, "from_deg": 270}))
    state = twin.load_state({"time_s": 300, "uavs": [in_the_air(4000, 0, 0.55)]}, world)
    outcome, aircraft = twin.simulate(world, plan(""), state=state), world.uavs[0].aircraft
    ways_wh = [aircraft.curve.power_w(v) * 4000 / (v - wind_m_s) / 3600 for v in range(18, 24)]
    (descent,) = rows(outcome, "descend")
    assert descent.energy_wh == pytest.approx(min(ways_wh), rel=0.01)
    assert (outcome.incidents.uavs_lost, len(rows(outcome, "land"))) == (0, 1)


def test_a_uav_that_keeps_its_reserve_keeps_its_airspeed():
    outcome = twin.simulate(world_of(m350(events=[wind_at(100, 11, 270)])), plan("a"))
    (served,), (descent,) = rows(outcome, "serviced"), rows(outcome, "descend")
    assert descent.time_s - served.time_s == pytest.approx(1000 / 4)


def test_the_bound_is_for_the_fleets_altitudes_and_is_not_shown_beside_a_lower_flight_that_beats_it():
    world, low = world_of(m350({"a": (300, 0)})), twin.Plan("low", (twin.Sortie("uav-1", ("a",), None, 30),))
    (alone,), (beside, lower) = (
        twin.compare(world, ["fastest", *more], iterations=50) for more in ([], [low])
    )
    assert lower.metrics.mean_offline_s == pytest.approx(alone.metrics.mean_offline_s - 30 / 6)
    assert math.isclose(alone.bound_s, alone.metrics.mean_offline_s, rel_tol=0.01)
    assert "at the fleet's altitudes" in note_lines(alone)[-1]
    assert beside.bound_s is None
    assert "low gains by setting its own" in note_lines(beside)[-1]


@pytest.mark.parametrize(("spare_wh", "turns_at_m"), [(5.7, []), (5.5, [1000])])
def test_after_a_long_service_the_next_stop_must_leave_the_charge_to_hold(spare_wh, turns_at_m):
    """Three legs of 1, 1 and 2 km take 100 / 3 Wh, and the second service 12. The first takes the rest."""
    world = world_of(in_metres({"a": (1000, 0), "b": (2000, 0)}, {"count": 2}, separation={}))
    service_s = np.array([5 * (400 - 100 / 3 - 12 - spare_wh), 60])
    events = simulate(world, plan("ab"), as_forecast(world)._replace(service_s=service_s))
    assert [row.x_m for row in events if row.kind == "turn_back"] == turns_at_m
