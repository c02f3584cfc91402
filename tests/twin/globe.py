"""Scenarios laid out on the globe by geodesics, and measures that owe nothing to the twin's own map."""

import json
import math

import numpy as np
import shapely
from pyproj import Geod

import twin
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


def saved(world, candidate, out):
    """Flies a plan or a planner as a user would. Returns the outcome, with its hazards, and its folder."""
    (outcome,) = twin.compare(world, [candidate], iterations=50)
    twin.save(world, [outcome], out, plots=False)
    return outcome, out / outcome.name


def hazards(outcome, kind):
    return [hazard.text for hazard in outcome.hazards if hazard.kind == kind]


def metres_from(home, lon, lat):
    """(n, 2) of east and north. It undoes `lon_lat`."""
    bearing_deg, _, away_m = GEOD.inv(np.full(len(lon), home[0]), np.full(len(lon), home[1]), lon, lat)
    return np.column_stack(
        [away_m * np.sin(np.radians(bearing_deg)), away_m * np.cos(np.radians(bearing_deg))]
    )


def way_m(home, points):
    return shapely.LineString(metres_from(home, *np.array([point[:2] for point in points]).T))


def area_m(home, rings, circles=()):
    """Polygons whose edges are straight in degrees, as a fence's are, and circles of lon, lat and radius."""
    parts = []
    for lon, lat in map(np.transpose, rings):
        polygon = shapely.Polygon(np.column_stack([np.unwrap(lon, period=360), lat])).segmentize(5e-4)
        parts.append(shapely.transform(polygon, lambda at: metres_from(home, *at.T)))
    for lon, lat, radius_m in circles:
        parts.append(shapely.Point(metres_from(home, [lon], [lat])[0]).buffer(radius_m, quad_segs=128))
    return shapely.union_all(shapely.buffer(parts, 1e-3))  # the millimetre closes the seams between them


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
