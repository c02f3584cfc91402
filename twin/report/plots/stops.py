"""The order of the stops on a map: numbered discs, and close-ups of the places where they crowd."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from twin.model.log import Event, Kind
from twin.model.world import World
from twin.report.plots import style
from twin.report.wording import distance

_MOST_NUMBERED = 150  # more discs would hide the map
_MOST_CLOSE_UPS, _ACROSS = 6, 3
_DISC_PT = 10.5


class Stop(NamedTuple):
    uav: int
    number: int  # each UAV counts its own from 1, through all its sorties
    xy_m: tuple[float, float]


def stops_of_run(world: World, events: Sequence[Event]) -> list[Stop]:
    """The stops to number, by UAV and in flying order. Of very many, only the first few of each UAV."""
    visits: dict[str, list[str]] = {uav.id: [] for uav in world.uavs}
    for event in events:
        if event.kind is Kind.ARRIVE:
            visits[event.uav].append(event.ap)
    is_few = sum(map(len, visits.values())) <= _MOST_NUMBERED
    return [
        Stop(uav, number, world.aps.points[world.aps.index[ap]])
        for uav, aps in enumerate(visits.values())
        for number, ap in enumerate(aps if is_few else aps[: _MOST_NUMBERED // 2 // len(visits)], 1)
    ]


def crowded_squares(ax: Axes, stops: Sequence[Stop]) -> list[Bbox]:
    """Small squares round the largest groups of three or more stops whose discs would overlap."""
    if not stops:
        return []
    xy_m, width_m = np.array([stop.xy_m for stop in stops]), np.ptp(ax.get_xlim())
    _, group = connected_components(cdist(xy_m, xy_m) < 1.2 * _DISC_PT * _metres_per_point(ax))
    squares = []
    for label in np.argsort(-np.bincount(group), kind="stable"):
        low, high = xy_m[group == label].min(axis=0), xy_m[group == label].max(axis=0)
        half_m = max(0.75 * (high - low).max(), 0.045 * width_m)
        if (group == label).sum() >= 3 and (high - low).any() and half_m < 0.15 * width_m:
            squares.append(Bbox([(low + high) / 2 - half_m, (low + high) / 2 + half_m]))
    return sorted(squares[:_MOST_CLOSE_UPS], key=lambda square: square.x0)


def outside_close_ups(stops: Sequence[Stop], squares: Sequence[Bbox]) -> list[Stop]:
    """The stops to number on the whole map: those in no square, and each by which a UAV enters one."""
    kept, before = [], None
    for stop in stops:
        inside = next(((stop.uav, at) for at, each in enumerate(squares) if each.contains(*stop.xy_m)), None)
        if inside is None or inside != before:
            kept.append(stop)
        before = inside
    return kept


def add_close_up(ax: Axes, square: Bbox, index: int) -> Axes:
    """Outlines the square on the map, and returns an empty axis that shows it below the colour bar."""
    letter, (row, column) = "ABCDEF"[index], divmod(index, _ACROSS)
    ax.add_patch(Rectangle(tuple(square.p0), *square.size, fill=False, color=style.MUTED, linewidth=0.7))
    corner = square.x0, square.y1
    ax.annotate(letter, corner, (-2, 0), textcoords="offset points", ha="right", va="top", zorder=9)
    width_in, height_in = _size_in(ax)
    side_in = 0.31 * width_in
    top_in = 1.6 + row * (side_in + 0.4)
    share = side_in / height_in
    inset = ax.inset_axes((0.345 * column, -share, 0.31, share), transform=style.below(ax, top_in))
    inset.set(xlim=square.intervalx, ylim=square.intervaly, xticks=[], yticks=[], label=f"Close-up {letter}")
    inset.set_title(f"{letter}: {distance(square.width)} across", loc="left", fontsize=9, pad=4)
    return inset


def draw_stop_numbers(ax: Axes, stops: Sequence[Stop], squares: Sequence[Bbox] = ()) -> style.Entries:
    """Draws a numbered disc beside each stop, in its UAV's colour."""
    if not stops:
        return []
    step_m, xy_m = _DISC_PT * _metres_per_point(ax), np.array([stop.xy_m for stop in stops])
    letters = np.array([(square.x0, square.y1) for square in squares]).reshape(-1, 2) / step_m - 0.5
    at_m = _free_spots(xy_m / step_m, letters) * step_m
    colours = [style.series(stop.uav)["color"] for stop in stops]
    lines = LineCollection(list(np.stack([xy_m, at_m], axis=1)), colors=colours, linewidths=0.6, zorder=5.8)
    ax.add_collection(lines, autolim=False)
    disc: dict[str, Any] = {"s": _DISC_PT**2, "c": "white", "linewidths": 1.2, "clip_on": False}
    ax.scatter(at_m[:, 0], at_m[:, 1], edgecolors=colours, zorder=8.5, **disc)
    for stop, (x_m, y_m) in zip(stops, at_m, strict=True):
        size = 6.5 if stop.number < 100 else 4.5
        ax.text(x_m, y_m, str(stop.number), ha="center", va="center_baseline", fontsize=size, zorder=8.6)
    key = style.marker(marker="o", markersize=9, color=style.MUTED, markerfacecolor="white")
    return [(key, "Number of the stop,\nfor each UAV")]


def _free_spots(points: np.ndarray, letters: np.ndarray) -> np.ndarray:
    """For each point, the nearest spot where a disc of diameter 1 covers no point, letter or other disc."""
    angles = np.radians([45, 135, 315, 225, 90, 0, 180, 270])
    around = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = np.vstack([radius * around for radius in (1, 1.7, 2.5)])
    taken = np.vstack([points, letters])
    for point in points:
        room = cdist(point + offsets, taken)
        room[:, : len(points)] += 0.2  # an AP's symbol is smaller than a disc
        taken = np.vstack([taken, point + offsets[np.minimum(room.min(axis=1), 1.1).argmax()]])
    return taken[-len(points) :]


def _size_in(ax: Axes) -> np.ndarray:
    locator: Any = ax.get_axes_locator()
    ax.apply_aspect(locator(ax, None) if locator else None)
    return np.array(ax.bbox.size) / ax.figure.dpi


def _metres_per_point(ax: Axes) -> float:
    return float(np.ptp(ax.get_xlim()) / (72 * _size_in(ax)[0]))
