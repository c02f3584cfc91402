"""The map on each pilot's page. What all maps show is drawn once, so the file grows only with the fleet."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from markupsafe import Markup

from twin.model.world import Wind, World, ZonePolygon
from twin.report.drawing import points_text, round_distance, round_step
from twin.report.markup import render
from twin.report.sheet.flights import Briefing
from twin.report.wording import printable
from twin.study.hazards.finding import zones_named

_BOX = np.array([360.0, 300.0])  # of the map; north, the scale and the wind have a strip below it
_EDGE = 30  # round the flights
_LEAST_SPAN_M = 200.0
_DETAIL = 0.3  # of a unit of the box
_LETTER, _LINE = 7.6, 13  # the room that a label takes
_LONGEST_LABEL = 30
_MOST_ZONE_NAMES = 10
_LARGE_AREA = 30**2  # a smaller zone would be hidden by its name
_SHORTEST_ARROWED = 26
_AROUND = ((1, -1), (-1, -1), (1, 1), (-1, 1), (0, -1), (0, 1), (1, 0), (-1, 0))


class _View(NamedTuple):
    centre_m: np.ndarray
    scale: float  # units of the box for a metre

    def placed(self, xy_m: np.ndarray) -> np.ndarray:
        return _BOX / 2 + (xy_m - self.centre_m) * self.scale * (1, -1)

    @property
    def bounds_m(self) -> np.ndarray:
        return np.r_[self.centre_m - _BOX / 2 / self.scale, self.centre_m + _BOX / 2 / self.scale]


class _Seen(NamedTuple):
    zone: ZonePolygon
    spot: np.ndarray  # in the box, and inside the zone
    is_large: bool


class Maps:
    def __init__(self, world: World, flights: dict[str, list[Briefing]], wind: Wind) -> None:
        self._world, self._flights, self._wind = world, flights, wind
        self._views = {uav: _view_of(own) for uav, own in flights.items() if own}
        self._zones = [
            *dict.fromkeys(zone for of in (world.no_fly, world.overhead) if of for zone in of.zones)
        ]
        self._areas = shapely.from_wkb(np.array([zone.wkb for zone in self._zones], object))
        self._tree = shapely.STRtree(self._areas)

    def backdrop(self) -> Markup:
        """The zones that some map shows and the ways of all UAVs, in metres, for each map to refer to."""
        if not (views := list(self._views.values())):
            return Markup()
        detail_m = _DETAIL / max(view.scale for view in views)
        bounds_m = np.array([view.bounds_m for view in views])
        frame = shapely.box(*bounds_m[:, :2].min(axis=0), *bounds_m[:, 2:].max(axis=0))
        seen = np.sort(self._tree.query(frame, "intersects"))
        areas = shapely.simplify(
            shapely.intersection(self._areas[seen], frame.buffer(frame.length / 50)), detail_m
        )
        zones = [
            (self._zones[at].floor_m, _path(map(shapely.get_coordinates, rings), "Z"))
            for at, rings in zip(seen, (shapely.get_rings(shapely.get_parts(a)) for a in areas), strict=True)
        ]
        ways = _path(each.way_m for own in self._flights.values() for each in own)
        return render("sheet/backdrop.html", zones=sorted(zones, key=lambda each: -each[0]), ways=ways)

    def of(self, uav: str) -> Markup:
        if not (view := self._views.get(uav)):
            return Markup()
        flights, depots = self._flights[uav], self._world.depots
        ways = [view.placed(each.way_m) for each in flights]
        stops = [(step.number, view.placed(np.array(step.xy_m))) for each in flights for step in each.stops]
        used = {step.place: None for each in flights for step in each.steps if step.is_at_depot}
        homes = {name: view.placed(depots.xy_m[depots.index[name]]) for name in used}
        starts = [way[0] for way, each in zip(ways, flights, strict=True) if not each.flight.takes_off]
        ends = [way[-1] for way, each in zip(ways, flights, strict=True) if not each.flight.lands]

        labels = _Labels([*homes.values(), *starts, *ends, *(at for _, at in stops)], ways)
        for at in starts:
            labels.add("now", at, "place")
        for name, at in homes.items():
            labels.add(name, at, "place")
        numbered = sum(labels.add(str(number), at, "number") for number, at in stops)
        zones = self._zones_in(view, flights)
        for zone, at, is_large in zones[:_MOST_ZONE_NAMES]:
            floor = f", from {zone.floor_m:,.0f} m up" if zone.floor_m else ""
            labels.add(zones_named([zone.name]), at, "zone-name", floor, is_large)

        bar_m, (left, top) = round_step(_BOX[0] / view.scale, 8), view.placed(np.zeros(2))
        return render(
            "sheet/map.html",
            uav=uav,
            from_metres=f"matrix({view.scale:.8g} 0 0 {-view.scale:.8g} {left:.2f} {top:.2f})",
            ways=[
                (each.title, points_text(way), _arrows(way)) for each, way in zip(flights, ways, strict=True)
            ],
            stops=[at.round(1) for _, at in stops],
            is_crowded=numbered < len(stops),
            homes=[at.round(1) for at in homes.values()],
            starts=[at.round(1) for at in starts],
            ends=[at.round(1) for at in ends],
            labels=labels.placed,
            floors={bool(zone.floor_m) for zone, *_ in zones},
            has_others=len(self._views) > 1,
            bar=(round(bar_m * view.scale, 1), round_distance(bar_m)),
            wind=self._wind,
        )

    def _zones_in(self, view: _View, flights: Sequence[Briefing]) -> list[_Seen]:
        """Those nearest to the flights come first, and each name once."""
        frame = shapely.box(*view.bounds_m)
        seen = np.sort(self._tree.query(frame, "intersects"))
        areas = shapely.intersection(self._areas[seen], frame)
        spots = view.placed(shapely.get_coordinates(shapely.point_on_surface(areas)))
        named: dict[tuple[str, float], _Seen] = {}
        for at in np.argsort(shapely.distance(areas, _lines(each.way_m for each in flights)), kind="stable"):
            zone = self._zones[seen[at]]
            named.setdefault(
                (zone.name, zone.floor_m),
                _Seen(zone, spots[at], areas[at].area * view.scale**2 > _LARGE_AREA),
            )
        return list(named.values())


class _Labels:
    """Words beside points. Each goes where it covers no point and no other words, or is left out.

    It keeps off the UAV's own ways where it can.
    """

    def __init__(self, points: Sequence[np.ndarray], ways: Sequence[np.ndarray]) -> None:
        self._ways = _lines(ways)
        shapely.prepare(self._ways)
        self.placed: list[tuple[str, str, float, float]] = []
        self._taken = np.array([(*at, 3, 3) for at in points]).reshape(-1, 4)  # centres and half sizes

    def add(self, name: str, at: np.ndarray, look: str, more: str = "", is_centred: bool = False) -> bool:
        name = printable(name)
        words = (name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…") + more
        half = np.array([_LETTER * len(words) + 3, _LINE]) / 2
        spots = np.clip(at + (half + 3.5) * np.array([(0, 0)] * is_centred + [*_AROUND]), half, _BOX - half)
        overlaps = abs(spots[:, None] - self._taken[:, :2]) < half + self._taken[:, 2:]
        if not len(free := spots[~overlaps.all(axis=2).any(axis=1)]):
            return False
        spot = free[shapely.intersects(self._ways, shapely.box(*(free - half).T, *(free + half).T)).argmin()]
        self._taken = np.vstack([self._taken, (*spot, *half)])
        self.placed.append((words, look, round(spot[0], 1), round(spot[1], 1)))
        return True


def _view_of(flights: Sequence[Briefing]) -> _View:
    xy_m = np.vstack([each.way_m for each in flights])
    span_m = np.maximum(np.ptp(xy_m, axis=0), _LEAST_SPAN_M)
    return _View((xy_m.min(axis=0) + xy_m.max(axis=0)) / 2, float(((_BOX - 2 * _EDGE) / span_m).min()))


def _lines(ways: Iterable[np.ndarray]) -> shapely.MultiLineString:
    return shapely.MultiLineString([[way[0], *way] for way in ways])


def _path(lines: Iterable[np.ndarray], end: str = "") -> str:
    return "".join(f"M{points_text(line)}{end}" for line in lines)


def _arrows(way: np.ndarray) -> Iterator[tuple[float, float, int]]:
    """Where each stands and points. They lie before a leg's middle, so that out and back both show."""
    since = _SHORTEST_ARROWED
    for start, end in pairwise(way):
        length = math.dist(start, end)
        if length > _SHORTEST_ARROWED / 2 and since + length >= 2 * _SHORTEST_ARROWED:
            x, y = (start + 0.42 * (end - start)).round(1).tolist()
            yield x, y, round(math.degrees(math.atan2(*(end - start)[::-1])))
            since = 0
        else:
            since += round(length)
