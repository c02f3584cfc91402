"""The part of the page that says who stays offline, with a map of where they are."""

from collections.abc import Sequence
from itertools import count, zip_longest

import numpy as np
from markupsafe import Markup

from twin.model.world import World
from twin.report.markup import render
from twin.report.plots import style
from twin.report.text import offline
from twin.report.text.confidence import flown_runs
from twin.report.text.obstacles import obstacle_lines
from twin.study.outcome import Outcome

_INKS = (style.ALERT, "#8C564B", "#D55E00", "#0072B2", "#332288", "#CC79A7", "#E69F00")
_COLOURS = dict(zip(offline.REASONS, _INKS, strict=True))
_SIZE, _EDGE = 400, 18  # of the map's box, and of the room round its contents
_CELL = 6  # devices that are nearer than this on the map share a dot


def who_stays_offline(world: World, outcomes: Sequence[Outcome]) -> Markup:
    """Lists the groups of every plan, and draws those of the best one, with a number on each place."""
    groups, best = offline.offline_groups(world, outcomes), min(outcomes, key=lambda each: each.metrics.rank)
    numbers, entries = count(1), []
    for group in groups:
        marks = [next(numbers) for _ in group.places] if best.name in group.plans else []
        line, places = offline.group_line(world, group, len(outcomes)), offline.place_lines(world, group)
        entries.append((line, _colour(group) if marks else None, zip_longest(places, marks)))
    drawn = [group for group in groups if best.name in group.plans]
    return render(
        "page/offline.html",
        groups=entries,
        best=best,
        obstacles=obstacle_lines(world),
        has_runs=any(map(flown_runs, outcomes)),
        map=_map(world, drawn) if drawn else None,
    )


def _colour(group: offline.OfflineGroup) -> str:
    return _COLOURS.get(group.reason, style.ALERT)


def _map(world: World, groups: Sequence[offline.OfflineGroup]) -> dict[str, object]:
    everything_m = np.vstack([world.devices.xy_m, world.depots.xy_m])
    low_m, span_m = everything_m.min(axis=0), np.ptp(everything_m, axis=0)
    scale = (_SIZE - 2 * _EDGE) / (span_m.max() or 100.0)
    box = np.maximum(span_m * scale + 2 * _EDGE, (_SIZE, _SIZE / 3))

    def placed(xy_m: np.ndarray) -> np.ndarray:
        return (box / 2 + (xy_m - low_m - span_m / 2) * scale * (1, -1)).round(1)

    at, sizes = placed(world.devices.xy_m), offline.sizes_of(world)
    online = np.setdiff1d(np.flatnonzero(sizes), np.concatenate([group.devices for group in groups]))
    layers = [(style.FAINT, _dots(at[online], sizes[online]))]
    layers += [(_colour(group), _dots(at[group.devices], sizes[group.devices])) for group in groups]
    largest = max(dots[:, 2].max(initial=0.0) for _, dots in layers) or 1.0
    for _, dots in layers:  # each size becomes a radius
        dots[:, 2] = np.maximum(1.5, 5 * np.sqrt(dots[:, 2] / largest)).round(1)
    places = []
    for devices in (place for group in groups for place in group.places):
        centre = placed(offline.centre_m(world, devices))
        places.append((*centre, 6 + np.hypot(*(at[devices] - centre).T).max()))
    return {
        "box": f"{box[0]:.0f} {box[1]:.0f}",
        "width_m": box[0] / scale,
        "layers": layers,
        "depots": placed(world.depots.xy_m),
        "places": places,
    }


def _dots(at: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(n, 3): x, y and the summed size of each cell's devices."""
    _, first, cell = np.unique(at // _CELL, axis=0, return_index=True, return_inverse=True)
    return np.column_stack([at[first], np.bincount(cell.ravel(), sizes, len(first))])
