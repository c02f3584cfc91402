"""The top of the page: which plan, when people are back, how sure that is, and who stays offline."""

from collections.abc import Sequence
from itertools import count, zip_longest

import numpy as np
from markupsafe import Markup

from twin.model.scenario import CERTAIN, Scenario
from twin.model.world import World
from twin.report.markup import render
from twin.report.page.charts import PlanKey
from twin.report.plots import style
from twin.report.sheet.document import Sheet, Sheets
from twin.report.text import offline
from twin.report.text.advice import order_lines
from twin.report.text.confidence import COLUMNS, flown_runs, reach_lines, run_rows
from twin.report.text.scenario import obstacle_lines, weak_point_lines
from twin.report.text.summary import (
    hazard_kinds,
    hazard_lines,
    incident_lines,
    margin_line,
    problem_lines,
    restored,
    verdict,
)
from twin.report.text.tables import MILESTONES, comparison_rows, milestone_text, out_of_reach_line
from twin.report.wording import counted
from twin.study.compare import input_warnings
from twin.study.outcome import Outcome

_INKS = (style.ALERT, "#8C564B", "#D55E00", "#0072B2", "#117733", "#332288", "#CC79A7", "#E69F00")
_COLOURS = dict(zip(offline.REASONS, _INKS, strict=True))
_SIZE, _EDGE = 400, 18  # of the map's box, and of the room round its contents
_CELL = 6  # devices that are nearer than this on the map share a dot


def answer(world: Scenario, outcomes: Sequence[Outcome], keys: Sequence[PlanKey], sheets: Sheets) -> Markup:
    """The best plan comes first in `outcomes`."""
    sentence = verdict(outcomes)
    if not outcomes:
        return render("page/answer.html", verdict=sentence, opener="", warnings=world.warnings, plans=[])
    # A plan's name is often a plain word, so the one that opens the sentence is set apart.
    openers = [outcome.name for outcome in outcomes if sentence.startswith(f"{outcome.name} ")]
    return render(
        "page/answer.html",
        verdict=sentence,
        opener=max(openers, key=len, default=""),
        orders=order_lines(outcomes),
        warnings=input_warnings(world, outcomes),
        out_of_reach=out_of_reach_line(outcomes),
        plans=[_plan(world, each, key, sheets.get(each)) for each, key in zip(outcomes, keys, strict=True)],
        is_certain=world.uncertainty == CERTAIN,
        weak_points=weak_point_lines(world, outcomes[0].start),
        comparison=comparison_rows(outcomes),
        who_stays_offline=_who_stays_offline(world, outcomes),
        run_columns=COLUMNS,
    )


def _plan(world: Scenario, outcome: Outcome, key: PlanKey, sheet: Sheet | None) -> dict[str, object]:
    runs = flown_runs(outcome)
    return {
        "key": key,
        "sheet": sheet,
        "restored": restored(outcome),
        "milestones": {
            label: [milestone_text(outcome, figure, share) for share in (0.5, 0.95)]
            for figure, label in MILESTONES.items()
        },
        "flyable": outcome.flyable,
        "hazard_kinds": hazard_kinds(outcome),
        "margin": margin_line(outcome, world),
        "problems": problem_lines(outcome) + hazard_lines(outcome),
        "incidents": incident_lines(outcome.timeline),
        "runs": runs and counted(len(runs.numbers), "run"),
        "run_rows": runs and run_rows(runs),
        "reach": runs and reach_lines(runs),
    }


def _who_stays_offline(world: World, outcomes: Sequence[Outcome]) -> Markup:
    """Lists the groups of every plan, and draws those of the best one, with a number on each place."""
    groups, best = offline.offline_groups(world, outcomes), outcomes[0]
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
