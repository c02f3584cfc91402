"""A flight as the points that an autopilot is given, with the speed that the twin flew to each."""

import math
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from twin.missions.flights import Flight
from twin.model.log import Kind
from twin.model.reasons import Reason
from twin.model.world import Point

if TYPE_CHECKING:
    from twin.physics.airspace import Airspace

_SAME_M = 0.01  # MAVLink cannot tell nearer points apart
_ROUNDING_M = 1e-6
_NO_AREA_M2 = 1e-3


class Waypoint(NamedTuple):
    xy_m: Point
    height_m: float  # above the take-off point
    speed_m_s: float  # over the ground, on the leg that ends here; 0 for a leg straight up or down
    hold_s: float = 0.0
    is_stop: bool = False  # over an AP or a depot, or where it waits
    is_bend: bool = False  # the way bends here only because of a zone or a hill


def waypoints_of(flight: Flight, lifted_m: float, surprises_s: Collection[float]) -> list[Waypoint]:
    """Up to the point over the last depot. `surprises_s` are the times of replans and new winds.

    The time to speed up and brake is left out, as the aircraft takes that by itself. So is the shape of the
    climb and the descent, but for a hover at the top.
    """
    rows, xyz_m = flight.rows, (flight.xyz_m - (0, 0, flight.home_m[2] - lifted_m)).tolist()
    kinds = [row.kind for row in rows]
    top, last = (kinds.index(kind) if kind in kinds else 0 for kind in (Kind.CLIMBED, Kind.DESCEND))
    points = (
        [] if flight.takes_off else [Waypoint((xyz_m[0][0], xyz_m[0][1]), xyz_m[0][2], 0.0, is_stop=True)]
    )
    for at in range(1, len(rows) - 1):
        (before, row), (start, end) = rows[at - 1 : at + 1], xyz_m[at - 1 : at + 1]
        if is_over_depot := not top < at <= last:
            is_below_top = end[2] < xyz_m[top if at <= top else last][2] - _ROUNDING_M
            if row.kind is Kind.WAYPOINT and (is_below_top or flight.uav.aircraft.autopilot):
                continue
        hovers = is_over_depot and not flight.uav.aircraft.autopilot and abs(end[2] - start[2]) < _ROUNDING_M
        time_s, length_m = row.time_s - before.time_s, math.dist(start[:2], end[:2])
        if not points or math.dist((*points[-1].xy_m, points[-1].height_m), end) >= _SAME_M:
            speed_m_s = length_m / time_s if time_s and length_m >= _SAME_M else 0.0
            points.append(Waypoint((end[0], end[1]), end[2], speed_m_s, is_bend=not is_over_depot))
        elif hovers or before.kind in (Kind.ARRIVE, Kind.HOLD) or before.reason is Reason.NO_HEADWAY:
            points[-1] = points[-1]._replace(hold_s=points[-1].hold_s + time_s, is_stop=True)
        if row.kind in (Kind.CLIMBED, Kind.ARRIVE, Kind.DESCEND):
            points[-1] = points[-1]._replace(is_stop=True)
        if row.kind is not Kind.WAYPOINT or row.detail or row.time_s in surprises_s:
            points[-1] = points[-1]._replace(is_bend=False)
    return points


def with_few_turns(points: list[Waypoint], airspace: "Airspace") -> list[Waypoint]:
    """Level legs that graze the zones, moved outwards to the ways of an airspace for missions."""
    ends = [at for at, point in enumerate(points) if not point.is_bend]
    moved = points[:1]
    for first, last in pairwise(ends):
        old, end = [point.xy_m for point in points[first : last + 1]], points[last]
        target = end.xy_m if end.is_stop else airspace.nearest_free(end.xy_m) or end.xy_m
        speeds_m_s = np.array([point.speed_m_s for point in points[first + 1 : last + 1]])
        headings = np.diff(old, axis=0) @ (1, 1j)
        for point in _on_the_same_side([moved[-1].xy_m, *old[1:-1], target], airspace):
            if abs(step := complex(*point) - complex(*moved[-1].xy_m)) >= _SAME_M:
                # In wind the speed depends on the heading, so it is that of the most alike track flown.
                alike = np.abs(np.angle(headings * step.conjugate())).argmin()
                moved.append(Waypoint(point, end.height_m, speeds_m_s.item(alike), is_bend=True))
        moved[-1] = end._replace(
            xy_m=target,
            speed_m_s=moved[-1].speed_m_s,
            hold_s=end.hold_s + moved[-1].hold_s,
            is_stop=end.is_stop or moved[-1].is_stop,
        )
    return moved


def _on_the_same_side(old: list[Point], airspace: "Airspace") -> Iterator[Point]:
    """The points after the first of a new way that passes every zone on the side that the old one does."""
    way = airspace.way(old[0], old[-1])
    if way and (len(way) == len(old) == 2 or not _has_zone_between(old, list(way), airspace)):
        yield from way[1:]
    elif len(old) == 2:  # through a gap that is too narrow for the margin
        yield old[-1]
    else:
        middle = len(old) // 2
        turn = airspace.nearest_free(old[middle]) or old[middle]
        yield from _on_the_same_side([*old[:middle], turn], airspace)
        yield from _on_the_same_side([turn, *old[middle + 1 :]], airspace)


def _has_zone_between(one: list[Point], other: list[Point], airspace: "Airspace") -> bool:
    between = shapely.make_valid(shapely.Polygon(one + other[::-1]), method="structure", keep_collapsed=False)
    return airspace.union.intersects(between) and airspace.union.intersection(between).area > _NO_AREA_M2
