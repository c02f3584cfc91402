"""What the report page and the flight sheet both draw in SVG: lines, round steps, and a flight's heights."""

import math

import numpy as np
import shapely
from markupsafe import Markup

from twin.missions.flights import Flight, profile_of
from twin.model.log import Kind
from twin.model.world import Terrain
from twin.report.markup import render
from twin.report.wording import distance

_WIDTH, _HEIGHT = 1000, 110  # of the box that a flight's heights are drawn in
_DETAIL = 0.2  # of a unit of that box
_MOST_TICKS = 5
_NUMBER_WIDTH = 55  # in that box, at the width of a phone


def round_step(span: float, most: float) -> float:
    """The least step of 1, 2 or 5 times a power of ten that fits into the span fewer than `most` times."""
    decade = 10.0 ** math.floor(math.log10(span / most))
    return next(size * decade for size in (1, 2, 5, 10, 20) if span / (size * decade) < most)


def points_text(points: np.ndarray) -> str:
    """A line for SVG, without the points that nobody could see."""
    line = shapely.LineString([points[0], *points]).simplify(_DETAIL, preserve_topology=False)
    return " ".join(f"{x:z.1f},{y:z.1f}" for x, y in line.coords)


def height_chart(terrain: Terrain, flight: Flight, first_stop: int = 1) -> Markup:
    """A flight's height above its take-off point and the ground beneath it, along its way."""
    profile, xyz_m, home_m = profile_of(flight, terrain), flight.xyz_m, flight.home_m[2]
    along_m = np.append(0, np.hypot(*np.diff(xyz_m[:, :2], axis=0).T).cumsum())
    flown_m, ground_m, length_m = xyz_m[:, 2] - home_m, profile.ground_m - home_m, max(along_m[-1], 10.0)
    low_m, high_m = min(ground_m.min(), 0.0), max(flown_m.max(), ground_m.max() + terrain.clearance_m)
    span_m = max(high_m - low_m, 10.0)

    def x(at_m: np.ndarray) -> np.ndarray:
        return _WIDTH * at_m / length_m

    def y(z_m: np.ndarray) -> np.ndarray:
        return _HEIGHT - 4 - (_HEIGHT - 20) * (z_m - low_m) / span_m

    def line(at_m: np.ndarray, z_m: np.ndarray) -> str:
        return points_text(np.column_stack([x(at_m), y(z_m)]))

    stops, free_x = [], -math.inf
    arrivals = (at for at, row in enumerate(flight.rows) if row.kind is Kind.ARRIVE)
    for number, at in enumerate(arrivals, first_stop):
        if has_room := (stop_x := x(along_m[at])) >= free_x:
            free_x = stop_x + _NUMBER_WIDTH * max(1, len(str(number)) / 2)
        stops.append((flight.rows[at].ap, number if has_room else "", stop_x, y(flown_m[at])))
    levels_m, marks_m = _ticks(low_m, low_m + span_m), _ticks(0, length_m)
    return render(
        "heights.html",
        name=flight.name,
        width=_WIDTH,
        height=_HEIGHT,
        land=f"0,{_HEIGHT} {line(profile.along_m, ground_m)} {x(along_m[-1]):.1f},{_HEIGHT}",
        clearance=line(profile.along_m, ground_m + terrain.clearance_m),
        flown=line(along_m, flown_m),
        stops=stops,
        levels={f"{z_m:z,.0f} m": y(z_m) for z_m in levels_m},
        marks={round_distance(at_m): x(at_m) for at_m in marks_m},
    )


def round_distance(distance_m: float) -> str:
    return distance(distance_m) if distance_m < 1000 else f"{distance_m / 1000:,g} km"


def _ticks(low: float, high: float) -> np.ndarray:
    step = round_step(high - low, _MOST_TICKS)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
