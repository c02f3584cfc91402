"""`fastest` and `finish` against brute force, on small cases in which UAVs get in each other's way."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import twin
from benchmarks.tables import print_table
from planning.support.command import new_parser, run_command
from tests.twin.crowded import best_flown, crowded_scenario
from twin.model.observation import Observation
from twin.planners import PLANNERS
from twin.planners.interface import SearchBudget

_CASES = 45
_FIGURES = {"fastest": "mean_offline_s", "finish": "last_s"}


def main() -> int:
    new_parser("benchmarks.waits", __doc__, "").parse_args()
    gaps: dict[str, list[list[float]]] = {planner: [] for planner in _FIGURES}
    with TemporaryDirectory() as folder:
        for seed in range(_CASES):
            world = twin.load(crowded_scenario(seed, Path(folder)))
            for (planner, figure), best_s in zip(_FIGURES.items(), best_flown(world), strict=True):
                unjudged = PLANNERS[planner](world, Observation.at_start(world), None, SearchBudget()).plan
                outcomes = twin.simulate(world, unjudged), twin.compare(world, [planner])[0]
                gaps[planner].append([outcome.figures[figure] / best_s - 1 for outcome in outcomes])
    rows = [
        [planner, *(f"{of(column):.2%}" for column in np.transpose(own) for of in (np.mean, np.max))]
        for planner, own in gaps.items()
    ]
    print_table(["Planner", "Before the variants: mean", "worst", "After: mean", "worst"], rows)
    return 0


if __name__ == "__main__":
    sys.exit(run_command(main))
