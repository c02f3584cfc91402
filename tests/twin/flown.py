"""Checks of an event log by plain sampling, which share nothing with the twin's own geometry."""

from itertools import combinations

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter, map_coordinates

from tests.twin.inputs.gis_files import write_raster
from twin.sim.draws import draw_runs

HILLS_WEST, HILLS_NORTH, HILLS_CELL = -30, 30, 0.5  # in the units of the random scenarios, which are 100 m


def draw_run(world, run):
    return next(draw_runs(world, [run]))


def flights_of(events):
    """For each flight, its UAV and its rows as time, x, y and z."""
    flights, airborne = [], {}
    for event in (each for each in events if each.z_m is not None):
        if event.kind == "takeoff" or (event.kind == "start" and not event.depot):
            flights.append((event.uav, airborne.setdefault(event.uav, [])))
        if event.uav in airborne:
            airborne[event.uav].append((event.time_s, event.x_m, event.y_m, event.z_m))
        if event.kind in ("land", "lost"):
            airborne.pop(event.uav, None)
    return [(uav, np.array(rows)) for uav, rows in flights]


def positions(rows, times_s):
    return np.column_stack([np.interp(times_s, rows[:, 0], rows[:, axis]) for axis in (1, 2, 3)])


def sampled_conflicts(flights, horizontal_m=30, vertical_m=10, step_s=0.05):
    count = 0
    for (_, one), (_, other) in combinations(flights, 2):
        times_s = np.arange(max(one[0, 0], other[0, 0]) + step_s / 2, min(one[-1, 0], other[-1, 0]), step_s)
        gap_m = positions(one, times_s) - positions(other, times_s)
        close = (np.hypot(*gap_m[:, :2].T) < horizontal_m - 1e-5) & (np.abs(gap_m[:, 2]) < vertical_m - 1e-5)
        count += np.count_nonzero(np.diff(close.astype(int), prepend=0) == 1)
    return count


def write_hills(path, seed=0, relief_m=70):
    """Rough ground on a plain grid, with slopes that are too steep to climb at full speed."""
    noise = np.random.default_rng(seed).normal(size=(2, 120, 120))
    hills = gaussian_filter(noise[0], 4)
    heights_m = 300 + relief_m * hills / hills.std() + 3 * noise[1]
    return write_raster(path, heights_m.astype("float32"), HILLS_WEST, HILLS_NORTH, HILLS_CELL, crs=None)


def ground_under(path, east, north):
    """In the raster's own coordinates."""
    with rasterio.open(path) as file:
        a, _, c, _, e, f = file.transform[:6]
        return map_coordinates(
            file.read(1).astype(float), [(north - f) / e - 0.5, (east - c) / a - 0.5], order=1, mode="nearest"
        )


def level_flight(events, step_m=2.0):
    """(n, 3): points along all flight between the climbs and the descents."""
    points, last = [np.empty((0, 3))], {}
    for event in (each for each in events if each.z_m is not None):
        here = np.array([event.x_m, event.y_m, event.z_m])
        if event.uav in last:
            points.append(np.linspace(last[event.uav], here, 2 + int(event.distance_m / step_m)))
        if event.kind in ("descend", "lost"):
            last.pop(event.uav, None)
        elif event.kind == "climbed" or event.uav in last:
            last[event.uav] = here
    return np.concatenate(points)
