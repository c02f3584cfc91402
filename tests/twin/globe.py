"""Scenarios laid out on the globe by geodesics, and measures that owe nothing to the twin's own map."""

import json
import math

import numpy as np
import shapely
from pyproj import Geod

from tests.twin.worlds import two_aps
from twin.report.folder import write_outputs
from twin.sim.mission import simulate
from twin.study.outcome import Outcome

GEOD = Geod(ellps="WGS84")
# Longitude and latitude. The last one's scenarios cross the 180th meridian.
NEW_YORK, SVALBARD, FIJI = HOMES = (-73.9, 40.7), (15.6, 78.2), (179.985, -16.8)
WALL = [[1000, -500], [2000, -500], [2000, 500], [1000, 500]]  # in metres, across the way to AP a


def lon_lat(home, east_m, north_m):
    return list(GEOD.fwd(*home, math.degrees(math.atan2(east_m, north_m)), math.hypot(east_m, north_m))[:2])


def ring_at(home, ring_m):
    return [lon_lat(home, *corner) for corner in ring_m]


def on_the_globe(home, uav=None, **keys):
    """The worked example, with its depot at `home`."""
    scenario = two_aps({"altitude_m": 50} | (uav or {}), **keys)
    for kind in ("aps", "devices", "depots"):
        for place in scenario[kind]:
            place["lon"], place["lat"] = lon_lat(home, 10 * place.pop("x"), 10 * place.pop("y"))
    return scenario


def export(world, plan, out, **keys):
    outcome = Outcome(plan, simulate(world, plan))
    write_outputs(world, [outcome], {}, out, plots=False, **keys)
    return outcome


def features_in(folder):
    return json.loads((folder / "mission.geojson").read_text())["features"]


def length_m(line):
    return GEOD.line_length(*np.transpose(line))


def clearance_m(line, rings):
    """The least distance from a line to some zones, on a plane that touches the ellipsoid at the first."""
    lon0, lat0 = np.radians(rings[0][0][:2])
    east = [-np.sin(lon0), np.cos(lon0), 0]
    north = [-np.sin(lat0) * np.cos(lon0), -np.sin(lat0) * np.sin(lon0), np.cos(lat0)]

    def flat(points):
        lon, lat = np.radians(points).T
        across_m = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
        unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - GEOD.es) * np.sin(lat)]
        return (across_m * unit).T @ np.transpose([east, north])

    return min(shapely.LineString(flat(line)).distance(shapely.Polygon(flat(ring))) for ring in rings)
