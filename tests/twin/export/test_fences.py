"""Fences, read from the .plan files as MAVLink would carry them, and measured by geodesics."""

from typing import NamedTuple

import numpy as np
import pytest
import shapely

import twin
from tests.conftest import ROOT
from tests.twin.export.follower import fences_in, route_of
from tests.twin.globe import (
    FIJI,
    HOMES,
    NEW_YORK,
    area_m,
    hazards,
    lon_lat,
    on_the_globe,
    ring_at,
    saved,
    way_m,
)
from tests.twin.worlds import plan, world_of

ROOM = {"px4": 64, "ardupilot": 560}  # points, and bytes
MARGIN_M, ROUNDING_M = 1, 0.01


class Fenced(NamedTuple):
    """One .plan file."""

    way: shapely.LineString  # in metres
    fence: shapely.Geometry  # all fences together, in metres
    rings: list
    circles: list

    def size(self, autopilot):
        """ArduCopter stores a header, each fence's type, a polygon's count, and a mark at the end."""
        if autopilot == "px4":
            return sum(map(len, self.rings)) + len(self.circles)
        return 4 + sum(2 + 8 * len(ring) for ring in self.rings) + 13 * len(self.circles) + 1


def read(home, path):
    rings, circles = fences_in(path)
    assert all(shapely.Polygon(ring).is_valid for ring in rings)
    return Fenced(way_m(home, route_of(path).points), area_m(home, rings, circles), rings, circles)


def flown_round(out, zones, home=NEW_YORK, autopilot="px4", stops="a", **keys):
    """The outcome and the mission of one sortie. AP a lies 3 km east of the depot."""
    scenario = on_the_globe(home, no_fly=zones, export={"autopilot": autopilot}, **keys)
    outcome, folder = saved(world_of(scenario), plan(stops), out)
    assert outcome.flyable
    return outcome, read(home, folder / "uav-1-sortie-1.plan")


def polygon(home, corners_m, **keys):
    return {"polygon": ring_at(home, corners_m)} | keys


def box_m(*bounds_m):
    return shapely.box(*bounds_m).exterior.coords


def star_m(east_m, north_m, radii_m):
    """A corner at each of these distances from the centre, evenly round it."""
    corners = radii_m * np.exp(2j * np.pi * np.arange(len(radii_m)) / len(radii_m))
    return np.column_stack([east_m + corners.real, north_m + corners.imag])


def zones_m(home, zones):
    rings = [zone["polygon"] for zone in zones if "polygon" in zone]
    return area_m(home, rings, [(*zone["circle"], zone["radius_m"]) for zone in zones if "circle" in zone])


@pytest.mark.parametrize("changes", [{}, {"separation": None}], ids=["apart", "not apart"])
def test_with_no_clearance_the_town_keeps_the_margin_from_its_fence(tmp_path, changes):
    world = twin.load(ROOT / "scenarios/town.yaml", {"clearance_m": 0} | changes)
    outcome, folder = saved(world, "fastest", tmp_path)
    home = (-30.42182, 47.19775)
    (airfield,) = shapely.from_geojson((ROOT / "scenarios/town/airfield.geojson").read_text()).geoms
    missions = [read(home, path) for path in folder.glob("*.plan")]
    assert MARGIN_M <= min(each.way.distance(each.fence) for each in missions) < 5
    assert all(each.fence.covers(area_m(home, [airfield.exterior.coords])) for each in missions)
    assert not hazards(outcome, "fence")


@pytest.mark.parametrize("home", [NEW_YORK, HOMES[1]])
def test_a_large_rectangle_has_four_corners(tmp_path, home):
    zones = [polygon(home, box_m(-2000, 500, 2700, 4900))]
    _, mission = flown_round(tmp_path, zones, home)
    assert [len(ring) for ring in mission.rings] == [4]
    assert mission.fence.covers(zones_m(home, zones))
    assert zones_m(home, zones).buffer(2).covers(mission.fence)


@pytest.mark.parametrize("clearance_m", [0, 50])
def test_a_circle_stays_a_circle(tmp_path, clearance_m):
    centre = lon_lat(NEW_YORK, 1500, 20)
    _, mission = flown_round(tmp_path, [{"circle": centre, "radius_m": 400}], clearance_m=clearance_m)
    ((*at, radius_m),) = mission.circles
    assert not mission.rings
    assert at == pytest.approx(centre, abs=1e-7)
    assert 400 <= radius_m < 400.5
    assert mission.way.distance(shapely.Point(1500, 20)) >= max(radius_m + MARGIN_M, 400 + clearance_m)


@pytest.mark.parametrize("autopilot", ROOM)
def test_detailed_zones_are_thinned_outwards_until_they_fit(tmp_path, autopilot):
    zones = [polygon(NEW_YORK, star_m(east_m, 30, np.full(100, 300))) for east_m in (700, 1500, 2300)]
    outcome, mission = flown_round(tmp_path, zones, autopilot=autopilot, clearance_m=30)
    assert mission.size(autopilot) == {"px4": 64, "ardupilot": 555}[autopilot]  # no room for another corner
    assert mission.fence.covers(zones_m(NEW_YORK, zones))
    assert mission.fence.area < 1.02 * 3 * np.pi * 300**2
    assert mission.way.distance(mission.fence) >= MARGIN_M
    assert not hazards(outcome, "fence")


@pytest.mark.parametrize(
    ("autopilot", "shape", "fit"),
    [("px4", "square", 16), ("ardupilot", "square", 16), ("px4", "circle", 64), ("ardupilot", "circle", 42)],
)
def test_the_farthest_zones_that_cannot_fit_are_a_hazard(tmp_path, autopilot, shape, fit):
    zones = [
        polygon(NEW_YORK, box_m(1000, north_m, 1020, north_m + 20), name=f"mast {n}")
        if shape == "square"
        else {"circle": lon_lat(NEW_YORK, 1000, north_m), "radius_m": 10, "name": f"mast {n}"}
        for n, north_m in enumerate(range(100, 100 + 50 * (fit + 2), 50), 1)
    ]
    outcome, mission = flown_round(tmp_path, zones[::-1], autopilot=autopilot)
    assert mission.size(autopilot) <= ROOM[autopilot]
    assert mission.fence.covers(zones_m(NEW_YORK, zones[:fit]))
    (text,) = hazards(outcome, "fence")
    assert "too little room" in text
    assert text.endswith(f": mast {fit + 2} and mast {fit + 1}.")


def test_a_fence_is_cut_back_from_an_ap_at_its_edge(tmp_path):
    zones = [polygon(NEW_YORK, box_m(3000.5, -100, 3200, 100), name="Yard")]
    outcome, mission = flown_round(tmp_path, zones)
    assert mission.way.distance(mission.fence) >= MARGIN_M
    assert mission.fence.buffer(2 * MARGIN_M).covers(zones_m(NEW_YORK, zones))
    (text,) = hazards(outcome, "fence")
    assert "within 1 m of Yard" in text


@pytest.mark.parametrize("keys", [{}, {"separation": {"horizontal_m": 30, "vertical_m": 10}}], ids=str)
@pytest.mark.parametrize("clearance_m", [0, 100])
def test_a_way_round_360_corners_has_few_items_and_is_no_nearer(tmp_path, clearance_m, keys):
    zones = [polygon(NEW_YORK, star_m(1500, 10, np.full(360, 1200)))]
    _, mission = flown_round(
        tmp_path, zones, clearance_m=clearance_m, wind={"speed_m_s": 5, "from_deg": 0}, **keys
    )
    items = (tmp_path / "mine/uav-1-sortie-1.waypoints").read_text().splitlines()[1:]
    assert len(items) <= 72
    assert clearance_m <= mission.way.distance(zones_m(NEW_YORK, zones)) < clearance_m + 10
    assert mission.way.distance(mission.fence) >= MARGIN_M
    assert mission.fence.covers(zones_m(NEW_YORK, zones))
    legs_m = np.hypot(*np.diff(mission.way.coords, axis=0).T)
    assert legs_m[legs_m > 0].min() > 10


def test_a_zone_across_the_180th_meridian_is_split_there(tmp_path):
    zones = [polygon(FIJI, box_m(1000, -500, 2000, 500))]
    outcome, mission = flown_round(tmp_path, zones, FIJI)
    longitudes = sorted((ring[:, 0].min(), ring[:, 0].max()) for ring in mission.rings)
    assert np.ravel(longitudes) == pytest.approx([-180, -179.99624, 179.99438, 180], abs=2e-5)
    assert np.abs(longitudes).max() == 180
    assert mission.fence.covers(zones_m(FIJI, zones))
    assert mission.way.distance(mission.fence) >= MARGIN_M
    assert not hazards(outcome, "fence")


def random_zones(home, rng):
    """Circles and ragged polygons, which may overlap, between the depot and the APs and clear of them."""
    zones, count = [], rng.integers(1, 7)
    while len(zones) < count:
        centre_m, radius_m = rng.uniform(-300, 3300, 2) * (1, rng.choice([0.1, 1])), rng.uniform(20, 500)
        if np.hypot(*(centre_m - [(0, 0), (3000, 0), (3000, 4000)]).T).min() > radius_m + 60:
            radii_m = radius_m * rng.uniform(rng.choice([0.3, 0.95]), 1, rng.integers(3, 40))
            circle = {"circle": lon_lat(home, *centre_m), "radius_m": radius_m}
            zones.append(circle if rng.random() < 0.3 else polygon(home, star_m(*centre_m, radii_m)))
    return zones


@pytest.mark.parametrize("seed", range(24))
def test_fences_cover_random_zones_and_legs_clear_them(tmp_path, seed):
    rng, home, autopilot = np.random.default_rng(seed), HOMES[seed % 3], list(ROOM)[seed % 2]
    zones, clearance_m = random_zones(home, rng), float(rng.choice([0, 0, 5, 40]))
    keys = {"separation": {"horizontal_m": 30, "vertical_m": 10}} if rng.random() < 0.5 else {}
    outcome, mission = flown_round(tmp_path, zones, home, autopilot, "ab", clearance_m=clearance_m, **keys)
    assert not hazards(outcome, "fence")
    assert mission.size(autopilot) <= ROOM[autopilot]
    assert all(np.ptp(ring[:, 0]) < 1 for ring in mission.rings)
    assert mission.fence.covers(zones_m(home, zones))
    assert mission.way.distance(mission.fence) >= MARGIN_M
    assert mission.way.distance(zones_m(home, zones)) >= clearance_m - ROUNDING_M
