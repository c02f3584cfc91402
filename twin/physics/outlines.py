"""Outlines with few corners. They only ever grow, so each still holds all that it held."""

import heapq
import math

import shapely

from twin.model.world import Point

FENCE_MARGIN_M = 1.0  # a mission's legs keep this from every fence


class Outline:
    """A polygon's boundary, which loses one corner in each step and never grows onto `obstacles`,
    nor by much more than `most_m`.

    A step fills in a hollow corner, or drops an edge by extending its two neighbours until they meet.
    """

    def __init__(
        self, polygon: shapely.Polygon, obstacles: shapely.Geometry, most_m: float = math.inf
    ) -> None:
        self._original = polygon = shapely.orient_polygons(polygon)
        self._obstacles, self._most_m = obstacles, most_m
        shapely.prepare([obstacles, polygon])
        self._points: list[Point] = [(x, y) for x, y in polygon.exterior.coords[:-1]]
        self.corners = count = len(self._points)
        self._after, self._before = [*range(1, count), 0], [count - 1, *range(count - 1)]
        self._grown_m = [0.0] * count  # the most that the edge after each corner lies outside the original
        self._version = [0] * count
        self._steps: list[tuple[float, float, int, int, Point | None]] = []
        for corner in range(count):
            self._offer(corner)

    def next_area(self) -> float:
        """What the least step adds; inf if there is none."""
        while self._steps and self.corners > 3:
            area, _, corner, version, meeting = self._steps[0]
            if version == self._version[corner] and self._is_free(corner, meeting):
                return area
            heapq.heappop(self._steps)
        return math.inf

    def take_step(self) -> None:
        """Takes the step whose area `next_area` has just returned."""
        _, reach_m, corner, _, meeting = heapq.heappop(self._steps)
        before, after = self._before[corner], self._after[corner]
        self._after[before], self._before[after], self._version[corner] = after, before, -1
        self.corners -= 1
        if meeting:
            self._points[after], self._grown_m[after] = meeting, reach_m
        self._grown_m[before] = reach_m
        for near in {self._before[before], before, after, self._after[after]}:
            self._version[near] += 1
            self._offer(near)

    def thinned(self) -> shapely.Geometry:
        """The polygon after every step that is allowed."""
        while self.next_area() < math.inf:
            self.take_step()
        return self.polygon()

    def polygon(self) -> shapely.Geometry:
        ring = [point for point, version in zip(self._points, self._version, strict=True) if version >= 0]
        grown = shapely.Polygon(ring, self._original.interiors)
        if grown.is_valid:
            return grown
        # Filling in a narrow inlet can make two edges cross.
        return shapely.make_valid(grown, method="structure", keep_collapsed=False).union(self._original)

    def _offer(self, corner: int) -> None:
        before, after = self._before[corner], self._after[corner]
        a, b, c, d = (self._points[each] for each in (before, corner, after, self._after[after]))
        grown_m, meeting = max(self._grown_m[before], self._grown_m[corner]), None
        turn, across = _cross(a, b, b, c), _cross(a, b, c, d)
        if turn <= 0:
            area, base_m = -turn / 2, math.dist(a, c)
        elif _cross(b, c, c, d) > 0 and across > 1e-9 * math.dist(a, b) * math.dist(c, d):
            share = _cross(b, c, c, d) / across
            meeting = b[0] + share * (b[0] - a[0]), b[1] + share * (b[1] - a[1])
            area = _cross(b, meeting, meeting, c) / 2
            base_m = math.dist(b, c)
            grown_m = max(grown_m, self._grown_m[after])
        else:
            return
        # Small steps add up, so this is measured from the original where the sum of them is too much.
        reach_m = grown_m + (2 * area / base_m if base_m else 0.0)
        if reach_m > self._most_m and meeting:
            reach_m = max(shapely.distance(self._original, shapely.Point(meeting)), grown_m)
        if reach_m <= self._most_m:
            heapq.heappush(self._steps, (area, reach_m, corner, self._version[corner], meeting))

    def _is_free(self, corner: int, meeting: Point | None) -> bool:
        before, after = self._points[self._before[corner]], self._points[self._after[corner]]
        added = [self._points[corner], after, meeting or before]
        return self._obstacles.is_empty or not shapely.intersects(self._obstacles, shapely.polygons(added))


def _cross(a: Point, b: Point, c: Point, d: Point) -> float:
    """The cross product of the vectors from a to b and from c to d. Above 0 for a turn to the left."""
    return (b[0] - a[0]) * (d[1] - c[1]) - (b[1] - a[1]) * (d[0] - c[0])
