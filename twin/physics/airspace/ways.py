"""Shortest ways around no-fly zones: a graph of corners, and one tree in it for each destination."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from twin.model.world import Point
from twin.physics.airspace.sight import blocked_towards, first_corners, sums_onward, tangents
from twin.physics.airspace.walls import STANDOFF_M, keep_out, walls_and_corners, with_few_turns

Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of straight tracks, from their east and north

_TREE_BYTES = 300e6
_POINTS_KEPT = 20_000


class _Tree(NamedTuple):
    onward_m: np.ndarray  # from each corner to the destination
    following: np.ndarray  # the next corner; one past the last corner is the destination


class _Map(NamedTuple):
    """The corners on a map that may be stretched. That changes lengths, but not which corners see which."""

    stretch: np.ndarray  # (2, 2), which takes a row of east and north to the map
    xy_m: np.ndarray
    graph: csr_array


class _Gates(NamedTuple):
    """Where the ways from some starts join the free air, and the corners that are seen from there."""

    rows: np.ndarray  # of the starts that are not inside a zone
    xy_m: np.ndarray
    bounds: np.ndarray  # (n, 2): each one's part of `seen`
    seen: np.ndarray


class Airspace:
    """`zones` are valid polygons in metres, which may overlap and have holes.

    With `stops`, the ways suit a mission file: they keep a margin from a fence, and have few turns. They may
    then go a little wider, but not so as to cover one of those points.
    """

    def __init__(
        self,
        zones: Sequence[shapely.Geometry],
        clearance_m: float = 0.0,
        stops: Sequence[Point] | None = None,
    ) -> None:
        self.zones, self.clearance_m = tuple(zones), clearance_m
        self.union = shapely.union_all(self.zones)
        if stops is None:
            self.keep_out = keep_out(self.union, clearance_m)
        else:
            self.keep_out = with_few_turns(self.union, clearance_m, stops)
        shapely.prepare([self.union, self.keep_out])
        self._walls, self._corners = walls_and_corners(self.keep_out)
        trees_kept = int(_TREE_BYTES / 12 / (1 + len(self._corners.xy_m)))
        self._tree = lru_cache(trees_kept)(lambda end: self._new_tree(end, self._true_map))
        self._seen = lru_cache(_POINTS_KEPT)(self._new_seen)
        self._gates = lru_cache(4)(self._new_gates)
        self.nearest_free = lru_cache(_POINTS_KEPT)(self._new_nearest_free)
        self.way = lru_cache(_POINTS_KEPT)(self._new_way)

    def forbids(self, xy_m: np.ndarray) -> np.ndarray:
        """Which points lie inside a zone or its clearance. The very edge is allowed."""
        points = shapely.points(np.reshape(xy_m, (-1, 2)))
        if self.clearance_m > STANDOFF_M:
            return shapely.dwithin(self.union, points, self.clearance_m - STANDOFF_M)
        return shapely.contains_properly(self.union, points)

    def _new_way(self, start: Point, end: Point) -> tuple[Point, ...] | None:
        """The points of the shortest way, both ends included, or None where there is no way."""
        first, last = self.nearest_free(start), self.nearest_free(end)
        if first is None or last is None:
            return None
        turns = []
        if blocked_towards(self._walls, np.array([first]), *last)[0]:
            tree, seen = self._tree(last), self._seen(first)
            xy_m, bounds = self._corners.xy_m, np.array([[0, len(seen)]])
            corner = first_corners(xy_m, tree.onward_m, np.array([first]), bounds, seen)[0]
            if corner < 0:
                return None
            while corner < len(xy_m):
                turns.append((xy_m.item(corner, 0), xy_m.item(corner, 1)))
                corner = tree.following[corner]
        if start == end:
            return start, end
        return start, *([first] if first != start else []), *turns, *([last] if last != end else []), end

    def totals(
        self,
        start_xy_m: np.ndarray,
        end_xy_m: np.ndarray,
        measure: Measure,
        stretch: np.ndarray | None = None,
    ) -> np.ndarray:
        """(starts, ends): the measure summed along each `way`, and inf where there is none.

        With a `stretch`, a 2 x 2 matrix, the ways are instead the shortest on the map `xy_m @ stretch`.
        """
        totals = np.full((len(start_xy_m), len(end_xy_m)), math.inf)
        rows, gates_m, bounds, all_seen = self._gates(np.asarray(start_xy_m, float).tobytes())
        starts = start_xy_m[rows]
        chart = cache(lambda: self._true_map if stretch is None else self._new_map(stretch))
        gates_on_map = gates_m if stretch is None else gates_m @ stretch
        for column, end in enumerate(end_xy_m):
            if (last := self.nearest_free((end.item(0), end.item(1)))) is None:
                continue
            middle = measure(*(last - gates_m).T)
            if len(blocked := np.flatnonzero(blocked_towards(self._walls, gates_m, *last))):
                tree = self._tree(last) if stretch is None else self._new_tree(last, chart())
                corner = first_corners(
                    chart().xy_m, tree.onward_m, gates_on_map[blocked], bounds[blocked], all_seen
                )
                middle[blocked] = self._around(gates_m[blocked], corner, tree, last, measure)
            ends = measure(*(gates_m - starts).T) + measure(*(end - last))
            totals[rows, column] = np.where((starts == end).all(axis=1), 0.0, middle + ends)
        return totals

    def _new_gates(self, xy_m: bytes) -> _Gates:
        gates = [self.nearest_free((x, y)) for x, y in np.frombuffer(xy_m).reshape(-1, 2).tolist()]
        rows = np.flatnonzero([gate is not None for gate in gates])
        seen = [self._seen(gates[row]) for row in rows]
        seen_ends, all_seen = np.cumsum([0, *map(len, seen)]), np.concatenate([np.empty(0, np.int32), *seen])
        bounds = np.column_stack([seen_ends[:-1], seen_ends[1:]])
        return _Gates(rows, np.reshape([gates[row] for row in rows], (-1, 2)), bounds, all_seen)

    def ways(self, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From one start to many ends, or much more quickly from many starts to one end.

        Returns which of the many have a way, the points of those ways in a row, and how many each has.
        """
        if len(end_xy_m) == 1 and (last := self.nearest_free((end_xy_m.item(0), end_xy_m.item(1)))):
            return self._ways_to(np.asarray(start_xy_m, float), end_xy_m[0], last)
        pairs = np.stack(np.broadcast_arrays(start_xy_m, end_xy_m), axis=1).tolist()
        ways = [self.way(tuple(start), tuple(end)) or () for start, end in pairs]
        sizes = np.array([len(way) for way in ways], int)
        return (
            np.flatnonzero(sizes),
            np.reshape([point for way in ways for point in way], (-1, 2)),
            sizes[sizes > 0],
        )

    def _ways_to(
        self, starts_m: np.ndarray, end_m: np.ndarray, last: Point
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points of `way`, for all starts in step."""
        rows, gates_m, bounds, all_seen = self._gates(starts_m.tobytes())
        starts_m, xy_m = starts_m[rows], self._corners.xy_m
        moves, corner = (starts_m != end_m).any(axis=1), np.full(len(rows), len(xy_m))
        columns = [(starts_m, np.True_), (gates_m, moves & (gates_m != starts_m).any(axis=1))]
        if len(blocked := np.flatnonzero(blocked_towards(self._walls, gates_m, *last))):
            tree = self._tree(last)
            corner[blocked] = first_corners(xy_m, tree.onward_m, gates_m[blocked], bounds[blocked], all_seen)
            while (turns := (corner >= 0) & (corner < len(xy_m))).any():
                columns.append((xy_m[np.where(turns, corner, 0)], turns))
                corner[turns] = tree.following[corner[turns]]
        columns += [(np.array(last), moves & (end_m != last).any()), (end_m, np.True_)]
        points = np.stack([np.broadcast_to(each, starts_m.shape) for each, _ in columns], axis=1)
        is_kept = np.column_stack([(corner >= 0) & each for _, each in columns])
        return rows[corner >= 0], points[is_kept], is_kept.sum(axis=1)[corner >= 0]

    def _around(
        self, starts: np.ndarray, corner: np.ndarray, tree: _Tree, end: Point, measure: Measure
    ) -> np.ndarray:
        xy_m = np.vstack([self._corners.xy_m, end])
        steps, first = (xy_m[tree.following] - xy_m[:-1]).T, (xy_m[corner] - starts).T
        onward = sums_onward(measure(*steps), tree.following, corner)
        return np.where(corner < 0, math.inf, measure(*first) + onward)

    def _new_nearest_free(self, point: Point) -> Point | None:
        """Where a way from this point joins the free air: the walls lie a little beyond the clearance."""
        if not shapely.intersects(self.keep_out, shapely.Point(point)):
            return point
        return None if self.forbids(np.array(point))[0] else self.way_out(point)

    def way_out(self, point: Point) -> Point | None:
        """The nearest point of free air, from one within the walls."""
        x, y = shapely.shortest_line(self.keep_out.boundary, shapely.Point(point)).coords[0]
        free = shapely.Point(x, y).buffer(10 * STANDOFF_M).difference(self.keep_out)
        return None if free.is_empty else free.point_on_surface().coords[0]

    def _new_seen(self, point: Point) -> np.ndarray:
        return tangents(self._walls, self._corners, *point, -1)

    def _new_tree(self, end: Point, chart: _Map) -> _Tree:
        graph, seen, count = chart.graph, self._seen(end), len(chart.xy_m)
        lengths_m = np.append(graph.data, np.hypot(*(chart.xy_m[seen] - np.array(end) @ chart.stretch).T))
        rows = np.append(graph.indptr, len(lengths_m)).astype(np.int32)
        with_end = csr_array((lengths_m, np.append(graph.indices, seen), rows), shape=(count + 1, count + 1))
        onward_m, following = dijkstra(with_end, indices=count, return_predecessors=True)
        return _Tree(onward_m[:-1], following[:-1].clip(-1))

    def _new_map(self, stretch: np.ndarray) -> _Map:
        xy_m, pairs = self._corners.xy_m @ stretch, self._pairs_in_sight
        lengths_m = np.hypot(*(xy_m[pairs[0]] - xy_m[pairs[1]]).T)
        return _Map(stretch, xy_m, csr_array((lengths_m, pairs), shape=(len(xy_m),) * 2))

    @cached_property
    def _true_map(self) -> _Map:
        return self._new_map(np.eye(2))

    @cached_property
    def _pairs_in_sight(self) -> tuple[np.ndarray, np.ndarray]:
        xy_m = self._corners.xy_m
        later = [tangents(self._walls, self._corners, x, y, n) for n, (x, y) in enumerate(xy_m.tolist())]
        one = np.repeat(np.arange(len(xy_m), dtype=np.int32), [len(each) for each in later])
        other = np.concatenate(later)
        return np.append(one, other), np.append(other, one)
