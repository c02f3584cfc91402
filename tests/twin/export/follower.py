"""Flies exported files leg by leg, as an ideal autopilot would. It shares no code with the twin."""

import json
import math
import re
import zipfile
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
STEP_M = 1.0
WAYPOINT, LAND, TAKE_OFF, CHANGE_SPEED = 16, 21, 22, 178


class Limits(NamedTuple):
    climb_m_s: float
    descent_m_s: float
    acceleration_m_s2: float = math.inf
    fastest_m_s: float = 15.0  # over the ground; the default is that of DJI's routes


class Point(NamedTuple):
    lon: float
    lat: float
    height_m: float  # above the take-off point
    speed_m_s: float  # over the ground, on the leg that ends here
    hold_s: float
    stops: bool


class Route(NamedTuple):
    points: list[Point]  # from the top of the climb to the top of the descent
    landing_m: float = 0.0  # above the take-off point


class Track(NamedTuple):
    time_s: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    height_m: np.ndarray  # above the take-off point


def follow(folder, suffix, dji_limits=None):
    """The track of each file of this kind, by its name. A .kmz comes with no limits, so it needs those."""
    tracks = {}
    for name, take_off_s in take_offs_s(folder).items():
        if name.endswith(suffix):
            limits = dji_limits if suffix == ".kmz" else limits_of(folder, name.partition("-sortie-")[0])
            tracks[name] = fly(route_of(folder / name), limits, take_off_s)
    return tracks


def take_offs_s(folder):
    """From the flight sheet's markup, which does not round them. They are by the file's name."""
    times_s = {}
    for row in re.findall(r"(?s)<tr>.*?</tr>", (folder / "flight-sheet.html").read_text("utf-8")):
        for name in re.findall(r">([\w-]+\.(?:plan|waypoints|kmz))<", row):
            times_s[name] = float(re.search(r'datetime="PT([\d.]+)S"', row)[1])
    return times_s


def parameters_in(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    pairs = (line.split("\t")[2:4] if path.suffix == ".params" else line.split(",") for line in lines)
    return {name: float(value) for name, value in pairs}


def limits_of(folder, uav):
    """Where a file sets no acceleration, the speed changes at once."""
    (path,) = folder.glob(f"{uav}.param*")
    given = parameters_in(path)
    if path.suffix == ".params":
        return Limits(
            min(given["MPC_TKO_SPEED"], given["MPC_Z_V_AUTO_UP"], given["MPC_Z_VEL_MAX_UP"]),
            min(given["MPC_Z_V_AUTO_DN"], given["MPC_Z_VEL_MAX_DN"]),
            given.get("MPC_ACC_HOR", math.inf),
            given["MPC_XY_VEL_MAX"],
        )
    return Limits(  # ArduCopter counts in centimetres
        given["WPNAV_SPEED_UP"] / 100,
        min(given["WPNAV_SPEED_DN"], given["LAND_SPEED_HIGH"]) / 100,
        given.get("WPNAV_ACCEL", math.inf) / 100,
        given["WPNAV_SPEED"] / 100,
    )


def route_of(path):
    if path.suffix == ".kmz":
        return _dji_route(kmz_document(path, "waylines.wpml"))
    if path.suffix == ".plan":
        items = json.loads(path.read_text())["mission"]["items"]
        return _mavlink_route([(item["frame"], item["command"], *item["params"]) for item in items])
    _header, _home, *lines = path.read_text().splitlines()
    return _mavlink_route([tuple(map(float, line.split("\t")[2:11])) for line in lines])


def _mavlink_route(items):
    """Like ArduCopter, it flies at 10 m/s until told otherwise, and ignores that right after take-off."""
    assert (items[0][1], items[-1][1]) == (TAKE_OFF, LAND)
    points, speed_m_s = [], 10.0
    for frame, command, first, second, _, _, lat, lon, height_m in items:
        if command == CHANGE_SPEED:
            assert first == 1, "a speed over the ground"
            speed_m_s = second if len(points) > 1 else speed_m_s
            continue
        assert frame == 3, "a height above the take-off point"
        hold_s = first if command == WAYPOINT else 0
        at_m = points[-1].height_m if command == LAND else height_m
        # MAVLink carries seven decimals.
        points.append(Point(round(lon, 7), round(lat, 7), at_m, speed_m_s, hold_s, hold_s > 0))
    return Route(points, height_m)


def kmz_document(path, member):
    with zipfile.ZipFile(path) as archive:
        return ElementTree.fromstring(archive.read(f"wpmz/{member}")).find("{*}Document")


def _dji_route(document):
    assert document.findtext(".//{*}executeHeightMode") == "relativeToStartPoint"
    assert document.findtext(".//{*}finishAction") == "autoLand"
    points, speed_m_s = [], float(document.findtext(".//{*}globalTransitionalSpeed"))
    for mark in document.iterfind(".//{*}Placemark"):
        lon, lat = map(float, mark.findtext(".//{*}coordinates").split(","))
        hold_s = sum(float(each.text) for each in mark.iterfind(".//{*}hoverTime"))
        stops = hold_s > 0 or "Stop" in mark.findtext(".//{*}waypointTurnMode")
        points.append(Point(lon, lat, float(mark.findtext("{*}executeHeight")), speed_m_s, hold_s, stops))
        speed_m_s = float(mark.findtext("{*}waypointSpeed"))  # of the leg that leaves this point
    return Route(points)


def fly(route, limits, take_off_s=0.0):
    """It climbs and descends at the rates that it is given."""
    first, last = route.points[0], route.points[-1]
    climb_s = first.height_m / limits.climb_m_s
    rows = [(take_off_s, first.lon, first.lat, 0.0), (climb_s, *first[:3]), (first.hold_s, *first[:3])]
    stretch = [first]
    for point in route.points[1:]:
        stretch.append(point)
        if point.stops or point is last:
            rows += [_from_rest_to_rest(stretch, limits), (point.hold_s, *point[:3])]
            stretch = [point]
    descent_s = (last.height_m - route.landing_m) / limits.descent_m_s
    steps_s, *place = np.vstack([*rows, (descent_s, last.lon, last.lat, route.landing_m)]).T
    return Track(steps_s.cumsum(), *place)


def _from_rest_to_rest(points, limits):
    """For each short step, the time that it takes and where it ends."""
    lon, lat, height_m, step_m, least_s = np.hstack([_steps(*ends, limits) for ends in pairwise(points)])
    if (acceleration := limits.acceleration_m_s2) == math.inf:
        return np.column_stack([least_s, lon, lat, height_m])
    # Over a distance d, the square of the speed changes by at most 2 a d, speeding up or braking.
    allowed = np.divide(step_m, least_s, out=np.zeros_like(step_m), where=least_s > 0) ** 2
    squares = np.minimum([0, *allowed], [*allowed, 0])
    gain = 2 * acceleration * np.cumsum([0, *step_m])
    squares = np.minimum.accumulate(squares - gain) + gain
    squares = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    speeds_m_s = np.sqrt(squares.clip(0))
    mean_m_s = (speeds_m_s[:-1] + speeds_m_s[1:]) / 2
    steps_s = np.divide(step_m, mean_m_s, out=least_s.copy(), where=step_m > 0)
    return np.column_stack([steps_s, lon, lat, height_m])


def _steps(start, end, limits):
    """Along one leg: where each step ends, its length, and its time at the most speed that is allowed."""
    bearing_deg, _, length_m = GEOD.inv(start.lon, start.lat, end.lon, end.lat)
    up_m, count = end.height_m - start.height_m, 2 + int(length_m / STEP_M)
    least_s = max(
        length_m / min(end.speed_m_s, limits.fastest_m_s), up_m / limits.climb_m_s, -up_m / limits.descent_m_s
    )
    share, ones = np.arange(1, count + 1) / count, np.ones(count)
    lon, lat, _ = GEOD.fwd(start.lon * ones, start.lat * ones, bearing_deg * ones, length_m * share)
    return np.array(
        [lon, lat, start.height_m + up_m * share, length_m / count * ones, least_s / count * ones]
    )


def fences_in(path):
    """Of a .plan, as MAVLink carries them: rings of lon and lat, and circles as lon, lat and radius."""
    fence = json.loads(path.read_text())["geoFence"]
    assert not any(each["inclusion"] for each in fence["polygons"] + fence["circles"])
    return (
        [np.fliplr(each["polygon"]).round(7) for each in fence["polygons"]],
        [
            (*np.round(each["circle"]["center"][::-1], 7), each["circle"]["radius"])
            for each in fence["circles"]
        ],
    )
