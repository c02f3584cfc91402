"""Missions flown from their files alone, by a follower that knows nothing of the twin."""

import ast
import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

import twin
from tests.conftest import ROOT
from tests.twin.export import follower
from tests.twin.export.follower import Limits, Point, Route, fences_in, fly, follow, route_of
from tests.twin.flown import flights_of, ground_under, sampled_conflicts
from tests.twin.globe import GEOD, area_m, hazards, lon_lat, metres_from, saved, way_m
from tests.twin.inputs.gis_files import write_raster

OVERHEAD_S, AIRSPEED_M_S, CLIMB_M_S, DESCENT_M_S = 20, 15, 6, 5  # of the presets
SUFFIXES = {"px4": (".plan", ".waypoints"), "ardupilot": (".plan", ".waypoints"), "dji": (".kmz",)}
HOME = (8.0, 46.0)
WINDS = {"town": (6, 250), "hills": (4, 300), "rough": (7, 40)}  # m/s, and from where
# A place, an autopilot and an acceleration. Each place and each autopilot comes with one and without.
CASES = [(place, autopilot, 2.5) for place in ("hills", "rough") for autopilot in SUFFIXES]
CASES += [("town", autopilot, None) for autopilot in SUFFIXES] + [("town", "px4", 2.5)]
CASES += [("hills", "px4", None), ("rough", "ardupilot", None), ("rough", "dji", None)]


class Flown(NamedTuple):
    outcome: object
    folder: Path
    tracks: dict  # by the kind of file, and then by its name
    place: str
    raster: Path | None
    accelerates: bool

    def ground_m(self, track):
        """Beneath each point of the track, from the height of its take-off point."""
        ground_m = ground_under(self.raster, track.lon, track.lat) if self.raster else 0 * track.lon
        return ground_m - ground_m[0]

    def all_tracks(self):
        return {name: track for tracks in self.tracks.values() for name, track in tracks.items()}


def rough_country(raster):
    """Six APs among hills too steep to climb at full speed, with a zone between them."""
    hills = gaussian_filter(np.random.default_rng(3).normal(size=(160, 160)), 4)
    write_raster(raster, (600 + 70 * hills / hills.std()).astype("float32"), 7.96, 46.04, 5e-4)
    spots_m = [(1500, 200), (1700, 1100), (-900, 1300), (-1400, -300), (300, -1500), (1300, -1200)]
    places = [dict(zip(("lon", "lat"), lon_lat(HOME, *each), strict=True)) for each in spots_m]
    return {
        "version": 1,
        "aps": [{"id": f"a{n}", "capacity": 9, "reactivation_wh": 3} | at for n, at in enumerate(places)],
        "devices": [{"id": f"d{n}", "demand": 1} | at for n, at in enumerate(places)],
        "radio": {"range_m": 100},
        "depots": [{"id": "base", "lon": HOME[0], "lat": HOME[1]}],
        "fleet": [{"id": "uav", "count": 3, "airframe": "m30", "altitude_m": 60}],
        "terrain": {"file": str(raster), "clearance_m": 30},
        "no_fly": [{"circle": lon_lat(HOME, 800, 100), "radius_m": 250}],
        "separation": {"horizontal_m": 30, "vertical_m": 10},
        "wind": dict(zip(("speed_m_s", "from_deg"), WINDS["rough"], strict=True)),
    }


def shipped(place, changes):
    """With no autopilot, as the follower is an ideal one."""
    plain = dict.fromkeys(
        f"fleet.0.{key}" for key in ("autopilot", "max_ground_speed_m_s", "climb_m_s", "descent_m_s")
    )
    return twin.load(ROOT / f"scenarios/{place}.yaml", plain | {"separation.time_s": 0} | changes)


@pytest.fixture(
    scope="module",
    params=CASES,
    ids=lambda case: "-".join(map(str, case)),
)
def flown(request, tmp_path_factory):
    (place, autopilot, acceleration), out = request.param, tmp_path_factory.mktemp("flown")
    raster = {"hills": ROOT / "scenarios/hills/ground.tif", "rough": out / "ground.tif"}.get(place)
    changes = {
        "export.autopilot": autopilot,
        "fleet.0.acceleration_m_s2": acceleration,
        "fleet.0.max_ground_speed_m_s": 15 if autopilot == "dji" else None,
    }
    world = twin.load(rough_country(raster), changes) if place == "rough" else shipped(place, changes)
    outcome, folder = saved(world, "fastest", out)
    limits = Limits(CLIMB_M_S, DESCENT_M_S, acceleration or math.inf)
    tracks = {suffix: follow(folder, suffix, limits) for suffix in SUFFIXES[autopilot]}
    assert outcome.flyable
    assert all(len(each) >= 2 for each in tracks.values())
    return Flown(outcome, folder, tracks, place, raster, bool(acceleration))


def test_the_follower_imports_nothing_of_the_project():
    nodes = list(ast.walk(ast.parse(Path(follower.__file__).read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    assert not {name.partition(".")[0] for name in modules} & {"twin", "planning", "tests"}


@pytest.mark.parametrize(
    ("east_m", "up_m", "acceleration", "leg_s"),
    [(600, 0, math.inf, 60), (600, 0, 2, 60 + 10 / 2), (18, 0, 2, 2 * 3), (600, 480, math.inf, 480 / 6)],
)
def test_the_follower_on_a_leg_worked_out_by_hand(east_m, up_m, acceleration, leg_s):
    points = [Point(*HOME, 60, 10, 0, True), Point(*lon_lat(HOME, east_m, 0), 60 + up_m, 10, 7, True)]
    track = fly(Route(points, up_m), Limits(6, 5, acceleration), take_off_s=100)
    assert track.time_s[-1] == pytest.approx(100 + 60 / 6 + leg_s + 7 + 60 / 5, abs=0.01)


def test_each_flight_takes_the_twins_time(flown):
    flights = sorted(
        (uav, rows[0, 0], rows[-1, 0] - rows[0, 0]) for uav, rows in flights_of(flown.outcome.events)
    )
    for tracks in flown.tracks.values():
        for (name, track), (uav, take_off_s, time_s) in zip(sorted(tracks.items()), flights, strict=True):
            assert name.startswith(uav)
            assert track.time_s[0] == pytest.approx(take_off_s, abs=0.01)
            assert np.ptp(track.time_s) + OVERHEAD_S == pytest.approx(time_s, rel=0.02)


@pytest.mark.slow
def test_a_way_moved_out_from_a_zone_still_takes_the_twins_time_in_wind(tmp_path):
    """With no separation or terrain, the twin grazes the zone, and only the files go wider."""
    world = shipped("town", {"separation": None, "fleet.0.count": 1})
    outcome, folder = saved(world, "fastest", tmp_path)
    times_s = [np.ptp(track.time_s) + OVERHEAD_S for track in follow(folder, ".plan").values()]
    assert times_s == pytest.approx([np.ptp(rows[:, 0]) for _, rows in flights_of(outcome.events)], rel=0.02)


def test_no_leg_needs_more_than_the_uavs_airspeed_or_rates(flown):
    wind_m_s, from_deg = WINDS[flown.place]
    airspeeds_m_s = []
    for name in flown.all_tracks():
        for start, end in pairwise(route_of(flown.folder / name).points):
            bearing_deg, _, length_m = GEOD.inv(*start[:2], *end[:2])
            if length_m > 5:  # rounding turns a shorter one
                headwind_m_s = wind_m_s * np.exp(1j * np.radians(from_deg - bearing_deg))
                airspeeds_m_s.append(abs(end.speed_m_s + headwind_m_s))
                rate_m_s = (end.height_m - start.height_m) * end.speed_m_s / length_m
                assert -DESCENT_M_S - 0.02 < rate_m_s < CLIMB_M_S + 0.02
    assert max(airspeeds_m_s) == pytest.approx(AIRSPEED_M_S, abs=0.02)


def conflicts_of(tracks):
    """All take off from one depot, so their heights can be compared."""
    home = next((track.lon[0], track.lat[0]) for track in tracks.values())
    flights = [
        (name, np.column_stack([each.time_s, metres_from(home, each.lon, each.lat), each.height_m]))
        for name, each in tracks.items()
    ]
    return sampled_conflicts(flights, 30, 10)


def test_uavs_stay_apart(flown):
    assert [conflicts_of(tracks) for tracks in flown.tracks.values()] == [0] * len(flown.tracks)


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_it_stops_at_an_ap_whose_service_takes_no_time(tmp_path, autopilot):
    changes = {"aps.defaults.service_s": 0, "fleet.0.acceleration_m_s2": 2.5, "export.autopilot": autopilot}
    outcome, folder = saved(shipped("town", changes), "fastest", tmp_path)
    followed_s = sum(np.ptp(track.time_s) + OVERHEAD_S for track in follow(folder, ".plan").values())
    flown_s = sum(np.ptp(rows[:, 0]) for _, rows in flights_of(outcome.events))
    assert followed_s == pytest.approx(flown_s, rel=0.02)


def test_without_separation_the_files_show_the_conflict_that_is_told(tmp_path):
    outcome, folder = saved(shipped("town", {"separation": None}), "fastest", tmp_path)
    assert conflicts_of(follow(folder, ".plan")) > 0
    assert hazards(outcome, "conflict")


def test_flights_stay_between_the_clearance_and_the_ceiling(flown):
    for track in flown.all_tracks().values():
        above_m = track.height_m - flown.ground_m(track)
        assert above_m[[0, -1]] == pytest.approx(0, abs=0.01)
        assert 30 - 0.05 < above_m[1:-1].min() <= above_m.max() < 120 + 0.05


@pytest.mark.parametrize(
    "flown",
    [("town", "ardupilot", None), ("rough", "px4", 2.5), ("rough", "dji", None)],
    indirect=True,
    ids=str,
)
def test_flights_keep_out_of_the_zones_and_their_fences(flown):
    if flown.place == "town":
        (airfield,) = shapely.from_geojson((ROOT / "scenarios/town/airfield.geojson").read_text()).geoms
        home, rings, circles, clearance_m = (-30.42182, 47.19775), [airfield.exterior.coords], [], 150
    else:
        home, rings, circles, clearance_m = HOME, [], [(*lon_lat(HOME, 800, 100), 250)], 1
    zone = area_m(home, rings, circles)
    ways = {name: way_m(home, route_of(flown.folder / name).points) for name in flown.all_tracks()}
    assert clearance_m <= min(map(zone.distance, ways.values())) < clearance_m + 10
    for name in flown.tracks.get(".plan", ()):
        fence = area_m(home, *fences_in(flown.folder / name))
        assert fence.covers(zone)
        assert fence.distance(ways[name]) >= 1


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
@pytest.mark.parametrize("overhead_s", [20, 8])
def test_uavs_with_and_without_an_overhead_climb_as_they_were_booked(tmp_path, autopilot, overhead_s):
    spots = [lon_lat(HOME, *each) for each in [(0, 550), (640, 0), (-240, -440)]]
    places = [{"id": f"p{n}", "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(spots)]
    scenario = {
        "aps": [each | {"capacity": 5, "reactivation_wh": 1} for each in places],
        "devices": [each | {"demand": 1} for each in places],
        "radio": {"range_m": 100},
        "depots": [{"lon": HOME[0], "lat": HOME[1]}],
        "fleet": [
            {"id": "big", "airframe": "m350", "overhead_s": overhead_s},
            {"id": "plain", "speed_m_s": 15, "battery_wh": 300, "cruise_power_w": 500, "hover_power_w": 500},
        ],
        "separation": {},
        "export": {"autopilot": autopilot},
    }
    outcome, folder = saved(twin.load(scenario), "fastest", tmp_path)
    tracks = follow(folder, ".plan")
    assert (len(tracks), conflicts_of(tracks)) == (2, 0)
    for uav, rows in flights_of(outcome.events):
        track = tracks[f"{uav}-sortie-1.plan"]
        assert np.interp(rows[:, 0], track.time_s, track.height_m) == pytest.approx(rows[:, 3], abs=0.1)


def crowded_depot(seed):
    """Near APs and short batteries, so that UAVs climb, pass and land over one depot all the time."""
    rng = np.random.default_rng(seed)
    spots = [lon_lat(HOME, *each) for each in rng.normal(0, 250, (12, 2))]
    places = [{"id": f"p{n}", "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(spots)]
    overheads_s = [(20, 20), (20, 8), (30, 0)][seed % 3]
    fleet = [
        {"id": f"g{n}", "count": 3, "airframe": "m30", "battery_wh": 40, "overhead_s": overhead_s}
        | {"altitude_m": int(rng.choice([40, 60, 80])), "climb_m_s": int(rng.choice([3, 6]))}
        for n, overhead_s in enumerate(overheads_s)
    ]
    return {
        "aps": [each | {"capacity": 1, "reactivation_wh": 9, "service_s": 10} for each in places],
        "devices": [each | {"demand": 1} for each in places],
        "radio": {"range_m": 5},
        "depots": [{"lon": HOME[0], "lat": HOME[1], "swap_s": 15}],
        "fleet": fleet,
        "separation": {},
    }


@pytest.mark.parametrize("seed", [*range(6), 18, 33])
@pytest.mark.slow
def test_files_that_leave_out_the_overhead_stay_apart_over_a_crowded_depot(tmp_path, seed):
    _, folder = saved(twin.load(crowded_depot(seed)), "shortest" if seed % 2 else "fastest", tmp_path)
    tracks = follow(folder, ".plan")
    assert len(tracks) > 6
    assert conflicts_of(tracks) == 0
