"""Heights, speeds and terrain, worked by hand. The UAV flies at 20 m/s, climbs at 5 and descends at 3."""

import numpy as np
import pytest

import twin
from tests.twin.flown import flights_of, ground_under, level_flight, sampled_conflicts
from tests.twin.inputs.gis_files import write_raster
from tests.twin.worlds import in_metres, plan, world_of
from twin import Plan, Sortie

AT_60_M = {"altitude_m": 60}


def times(outcome, kind):
    return [event.time_s for event in outcome.events if event.kind == kind]


def kinds_of_hazard(outcome):
    return [hazard.kind for hazard in outcome.hazards]


def one_each(*stops, **keys):
    return Plan("mine", tuple(Sortie(f"uav-{n}", (stop,), **keys) for n, stop in enumerate(stops, 1)))


@pytest.mark.parametrize(("east_m", "leg_s"), [(3000, 150 + 20 / 2), (200, 20), (50, 10)])
def test_a_leg_from_rest_to_rest_takes_longer(east_m, leg_s):
    outcome = twin.simulate(world_of(in_metres({"a": (east_m, 0)}, {"acceleration_m_s2": 2})), plan("a"))
    assert times(outcome, "arrive") == pytest.approx([leg_s])
    assert outcome.metrics.energy_wh == pytest.approx(2 * leg_s * 600 / 3600 + 12)


def test_downwind_it_keeps_to_its_most_ground_speed():
    wind = {"speed_m_s": 10, "from_deg": 270}
    world = world_of(in_metres({"a": (3000, 0)}, {"max_ground_speed_m_s": 15}, wind=wind))
    outcome = twin.simulate(world, plan("a"))
    assert times(outcome, "arrive") + times(outcome, "land") == pytest.approx([200, 200 + 60 + 300])


def test_a_sortie_has_its_own_height_and_earliest_take_off():
    world = world_of(in_metres({"a": (3000, 0)}, AT_60_M))
    outcome = twin.simulate(world, one_each("a", altitude_m=100, not_before_s=45))
    rows = [(event.kind, event.time_s, event.z_m) for event in outcome.events if event.z_m is not None]
    assert rows[1:5] == [("hold", 0, 0), ("takeoff", 45, 0), ("climbed", 65, 100), ("arrive", 215, 100)]
    assert outcome.metrics.energy_wh == pytest.approx((20 + 60 + 100 / 3) * 0.2 + 50)


def test_uavs_that_share_a_depot_conflict_as_they_leave_and_as_they_land():
    scenario = in_metres({"a": (3000, 0), "b": (-3000, 0)}, AT_60_M | {"count": 2})
    together = twin.simulate(world_of(scenario), one_each("a", "b"))
    assert (together.incidents.conflicts, kinds_of_hazard(together)) == (2, ["conflict"])
    assert together.flyable

    apart = twin.simulate(world_of(scenario | {"separation": {}}), one_each("a", "b"))
    assert apart.incidents.conflicts == sampled_conflicts(flights_of(apart.events)) == 0
    assert kinds_of_hazard(apart) == ["timing"]
    assert apart.metrics.energy_wh > together.metrics.energy_wh
    assert 222 < apart.metrics.mean_offline_s < 222 + 5


def test_at_an_altitude_of_0_no_conflict_is_reported():
    world = world_of(in_metres({"a": (3000, 0), "b": (-3000, 0)}, {"count": 2}))
    assert twin.simulate(world, one_each("a", "b")).incidents.conflicts == 0


@pytest.mark.parametrize(("higher_m", "conflicts"), [(9.9, 1), (10, 0)])
def test_a_crossing_between_two_rows_is_found(higher_m, conflicts):
    """Both begin their legs at 20 s, and meet half way. Their services differ, so they meet only once."""
    scenario = in_metres({"a": (2000, 2000), "b": (0, 2000)}, AT_60_M)
    scenario["aps"][1]["service_s"] = 90
    scenario["depots"].append({"id": "east", "x": 2000, "y": 0})
    scenario["fleet"].append(scenario["fleet"][0] | {"id": "other", "depot": "east"})
    sorties = (
        Sortie("uav-1", ("a",), not_before_s=8),
        Sortie("other-1", ("b",), altitude_m=60 + higher_m, not_before_s=8 - higher_m / 5),
    )
    assert twin.simulate(world_of(scenario), Plan("mine", sorties)).incidents.conflicts == conflicts


def over_ground(tmp_path, height_of, uav=None, **keys):
    """Ground that depends on x alone, with cells whose centres lie at every 100 m."""
    heights_m = np.tile(height_of(np.arange(-500.0, 3600, 100)), (5, 1)).astype("float32")
    path = write_raster(tmp_path / "ground.tif", heights_m, -550, 250, 100, crs=None)
    return world_of(in_metres({"a": (3000, 0)}, AT_60_M | (uav or {}), terrain=str(path), **keys)), path


def test_on_a_steep_slope_it_slows_down_to_its_rates_of_climb_and_descent(tmp_path):
    world, _ = over_ground(tmp_path, lambda x_m: 400 + x_m / 2)
    outcome = twin.simulate(world, plan("a"))
    assert times(outcome, "arrive") == pytest.approx([12 + 1500 / 5])
    assert times(outcome, "descend") == pytest.approx([12 + 300 + 60 + 1500 / 3])
    assert [event.z_m for event in outcome.events if event.kind in ("takeoff", "arrive")] == [400, 1960]


def test_it_pays_for_the_lift(tmp_path):
    """The slope is gentle, so only the lift of 6.47 kg by 300 m differs from flat ground."""
    uav = {"airframe": "m350", "cruise_power_w": None, "hover_power_w": None}
    flat, _ = over_ground(tmp_path, lambda x_m: 0 * x_m, uav)
    slope, _ = over_ground(tmp_path, lambda x_m: x_m / 10, uav)
    flat_wh, slope_wh = (twin.simulate(world, plan("a")).metrics.energy_wh for world in (flat, slope))
    assert slope_wh - flat_wh == pytest.approx(6.47 * 9.81 * 300 / 3600, rel=1e-3)


@pytest.mark.parametrize("peak_m", [200, -200])
def test_it_keeps_the_clearance_over_a_ridge_and_the_ceiling_over_a_valley(tmp_path, peak_m):
    world, path = over_ground(tmp_path, lambda x_m: 300 + peak_m * (x_m == 1500))
    outcome = twin.simulate(world, plan("a"))
    x_m, y_m, z_m = level_flight(outcome.events, 0.5).T
    above_m = z_m - ground_under(path, x_m, y_m)
    assert 30 <= above_m.min() <= above_m.max() <= 120 + 1e-3
    assert min(above_m.min() - 30, 120 - above_m.max()) < 3
    assert kinds_of_hazard(outcome) == ["way_home"]  # a level return is over the ceiling somewhere


def test_a_height_below_the_clearance_or_above_the_ceiling_is_a_hazard(tmp_path):
    squeezed, _ = over_ground(tmp_path, lambda x_m: 0 * x_m, {"altitude_m": 20}, ceiling_m=25)
    low, high = (twin.simulate(squeezed, one_each("a", altitude_m=each)) for each in (None, 130))
    assert (kinds_of_hazard(low), kinds_of_hazard(high)) == (["terrain", "way_home"], ["ceiling"])
    assert low.flyable
    assert "as little as 20.0 m" in low.hazards[0].text


def test_from_a_low_stop_it_first_climbs_to_the_clearance(tmp_path):
    world, _ = over_ground(tmp_path, lambda x_m: 0 * x_m, {"altitude_m": 20})
    x_m, _, z_m = level_flight(twin.simulate(world, plan("a")).events).T
    assert z_m[(x_m > 0) & (x_m < 3000)].min() >= 30


@pytest.mark.parametrize(("payload_kg", "hazards"), [(2, ["overweight"]), (0.2, [])])
def test_too_much_payload_is_a_hazard(payload_kg, hazards):
    scenario = in_metres({"a": (300, 0)}) | {"fleet": [{"airframe": "m30", "payload_kg": payload_kg}]}
    assert kinds_of_hazard(twin.simulate(world_of(scenario), plan("a"))) == hazards
