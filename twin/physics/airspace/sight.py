"""Kernels for lines of sight. A large airspace needs millions, too many for one shapely call each."""

import math

import numpy as np

from planning.support.jit import inline, inner, kernel
from twin.physics.airspace.walls import EDGES_IN_LEAF, Corners, Walls


@kernel
def blocked_towards(walls: Walls, starts: np.ndarray, x: float, y: float) -> np.ndarray:
    blocked = np.empty(len(starts), np.bool_)
    for start in range(len(starts)):
        blocked[start] = _blocked(walls, starts[start, 0], starts[start, 1], x, y)
    return blocked


@kernel
def tangents(walls: Walls, corners: Corners, x: float, y: float, corner: int) -> np.ndarray:
    """The corners that a shortest way can go to straight from (x, y).

    From a corner, rather than -1, the line must graze that too, and only later corners are listed.
    """
    found, count = np.empty(len(corners.xy_m), np.int32), 0
    from_x, from_y = (x, y) if corner < 0 else (corners.vertex[corner, 0], corners.vertex[corner, 1])
    for other in range(corner + 1, len(corners.xy_m)):
        east, north = corners.vertex[other, 0] - from_x, corners.vertex[other, 1] - from_y
        if (
            _grazes(corners.vertex, other, east, north)
            and (corner < 0 or _grazes(corners.vertex, corner, east, north))
            and not _blocked(walls, x, y, corners.xy_m[other, 0], corners.xy_m[other, 1])
        ):
            found[count] = other
            count += 1
    return found[:count].copy()


@inline
def _grazes(vertex: np.ndarray, corner: int, east: float, north: float) -> bool:
    """Whether a line through the corner leaves both of its walls on one side."""
    back = east * vertex[corner, 3] - north * vertex[corner, 2]
    ahead = east * vertex[corner, 5] - north * vertex[corner, 4]
    return back * ahead >= 0 or min(abs(back), abs(ahead)) < 1e-6


@inner
def _blocked(walls: Walls, ax: float, ay: float, bx: float, by: float) -> bool:
    node, leaves = 1, len(walls.boxes) // 2
    while node:
        if _meets_box(walls.boxes, node, ax, ay, bx, by):
            if node < leaves:
                node *= 2
                continue
            first = (node - leaves) * EDGES_IN_LEAF
            for edge in range(first, min(first + EDGES_IN_LEAF, len(walls.edges))):
                if _touches(walls.edges, edge, ax, ay, bx, by):
                    return True
        while node & 1:
            node >>= 1
        node += node > 0
    return False


@inline
def _meets_box(boxes: np.ndarray, node: int, ax: float, ay: float, bx: float, by: float) -> bool:
    west, south, east, north = boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3]
    if max(ax, bx) < west or min(ax, bx) > east or max(ay, by) < south or min(ay, by) > north:
        return False
    off_centre = (bx - ax) * (south + north - 2 * ay) - (by - ay) * (west + east - 2 * ax)
    return abs(off_centre) <= (abs(bx - ax) * (north - south) + abs(by - ay) * (east - west)) * (1 + 1e-9)


@inline
def _touches(edges: np.ndarray, edge: int, ax: float, ay: float, bx: float, by: float) -> bool:
    """A leg along a wall's own line is left to the walls at that wall's ends."""
    px, py, qx, qy = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
    p_side = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
    q_side = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
    a_side = (qx - px) * (ay - py) - (qy - py) * (ax - px)
    b_side = (qx - px) * (by - py) - (qy - py) * (bx - px)
    return p_side * q_side <= 0 and a_side * b_side < 0 and p_side != q_side


@kernel
def first_corners(
    xy_m: np.ndarray, onward_m: np.ndarray, starts: np.ndarray, bounds: np.ndarray, seen: np.ndarray
) -> np.ndarray:
    """For each start, the best of the corners `seen[bounds[start, 0] : bounds[start, 1]]`, or -1."""
    best = np.empty(len(starts), np.int64)
    for start in range(len(starts)):
        best[start], best_m = -1, math.inf
        for place in range(bounds[start, 0], bounds[start, 1]):
            corner = seen[place]
            if onward_m[corner] < best_m:
                east, north = xy_m[corner, 0] - starts[start, 0], xy_m[corner, 1] - starts[start, 1]
                way_m = math.sqrt(east**2 + north**2) + onward_m[corner]
                if way_m < best_m:
                    best[start], best_m = corner, way_m
    return best


@kernel
def sums_onward(step: np.ndarray, following: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """For each of these corners, the sum of `step` over it and all that follow it."""
    sums = np.zeros(len(corners))
    for start in range(len(corners)):
        corner = corners[start]
        while 0 <= corner < len(step):
            sums[start] += step[corner]
            corner = following[corner]
    return sums
