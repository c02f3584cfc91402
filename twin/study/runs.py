"""Many runs of one plan, each kept as a row of figures instead of its log."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from planning.support import collector_paused
from twin.model.plan import Plan
from twin.model.scenario import Scenario
from twin.model.state import MissionState
from twin.sim.dispatcher import Replanner
from twin.sim.draws import draw_runs
from twin.sim.mission import fly_each, timeline_of
from twin.study.metrics import (
    Incidents,
    Metrics,
    Reachable,
    among_reachable,
    incidents,
    measure,
    restoration_curve,
)

FIGURES = (*Metrics._fields, *Incidents._fields, *Reachable._fields)
SHARES = np.arange(1, 101) / 100


class Runs(NamedTuple):
    """Run number r meets the same random draws under every plan."""

    numbers: np.ndarray  # (n,), rising
    figures: np.ndarray  # (n, FIGURES), with NaN for None
    time_to_share_s: np.ndarray  # (n, SHARES), inf where never

    def column(self, name: str) -> np.ndarray:
        return self.figures[:, FIGURES.index(name)]


class Trial(NamedTuple):
    """What every run of one plan has in common."""

    plan: Plan
    replanner: Replanner | None = None
    start: MissionState | None = None
    until_s: float | None = None


def fly_runs(world: Scenario, trial: Trial, numbers: Sequence[int], shares: np.ndarray = SHARES) -> Runs:
    runs = Runs(
        np.array(numbers, int),
        np.empty((len(numbers), len(FIGURES))),
        np.empty((len(numbers), len(shares)), np.float32),
    )
    draws = draw_runs(world, numbers, trial.start)
    for row, dispatcher in enumerate(fly_each(world, trial.plan, draws, *trial[1:])):
        curve = restoration_curve(timeline := timeline_of(dispatcher, trial.until_s))
        figures = measure(timeline, curve) + incidents(timeline, world.separation)
        runs.figures[row] = np.array(figures + among_reachable(world, timeline, curve), float)
        runs.time_to_share_s[row] = curve.times_to_s(shares)
    return runs


def fly_batch(world: Scenario, trials: Sequence[Trial], numbers: range, shares: np.ndarray) -> list[Runs]:
    """Every plan flies the same runs, so that they pair up wherever a study stops."""
    with collector_paused():  # a batch is too short to pile up much
        return [fly_runs(world, trial, numbers, shares) for trial in trials]


def joined(parts: Iterable[Runs]) -> Runs:
    """In the order of the runs, however the work was spread."""
    numbers, figures, times_s = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    order = np.argsort(numbers)
    return Runs(numbers[order], figures[order], times_s[order])
