"""The height of an emergency return, against the raster itself, and what a return still meets."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import twin
from tests.twin.export.follower import parameters_in, route_of
from tests.twin.globe import NEW_YORK, hazards, lon_lat, on_the_globe, ring_at, saved
from tests.twin.inputs.gis_files import write_raster
from tests.twin.worlds import plan, world_of
from twin.missions.returns import least_return_height_m, swept_by_returns

WEST, NORTH, SIDE = NEW_YORK[0] - 0.02, NEW_YORK[1] + 0.06, 0.001
LONS, LATS = WEST + SIDE * (np.arange(80) + 0.5), NORTH - SIDE * (np.arange(80) + 0.5)


def over(tmp_path, heights_m, autopilot="px4", **keys):
    """The depot, AP a 3 km east of it, and b 4 km north of a make a triangle."""
    raster = write_raster(tmp_path / "ground.tif", heights_m.astype("float32"), WEST, NORTH, SIDE)
    terrain = {"file": str(raster), "clearance_m": 30}
    uav = {"battery_wh": 5000, "dji_type": "m30"}
    return world_of(on_the_globe(NEW_YORK, uav, terrain=terrain, export={"autopilot": autopilot}, **keys))


def plain_with_peak(east_m, north_m, peak_m):
    """A plain at 100 m, with one cell that is higher."""
    heights_m, (lon, lat) = np.full((80, 80), 100.0), lon_lat(NEW_YORK, east_m, north_m)
    heights_m[np.abs(LATS - lat).argmin(), np.abs(LONS - lon).argmin()] = peak_m
    return heights_m


@pytest.mark.parametrize(
    ("autopilot", "name", "per_m"), [("px4", "RTL_RETURN_ALT", 1), ("ardupilot", "RTL_ALT", 100)]
)
@pytest.mark.parametrize(("east_m", "north_m", "return_m"), [(2200, 1200, 500 + 30 - 100), (500, 3000, 50)])
def test_a_return_clears_a_peak_that_no_leg_crosses(
    tmp_path, autopilot, name, per_m, east_m, north_m, return_m
):
    """The first peak lies within the triangle, under returns from between the APs. The other is outside."""
    world = over(tmp_path, plain_with_peak(east_m, north_m, 500), autopilot)
    outcome, folder = saved(world, plan("ab"), tmp_path / "out")
    given = parameters_in(next(folder.glob("uav-1.param*")))
    assert given[name] == per_m * return_m
    assert not [name for name in given if "CONE" in name]
    assert ["430 m high" in text for text in hazards(outcome, "way_home")] == [True] * (return_m > 120)


@pytest.mark.parametrize(
    ("east_m", "north_m", "stops", "is_told"),
    [(2200, 1200, "ab", True), (1500, 2000, "ab", True), (2200, 1200, "a", False), (1300, 2200, "ab", False)],
)
def test_a_return_over_a_void_is_a_hazard(tmp_path, east_m, north_m, stops, is_told):
    """The voids lie within the triangle, under its last leg, off a lone leg and outside the triangle."""
    outcome = twin.simulate(over(tmp_path, plain_with_peak(east_m, north_m, np.nan)), plan(stops))
    assert ["crosses a gap in the map" in text for text in hazards(outcome, "way_home")] == [True] * is_told


def test_a_return_beyond_the_raster_is_a_hazard(tmp_path):
    """The raster ends 240 m east of the APs, and the route goes round a zone that reaches past that."""
    zones = [{"polygon": ring_at(NEW_YORK, [(-3000, 1900), (3600, 1900), (3600, 2100), (-3000, 2100)])}]
    for no_fly in ([], zones):
        outcome = twin.simulate(over(tmp_path, np.full((80, 58), 100), no_fly=no_fly), plan("ab"))
        assert any("beyond the map" in text for text in hazards(outcome, "way_home")) == bool(no_fly)


def test_returns_from_a_leg_that_all_but_points_at_home_clear_the_ground(tmp_path):
    way, home = [(-3000.0, 17.0), (-2400.0, 13.6)], (0.0, 0.0)
    (area,) = swept_by_returns(way, home)
    assert (area.geom_type, area.area) == ("Polygon", 0)
    heights_m = np.full((80, 80), 100)
    heights_m[:, 30:34] = 500  # a ridge from north to south, which the returns cross
    flight = SimpleNamespace(home_m=(*home, 100))
    assert least_return_height_m(over(tmp_path, heights_m).terrain, flight, way, 50) == 500 + 30 - 100


@pytest.mark.parametrize("seed", range(6))
def test_every_return_clears_rough_ground_and_is_no_higher_than_needed(tmp_path, seed):
    rng = np.random.default_rng(seed)
    heights_m = (
        100 + rng.uniform(0, 15, (80, 80)) + rng.uniform(0, 300, (80, 80)) * (rng.random((80, 80)) < 0.01)
    )
    _, folder = saved(over(tmp_path, heights_m), plan("b", "a") if seed % 2 else plan("ab"), tmp_path / "out")
    ground = RegularGridInterpolator((LATS, LONS), heights_m)
    home, share, needed_m = np.array(NEW_YORK[::-1]), np.linspace(0, 1, 2000)[:, None], 0.0
    for path in folder.glob("*.plan"):
        points = np.array([(each.lat, each.lon, each.height_m) for each in route_of(path).points])
        starts = np.vstack([np.linspace(*ends, 300) for ends in pairwise(points)])
        starts = starts[:: max(1, len(starts) // 1500)]
        tops_m = [ground(start[:2] + share * (home - start[:2])).max() for start in starts]
        needed_m = max(needed_m, points[:, 2].max(), max(tops_m) + 30 - ground(home).item())
    # The samples here miss the very tip of a peak, by a few metres of its steep sides.
    assert needed_m - 0.02 <= parameters_in(folder / "uav-1.params")["RTL_RETURN_ALT"] <= needed_m + 15


@pytest.mark.parametrize(("autopilot", "name"), [("px4", "RTL_CONE_ANG"), ("ardupilot", "RTL_CONE_SLOPE")])
def test_the_cone_is_turned_off_where_a_cliff_stands_by_the_depot(tmp_path, autopilot, name):
    _, folder = saved(over(tmp_path, plain_with_peak(130, 0, 1500), autopilot), plan("a"), tmp_path / "out")
    assert parameters_in(next(folder.glob("uav-1.param*")))[name] == 0


def test_ground_higher_than_a_return_can_be_set_is_a_hazard(tmp_path):
    outcome = twin.simulate(over(tmp_path, plain_with_peak(2200, 1200, 1700), "dji"), plan("ab"))
    assert "may meet the ground" in hazards(outcome, "way_home")[0]


@pytest.mark.parametrize(
    ("floor_m", "peak_m", "is_told"), [(0, 100, True), (200, 100, False), (200, 400, True)]
)
def test_a_return_from_between_two_aps_can_enter_a_zone(tmp_path, floor_m, peak_m, is_told):
    ring = ring_at(NEW_YORK, [(1400, 600), (1600, 600), (1600, 800), (1400, 800)])
    zones = [{"polygon": ring, "name": "Prison", "floor_m": floor_m}]
    outcome = twin.simulate(over(tmp_path, plain_with_peak(2200, 1200, peak_m), no_fly=zones), plan("ab"))
    assert any("crosses Prison" in text for text in hazards(outcome, "way_home")) == is_told
