"""The part of the page that says who stays offline, with a map of where they are."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from twin.model.world import World
from twin.report.page.markup import Html, tag
from twin.report.plots import style
from twin.report.text.confidence import flown_runs
from twin.report.text.obstacles import obstacle_lines
from twin.report.text.offline import (
    REASONS,
    OfflineGroup,
    centre_m,
    group_line,
    offline_groups,
    place_lines,
    sizes_of,
)
from twin.report.wording import distance
from twin.study.outcome import Outcome

_COLOURS = dict(
    zip(REASONS, (style.ALERT, "#8C564B", "#D55E00", "#0072B2", "#332288", "#CC79A7", "#E69F00"), strict=True)
)
_SIZE, _EDGE = 400, 18  # of the map's box, and of the room round its contents
_CELL = 6  # devices that are nearer than this on the map share a dot


def who_stays_offline(world: World, outcomes: Sequence[Outcome]) -> Html:
    """The map is of the best plan."""
    groups, best = offline_groups(world, outcomes), min(outcomes, key=lambda each: each.metrics.rank)
    words = [tag("h3", "Who stays offline")]
    numbers = count(1)
    for group in groups:
        is_drawn, lines = best.name in group.plans, place_lines(world, group)
        dot = tag("circle", r=5, cx=5, cy=5, fill=_COLOURS.get(group.reason, style.ALERT))
        key = tag("svg.dot", dot, viewBox="0 0 10 10", aria_hidden="true") if is_drawn else ""
        marks = [tag("b", f"{next(numbers)}. ") for _ in group.places * is_drawn]
        items = (tag("li", *marks[at : at + 1], line) for at, line in enumerate(lines))
        words += [tag("p", key, f"{group_line(world, group, len(outcomes))}:"), tag("ul.places", *items)]
    remarks = obstacle_lines(world)
    if not groups:
        remarks.insert(0, "Nobody stays offline." if best.until_s is None else "The run was stopped early.")
    if any(map(flown_runs, outcomes)):
        remarks.append("That is the run with nothing drawn at random. In others, more may stay offline.")
    text = tag("div.words", *words, *(tag("p", line) for line in remarks))
    drawn = [group for group in groups if best.name in group.plans]
    return tag("div.columns.apart", text, _map(world, drawn, best.name) if drawn else "")


def _map(world: World, groups: Sequence[OfflineGroup], plan: str) -> Html:
    everything_m = np.vstack([world.devices.xy_m, world.depots.xy_m])
    low_m, span_m = everything_m.min(axis=0), np.ptp(everything_m, axis=0)
    scale = (_SIZE - 2 * _EDGE) / (span_m.max() or 100.0)
    box = np.maximum(span_m * scale + 2 * _EDGE, (_SIZE, _SIZE / 3))

    def placed(xy_m: np.ndarray) -> np.ndarray:
        return (box / 2 + (xy_m - low_m - span_m / 2) * scale * (1, -1)).round(1)

    at, sizes = placed(world.devices.xy_m), sizes_of(world)
    online = np.setdiff1d(np.flatnonzero(sizes), np.concatenate([group.devices for group in groups]))
    layers = [(style.FAINT, _dots(at[online], sizes[online]))]
    layers += [
        (_COLOURS.get(each.reason, style.ALERT), _dots(at[each.devices], sizes[each.devices]))
        for each in groups
    ]
    largest = max(dots[:, 2].max(initial=0.0) for _, dots in layers) or 1.0
    shapes = [
        tag("g", *(_circle(x, y, size / largest) for x, y, size in dots.tolist()), fill=colour)
        for colour, dots in layers
    ]
    for x, y in placed(world.depots.xy_m).tolist():
        shapes.append(tag("rect.depot", x=f"{x - 5:.1f}", y=f"{y - 5:.1f}", width=10, height=10))
    for number, devices in enumerate((place for group in groups for place in group.places), 1):
        x, y = placed(centre_m(world, devices)).tolist()
        radius = 6 + np.hypot(*(at[devices] - (x, y)).T).max()
        shapes.append(tag("circle.place", cx=x, cy=y, r=f"{radius:.1f}"))
        shapes.append(tag("text", str(number), x=x, y=f"{max(y - radius - 3, 12):.1f}"))
    label = "Where people stay offline"
    picture = tag(
        "svg.offline", *shapes, viewBox=f"0 0 {box[0]:.0f} {box[1]:.0f}", role="img", aria_label=label
    )
    caption = (
        f"At the end of {plan}. Grey is online, a larger dot stands for more, and a square is a depot."
        f" North is up, and the map is {distance(box[0] / scale)} wide."
    )
    return tag("figure.card", picture, tag("figcaption.note", caption))


def _dots(at: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(n, 3): x, y and the summed size of each cell's devices."""
    _, first, cell = np.unique(at // _CELL, axis=0, return_index=True, return_inverse=True)
    return np.column_stack([at[first], np.bincount(cell.ravel(), sizes, len(first))])


def _circle(x: float, y: float, share: float) -> Html:
    return tag("circle", cx=x, cy=y, r=f"{max(1.5, 5 * share**0.5):.1f}")
