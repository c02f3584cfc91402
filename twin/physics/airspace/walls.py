"""Zones with their clearance, as walls that a leg may not touch and corners that it may turn at."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from twin.model.world import Point
from twin.physics.outlines import FENCE_MARGIN_M, Outline

STANDOFF_M = 1e-4  # corners stand this far off the walls, so that rounding never decides a touch
EDGES_IN_LEAF = 4
_MARGIN = 1.001  # covers other maps' scale, and coordinates rounded for export
_CORNERS_WANTED = 6000
_LEAST_CLEARANCE_M = 2 * FENCE_MARGIN_M
# How far beyond the clearance a way may go: a share of the zone's width, between two limits.
_WIDER_M, _WIDER_SHARE, _MOST_WIDER_M = 2.0, 0.003, 50.0


class Walls(NamedTuple):
    edges: np.ndarray  # (e, 4): x and y of both ends
    boxes: np.ndarray  # a binary heap from index 1 of west, south, east, north; each leaf holds a few edges


class Corners(NamedTuple):
    """The convex vertices: a shortest way turns nowhere else."""

    xy_m: np.ndarray  # (v, 2), standing off
    vertex: np.ndarray  # (v, 6): the vertex itself, and unit vectors to its two neighbours


def keep_out(zones: shapely.Geometry, clearance_m: float) -> shapely.Geometry:
    """Arcs become tangents, not chords, so the full clearance is kept. Many zones get coarser arcs."""
    grown, most_corners = zones, max(_CORNERS_WANTED, 1.5 * shapely.get_num_coordinates(zones))
    for steps in (16, 8, 4, 2, 1) if clearance_m else ():
        # A small round buffer cuts each corner into steps, and a mitred one carries those outwards.
        inner_m = 0.02 * clearance_m
        rounded = zones.buffer(inner_m / math.cos(min(1.0, 1.5 * math.pi / 4 / steps)), quad_segs=steps)
        grown = rounded.buffer(clearance_m * _MARGIN - inner_m, join_style="mitre", mitre_limit=5)
        if shapely.get_num_coordinates(grown) <= most_corners:
            break
    return shapely.orient_polygons(shapely.remove_repeated_points(grown))


def with_few_turns(zones: shapely.Geometry, clearance_m: float, stops: Sequence[Point]) -> shapely.Geometry:
    """The zones with their clearance, grown a little more where that saves turns."""
    parts = list(shapely.get_parts(keep_out(zones, max(clearance_m, _LEAST_CLEARANCE_M))))
    points = shapely.points(np.reshape(stops, (-1, 2)))
    tree, thinned = shapely.STRtree([*parts, *points]), []
    for number, part in enumerate(parts):
        wider_m = min(max(_WIDER_M, _WIDER_SHARE * 2 * math.sqrt(part.area)), _MOST_WIDER_M)
        # A gap between two zones stays open: each may take less than half of it.
        near = [at for at in tree.query(part, "dwithin", 3 * wider_m).tolist() if at != number]
        others = [
            each.buffer(shapely.distance(each, part) / 1.9) if each.area else each
            for each in tree.geometries[near]
        ]
        thinned.append(Outline(part, shapely.union_all(others), wider_m).thinned())
    return shapely.orient_polygons(shapely.union_all(thinned))


def walls_and_corners(area: shapely.Geometry) -> tuple[Walls, Corners]:
    """The area lies to the left of each of its rings."""
    parts = shapely.get_parts(area)
    parts = parts[_along_z_curve(shapely.get_coordinates(shapely.centroid(parts)))]
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)]
    vertex = np.concatenate(rings)
    before, after = (np.concatenate([np.roll(ring, shift, axis=0) for ring in rings]) for shift in (1, -1))
    back, ahead = _unit(before - vertex), _unit(after - vertex)
    convex = ahead[:, 0] * back[:, 1] - ahead[:, 1] * back[:, 0] > 0
    along = ahead - back
    # The first term points out of a sharp corner, and the second out of a nearly straight one.
    outward = _unit((np.column_stack([along[:, 1], -along[:, 0]]) - back - ahead)[convex])
    xy_m = vertex[convex] + STANDOFF_M * outward
    free = ~shapely.intersects_xy(area, *xy_m.T)
    edges = np.hstack([vertex, after])
    return Walls(edges, _boxes(edges)), Corners(xy_m[free], np.hstack([vertex, back, ahead])[convex][free])


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.hypot(*vectors.T)[:, None]


def _along_z_curve(xy_m: np.ndarray) -> np.ndarray:
    """An order that keeps near things near, so that boxes stay small."""
    cell = (1023 * (xy_m - xy_m.min(axis=0)) / (np.ptp(xy_m) or 1.0)).astype(int)
    bits = np.arange(10)
    return np.argsort(
        ((cell[:, :, None] >> bits & 1) << 2 * bits + [[0], [1]]).sum(axis=(1, 2)), kind="stable"
    )


def _boxes(edges: np.ndarray) -> np.ndarray:
    leaves = 1 << (math.ceil(len(edges) / EDGES_IN_LEAF) - 1).bit_length()
    low, high = np.full((2, leaves * EDGES_IN_LEAF, 2), [[[np.inf]], [[-np.inf]]])
    low[: len(edges)], high[: len(edges)] = np.sort([edges[:, :2], edges[:, 2:]], axis=0)
    levels, group = [], EDGES_IN_LEAF
    while group == EDGES_IN_LEAF or len(low) > 1:
        low, high, group = low.reshape(-1, group, 2).min(axis=1), high.reshape(-1, group, 2).max(axis=1), 2
        levels.append(np.hstack([low, high]))
    return np.vstack([np.zeros((1, 4)), *reversed(levels)])
