"""The ground at a point, and the straight pieces of legs, which do not depend on the wind and are kept."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from twin.model.world import Point, Terrain
from twin.physics.terrain.ground import heights_and_cells
from twin.physics.terrain.profile import HeightBand, profiles

if TYPE_CHECKING:
    from twin.physics.airspace import Airspace

_LEGS_KEPT = 4_000_000
_BEYOND_PLACES_M = 200.0


class Steps(NamedTuple):
    """The pieces of many legs that share one end. A leg that has no way has none."""

    leg: np.ndarray  # the number of each piece's leg
    east_m: np.ndarray
    north_m: np.ndarray
    up_m: np.ndarray


Measure = Callable[[Steps], Sequence[np.ndarray]]


def ground_m(terrain: Terrain, xy_m: np.ndarray) -> np.ndarray:
    return heights_and_cells(terrain.ground, np.array(xy_m, float).reshape(-1, 2))[:, 0]


def is_on_raster(terrain: Terrain, xy_m: np.ndarray) -> np.ndarray:
    """True for each point on the part of the raster that was read, which lies around the places."""
    cells = heights_and_cells(terrain.ground, np.array(xy_m, float))[:, 1:].round(6)
    return np.logical_and(*((cells >= -0.5) & (cells <= np.subtract(terrain.filled.shape, 0.5))).T)


def is_over_void(terrain: Terrain, xy_m: np.ndarray) -> np.ndarray:
    """True for each point that takes some of its height from a cell that was filled."""
    cells = heights_and_cells(terrain.ground, np.array(xy_m, float))[:, 1:].round(6)
    around = np.array([np.floor(cells), np.ceil(cells)]).clip(0, np.subtract(terrain.filled.shape, 1))
    rows, columns = around.astype(int).transpose(2, 0, 1)
    return terrain.filled[rows[:, None], columns].any(axis=(0, 1))


def highest_ground_m(terrain: Terrain, area: shapely.Geometry, places_m: np.ndarray) -> float:
    """The highest ground in the part of the area that lies among the places, where flights stay."""
    around_places = shapely.multipoints(places_m.reshape(-1, 2)).convex_hull.buffer(_BEYOND_PLACES_M)
    among = shapely.intersection(area, around_places)
    edge_m = shapely.get_coordinates(shapely.segmentize((area if among.is_empty else among).boundary, 100.0))
    ground = terrain.ground
    parts = shapely.convex_hull(shapely.multipoints(heights_and_cells(ground, edge_m)[:, 1:])).buffer(1.5)
    first, last = np.reshape(parts.bounds, (2, 2)).clip(0, np.subtract(ground.heights_m.shape, 1)).astype(int)
    rows, columns = np.ogrid[first[0] : last[0] + 1, first[1] : last[1] + 1]
    shapely.prepare(parts)
    inside = ground.heights_m[rows, columns][shapely.contains_xy(parts, rows, columns)]
    return float(inside.max(initial=ground_m(terrain, edge_m).max()))


@lru_cache(50_000)
def ground_at_m(terrain: Terrain | None, point: Point) -> float:
    """With no terrain, heights count from the ground."""
    return ground_m(terrain, np.array(point)).item() if terrain else 0.0


class LegPieces:
    """`places` are the APs and depots, between which nearly all legs lead. With no terrain, all are level."""

    def __init__(
        self, terrain: Terrain | None, band: HeightBand, airspace: "Airspace | None", places: Sequence[Point]
    ) -> None:
        self._terrain, self._band, self._airspace = terrain, band, airspace
        self._numbers = {point: number for number, point in enumerate(dict.fromkeys(places))}
        self._places_m = np.array(list(self._numbers)).reshape(-1, 2)
        self._with_all_places = lru_cache(_LEGS_KEPT // (len(places) + 1))(self._new_steps_with_all_places)

    def points(self, way: Sequence[Point], z_m: float | None) -> np.ndarray:
        """(n, 3): x, y and z, with both ends. `z_m` is the height at the start, if not the usual one."""
        return self._profiles(np.array(way, float), np.array([0, len(way)]), z_m)[:, 1:]

    def totals(
        self, starts_m: np.ndarray, ends_m: np.ndarray, z_m: float | None, measure: Measure
    ) -> np.ndarray:
        """(3, starts, ends): the measure's figures summed along each leg; inf where there is no way."""
        is_inward = len(ends_m) <= len(starts_m) and all(map(self._numbers.__contains__, _points(starts_m)))
        few, many = (ends_m, starts_m) if is_inward else (starts_m, ends_m)
        numbers = np.array([self._numbers.get(point, -1) for point in _points(many)], int)
        are_places = bool((numbers >= 0).all())
        totals = np.empty((3, len(few), len(many)))
        for row, point in enumerate(_points(few)):
            if are_places:
                steps, count = self._with_all_places(point, is_inward, z_m), len(self._numbers)
            else:
                steps, count = self._steps(np.array([point]), many, z_m), len(many)
            sums = np.array([np.bincount(steps.leg, figure, count) for figure in measure(steps)], float)
            sums[:, np.bincount(steps.leg, minlength=count) == 0] = math.inf
            totals[:, row] = sums[:, numbers] if are_places else sums
        return totals.transpose(0, 2, 1) if is_inward else totals

    def _new_steps_with_all_places(self, point: Point, is_inward: bool, z_m: float | None) -> Steps:
        ends_m = np.array([point]), self._places_m
        return self._steps(ends_m[is_inward], ends_m[not is_inward], z_m)

    def _steps(self, starts_m: np.ndarray, ends_m: np.ndarray, z_m: float | None) -> Steps:
        if self._airspace:
            reached, ways, sizes = self._airspace.ways(starts_m, ends_m)
        else:
            ways = np.stack(np.broadcast_arrays(starts_m, ends_m), axis=1)
            reached, sizes = np.arange(len(ways)), np.full(len(ways), 2)
        points = self._profiles(ways.reshape(-1, 2), np.r_[0, np.cumsum(sizes)], z_m)
        steps = np.diff(points, axis=0)
        is_piece = steps[:, 0] == 0
        return Steps(reached[points[1:, 0].astype(int)][is_piece], *steps[is_piece, 1:].T.copy())

    def _profiles(self, ways: np.ndarray, way_starts: np.ndarray, z_m: float | None) -> np.ndarray:
        if not self._terrain:
            numbers = np.repeat(np.arange(len(way_starts) - 1), np.diff(way_starts))
            return np.column_stack([numbers, ways, np.full(len(ways), self._band.altitude_m)])
        return profiles(self._terrain.ground, self._band, ways, way_starts, math.nan if z_m is None else z_m)


def _points(xy_m: np.ndarray) -> list[Point]:
    return [(x, y) for x, y in xy_m.tolist()]


leg_pieces = lru_cache(4)(LegPieces)
