"""The autopilot's emergency return: a climb on the spot, and then a straight and level way home."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
import shapely

from twin.missions.flights import Flight, profile_of
from twin.model.world import Ground, Point, Terrain
from twin.physics.terrain.ground import BULGE, HEIGHT, heights_and_cells, samples_along

_STRAIGHT_M = 200.0  # over this length, a straight line on the map is straight on the raster too
_ROUNDING_M = 0.01


def swept_by_returns(way: Sequence[Point], home: Point) -> np.ndarray:
    """For each leg, the triangle that the returns from it cover, or the line where it points at home."""
    return shapely.convex_hull(shapely.multipoints([(start, end, home) for start, end in pairwise(way)]))


def least_return_height_m(
    terrain: Terrain | None, flight: Flight, way: Sequence[Point], highest_m: float
) -> float:
    """In whole metres above the take-off point: no lower than the route, and clear of all ground."""
    if terrain:
        top_m = max(_top_m(terrain.ground, each) for each in swept_by_returns(way, flight.home_m[:2]))
        highest_m = max(highest_m, top_m + terrain.clearance_m - flight.home_m[2])
    return float(math.ceil(highest_m - _ROUNDING_M))


def cone_clears(terrain: Terrain, flight: Flight, height_m: float, slope: float) -> bool:
    """Whether returns keep the clearance also if they climb only to `slope` times the distance from home."""
    profile, (*home, home_m) = profile_of(flight, terrain), flight.home_m
    cone_m = slope * np.hypot(*(profile.xy_m - home).T)
    return all(
        samples_along(terrain.ground, np.array([profile.xy_m[at], home]))[:, HEIGHT].max()
        + terrain.clearance_m
        <= max(profile.z_m[at], home_m + cone_m[at]) + _ROUNDING_M
        for at in np.flatnonzero(cone_m < height_m)
    )


def crosses_voids(terrain: Terrain, area: shapely.Geometry) -> bool:
    """Whether a convex area takes some of its ground from a cell that was filled."""
    corners = heights_and_cells(terrain.ground, outline_of(area))[:, 1:].round(6)
    # A cell counts as far as the centres of its neighbours.
    widened = np.vstack([corners + side for side in product((-1, 1), repeat=2)])
    first, end = np.ceil([widened.min(axis=0), widened.max(axis=0)]).astype(int).clip(0)
    voids = np.nonzero(terrain.filled[first[0] : end[0], first[1] : end[1]])
    return bool(shapely.contains_xy(shapely.multipoints(widened - first).convex_hull, *voids).any())


def outline_of(area: shapely.Geometry) -> np.ndarray:
    """(n, 2): points around what `swept_by_returns` gives."""
    edge = area.boundary if isinstance(area, shapely.Polygon) else area  # also of a triangle with no area
    return shapely.get_coordinates(edge.segmentize(_STRAIGHT_M))


def _top_m(ground: Ground, area: shapely.Geometry) -> float:
    """The highest ground of an area lies on its outline, or at the centre of a cell within it."""
    outline = outline_of(area)
    samples = samples_along(ground, outline)
    top_m = (samples[:, HEIGHT] + samples[:, BULGE]).max().item()
    if not area.area:
        return top_m
    corners = heights_and_cells(ground, outline)[:, 1:]
    first, end = np.ceil([corners.min(axis=0), corners.max(axis=0)]).astype(int).clip(0)
    window_m = ground.heights_m[first[0] : end[0], first[1] : end[1]]
    rows, columns = np.nonzero(window_m > top_m)
    within = shapely.contains_xy(shapely.Polygon(corners - first), rows, columns)
    return max([top_m, *window_m[rows[within], columns[within]].tolist()])
