"""How fast studies run on the peripheral scenario, alone and on two workers, and in how much memory."""

import json
import math
import multiprocessing
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

import yaml

from benchmarks.tables import print_table
from planning.support.command import new_parser, non_negative, run_command
from twin.inputs import load_scenario
from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.scenario import Scenario
from twin.planners.interface import SearchBudget
from twin.study.batches import with_runs
from twin.study.compare import compare, result_json
from twin.study.outcome import Outcome
from twin.study.workers import open_workers

SCENARIO = Path(__file__).parent.parent / "scenarios" / "peripheral.yaml"
UNCERTAINTY = "uncertainty={service_cv: 0.2, power_cv: 0.05, dead_ap_chance: 0.05, uav_losses_per_hour: 0.1}"
LONG_STUDY_S = 90

# Prints the seconds that the runs take, and their mean time offline. It uses only what every release has.
_TIME_RUNS = """
import json, sys, time, twin
path, changes, written, runs = json.load(sys.stdin)
world = twin.load(path, changes)
sorties = tuple(twin.Sortie(one["uav"], tuple(one["stops"]), one.get("land")) for one in written["sorties"])
plan = twin.Plan("given", sorties, written["assignment"])
twin.simulate(world, plan, runs=20)
start_s = time.perf_counter()
outcome = twin.simulate(world, plan, runs=runs)
print([time.perf_counter() - start_s, outcome.to_json()["runs"]["mean_offline_s"]["mean"]])
"""


def main() -> int:
    parser = new_parser("benchmarks.twin_speed", __doc__, "--scale 0.1")
    parser.add_argument("--scale", type=non_negative, default=1.0, help="multiplies every number of runs")
    parser.add_argument(
        "--peer", type=Path, metavar="DIR", help="a checkout of another release, to compare with"
    )
    scale, peer = (flags := parser.parse_args()).scale, flags.peer

    def scaled(runs: float) -> int:
        return max(5, round(scale * runs))

    world = load_scenario(SCENARIO, [UNCERTAINTY]).world
    (outcome,) = compare(world, ["fastest"], SearchBudget(iterations=None if scale >= 1 else 2000))
    as_written = replace(world, replan=False)
    timed(world, outcome, 10)  # loads the compiled code
    rows = [["Runs a second on one core, no replanning", f"{rate(as_written, outcome, scaled(2000)):.0f}"]]
    if peer:
        rows += against(peer, outcome.plan, scaled(500))
    replans_s = replan_times_s(world, outcome, scaled(100))
    replan_ms = f"{1000 * median(replans_s):.0f} ms, {1000 * mean(replans_s):.0f} ms"
    rows.append([f"A replan by `fastest`: median and mean of {len(replans_s)}", replan_ms])
    rows += speed_up(world, outcome, scaled(LONG_STUDY_S * rate(world, outcome, scaled(50))))
    rows += memory(as_written, outcome, scaled(1000), scaled(10_000))
    print_table(["Measure", "Result"], rows)
    return 0


def timed(world: Scenario, outcome: Outcome, runs: int, workers: int = 1) -> tuple[float, object]:
    """Seconds, with the start of the workers, and the result."""
    start_s = time.perf_counter()
    with open_workers(workers) as opened:
        outcomes = with_runs(world, [outcome], runs, opened)
    return time.perf_counter() - start_s, result_json(world, outcomes)


def rate(world: Scenario, outcome: Outcome, runs: int) -> float:
    return runs / timed(world, outcome, runs)[0]


def against(peer: Path, plan: Plan, runs: int) -> list[list[str]]:
    """The same plan in the same runs, by turns, as the machine's speed drifts."""
    rows = []
    for name, changes in (("", {}), (", with no separation", {"separation": None})):
        keys = yaml.safe_load(UNCERTAINTY.replace("=", ": ")) | {"replan": False} | changes
        job = json.dumps([str(SCENARIO), keys, plan.to_json(), runs])
        turns = [[_in_checkout(folder, job) for folder in (peer, SCENARIO.parent.parent)] for _ in range(5)]
        assert all(math.isclose(old[1], new[1]) for old, new in turns), "the two fly the plan differently"
        ratio = median(old[0] / new[0] for old, new in turns)
        rows.append([f"Those runs against the peer's{name}", f"{ratio:.2f} times as fast"])
    return rows


def _in_checkout(folder: Path, job: str) -> list[float]:
    done = subprocess.run(
        [sys.executable, "-c", _TIME_RUNS], input=job, cwd=folder, capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout)


def replan_times_s(world: Scenario, outcome: Outcome, runs: int) -> list[float]:
    times_s = []

    def clocked(seen: Observation, current: Plan) -> Plan:
        assert outcome.replanner
        start_s = time.perf_counter()
        plan = outcome.replanner(seen, current)
        times_s.append(time.perf_counter() - start_s)
        return plan

    with_runs(world, [replace(outcome, replanner=clocked)], runs)
    return times_s


def speed_up(world: Scenario, outcome: Outcome, runs: int) -> list[list[str]]:
    (one_s, alone), (two_s, shared) = timed(world, outcome, runs), timed(world, outcome, runs, workers=2)
    assert alone == shared, "the workers changed the result"
    return [
        [f"{runs:,} runs with replanning: one worker, two workers", f"{one_s:.1f} s, {two_s:.1f} s"],
        ["Two workers against one, with their start", f"{one_s / two_s:.2f} times as fast"],
    ]


def memory(world: Scenario, outcome: Outcome, few: int, many: int) -> list[list[str]]:
    # A process from the fork server starts small. One that is spawned inherits this one's peak.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        few_mb, many_mb = pool.starmap(peak_mb, [(world, outcome, few), (world, outcome, many)], chunksize=1)
    figures = f"{few_mb:.0f} MB, {many_mb:.0f} MB ({many_mb / few_mb:.2f} times)"
    return [[f"Peak memory at {few:,} and at {many:,} runs", figures]]


def peak_mb(world: Scenario, outcome: Outcome, runs: int) -> float:
    timed(world, outcome, runs)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    sys.exit(run_command(main))
