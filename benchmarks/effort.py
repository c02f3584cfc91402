"""What the default effort of `fastest` takes, what 30 times as much gains, and how it scales."""

import multiprocessing
import resource
import sys
import time
from pathlib import Path
from statistics import mean

from benchmarks.cases import paper_world
from benchmarks.tables import print_table
from planning.instances.generator import PAPER_SIZES
from planning.restoration import restore
from planning.support.command import at_least, new_parser, run_command
from twin.inputs import load_scenario
from twin.model.state import MissionState
from twin.model.world import World
from twin.planners.interface import SearchBudget
from twin.planners.problem_builder import ProblemBuilder
from twin.study.compare import compare

SCENARIOS = Path(__file__).parent.parent / "scenarios"


def main() -> int:
    parser = new_parser("benchmarks.effort", __doc__, "--seeds 3")
    parser.add_argument("--seeds", type=at_least(1), default=3, help="towns for each shipped scenario")
    args = parser.parse_args()
    timed(paper_world(PAPER_SIZES[0], "central", 0), 1)
    scaling()
    worlds = {
        name: [load_scenario(SCENARIOS / f"{name}.yaml", seed=1000 + n).world for n in range(args.seeds)]
        for name in ("peripheral", "central")
    }
    defaults = {name: [timed(world) for world in each] for name, each in worlds.items()}
    print("Nothing is timed from here on.", file=sys.stderr, flush=True)
    rows = [[name, *more_effort(worlds[name], defaults[name])] for name in worlds]
    print_table(["Scenario", "Default, planned and flown", "Mean gain at 30 times", "Largest"], rows)
    return 0


def timed(world: World, iterations: int | None = None) -> tuple[float, float, float]:
    """Seconds taken, the mean time offline, and its gap to the bound."""
    start_s = time.perf_counter()
    (outcome,) = compare(world, ["fastest"], SearchBudget(iterations=iterations))
    mean_s = outcome.metrics.mean_offline_s
    assert mean_s and outcome.bound_s is not None and outcome.flyable and outcome.metrics.restored_share == 1
    return time.perf_counter() - start_s, mean_s, 1 - outcome.bound_s / mean_s


def more_effort(worlds: list[World], defaults: list[tuple[float, float, float]]) -> list[str]:
    gains = []
    for world, (_, mean_s, _) in zip(worlds, defaults, strict=True):
        builder = ProblemBuilder(world, MissionState.at_start(world))
        plan = builder.plan_of(restore(builder.problem, effort=30, seed=world.seed).solution)
        gains.append(1 - (compare(world, [plan], SearchBudget())[0].metrics.mean_offline_s or 0) / mean_s)
    return [f"{mean(seconds for seconds, _, _ in defaults):.1f} s", f"{mean(gains):.2%}", f"{max(gains):.2%}"]


def scaling() -> None:
    cases = [(3500, 38, 3, 2), (35_000, 380, 3, 20), (35_000, 380, 30, 20)]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        results = pool.starmap(one_size, cases, chunksize=1)
    rows = [
        [
            ", ".join(map(str, case)),
            f"{seconds:.1f} s",
            f"{seconds / results[0][0]:.1f}",
            f"{mb:.0f} MB",
            f"{gap:.1%}",
        ]
        for case, (seconds, mb, gap) in zip(cases, results, strict=True)
    ]
    print_table(
        ["Devices, APs, clusters, UAVs", "Planned and flown", "Ratio", "Peak memory", "Gap to bound"], rows
    )


def one_size(devices: int, aps: int, clusters: int, uavs: int) -> tuple[float, float, float]:
    timed(paper_world(PAPER_SIZES[0], "central", 0), 1)  # loads the compiled code
    seconds, _, gap = timed(paper_world((devices, aps, clusters, 0.88), "peripheral", 1000, uavs=uavs))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, gap


if __name__ == "__main__":
    sys.exit(run_command(main))
