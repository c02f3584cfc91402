"""Phase I: `--method auto` beside the paper's plain integer program in HiGHS."""

import csv
import io
import logging
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

from benchmarks.checking import WrongSolution
from benchmarks.tables import print_table
from planning.instances.generator import PAPER_SIZES, generate
from planning.selection import SelectionProblem, SelectionResult, select
from planning.support.command import at_least, new_parser, non_negative, run_command
from planning.support.errors import InputError
from planning.support.files import read_text

# The gap to prove, and each method's time limit in seconds.
SETTINGS = {"paper": (1e-4, None), "holmberg": (0.0, 60.0), "yang": (1e-4, 30.0)}
FIRST_SEED = 1000
TOLERANCE = 1e-9

logger = logging.getLogger("planning.benchmark")


class SelectionCase(NamedTuple):
    name: str
    costs: np.ndarray  # (facilities, customers)
    demand: np.ndarray
    capacity: np.ndarray
    opening_cost: np.ndarray
    optimum: float | None = None


class Trial(NamedTuple):
    case: SelectionCase
    auto: SelectionResult
    ilp: SelectionResult


def main() -> int:
    parser = new_parser("benchmarks.selection", __doc__, "holmberg --data DIR")
    parser.add_argument("set", choices=SETTINGS, help="the instances")
    parser.add_argument("--data", type=Path, metavar="DIR", help="holds sscflp/optima.csv")
    parser.add_argument("--every", type=at_least(1), default=1, metavar="N", help="only every Nth instance")
    parser.add_argument("--ilp-limit", type=non_negative, metavar="S", help="stop the ILP sooner than auto")
    args = parser.parse_args()
    if args.set != "paper" and args.data is None:
        raise InputError(f"The {args.set} instances are files. Give their folder with --data DIR.")
    cases = list(paper_cases() if args.set == "paper" else published_cases(args.data / "sscflp", args.set))
    if not cases:
        raise InputError(
            f"{args.data / 'sscflp' / 'optima.csv'} lists no file in {args.set}/. Add their rows."
        )
    compare(next(paper_cases()), 0.0, 0.5, None)  # so that no trial pays for imports
    trials = [compare(case, *SETTINGS[args.set], args.ilp_limit) for case in cases[:: args.every]]
    {"paper": print_paper, "holmberg": print_holmberg, "yang": print_yang}[args.set](trials)
    return 0


def paper_cases() -> Iterator[SelectionCase]:
    for number, (devices, aps, clusters, _) in enumerate(PAPER_SIZES, 1):
        made = generate(devices, aps, clusters, FIRST_SEED + number)
        costs = np.linalg.norm(made.ap_xy[:, None] - made.device_xy, axis=2)
        yield SelectionCase(
            f"{number}: {devices}, {aps}, {clusters}", costs, made.demand, made.capacity, made.reactivation
        )


def published_cases(folder: Path, name: str) -> Iterator[SelectionCase]:
    """Reads the files by itself, so that the check does not rest on the solvers' reader."""
    for row in csv.DictReader(io.StringIO(read_text(folder / "optima.csv", limit_mb=1))):
        if row["file"].startswith(f"{name}/"):
            words = (folder / row["file"]).read_bytes().replace(b"\0", b" ").split()
            m, n = int(row["facilities"]), int(row["customers"])
            numbers = np.array([float(word) for word in words[2 : 2 + 2 * m + n + m * n]])
            sites, demand, costs = np.split(numbers, [2 * m, 2 * m + n])
            optimum = float(row["optimum"])
            yield SelectionCase(
                Path(row["file"]).stem, costs.reshape(m, n), demand, sites[::2], sites[1::2], optimum
            )


def compare(case: SelectionCase, gap: float, limit_s: float | None, ilp_limit_s: float | None) -> Trial:
    problem = SelectionProblem.from_costs(case.costs, case.demand, case.capacity, case.opening_cost)
    auto = select(problem, method="auto", gap=gap, time_limit_s=limit_s)
    ilp = select(problem, method="ilp", solver="highs", gap=gap, time_limit_s=ilp_limit_s or limit_s)
    best = min(auto.objective, ilp.objective) if case.optimum is None else case.optimum
    for result in (auto, ilp) if math.isfinite(ilp.objective) else (auto,):
        check(case, result, best, gap)
    summaries = (f"{each.objective:.10g} ({each.status}) in {each.seconds:.2f} s" for each in (auto, ilp))
    logger.info("%s: auto %s, ILP %s", case.name, *summaries)
    return Trial(case, auto, ilp)


def check(case: SelectionCase, result: SelectionResult, best: float, gap: float) -> None:
    """Raises WrongSolution unless the solution is feasible, and its cost, bound and status are true."""
    assignment = result.assignment.tolist()
    if len(assignment) != len(case.demand) or not all(0 <= j < len(case.capacity) for j in assignment):
        raise WrongSolution(f"{case.name}: not every customer is served")
    loads: dict[int, float] = defaultdict(float)
    for customer, facility in enumerate(assignment):
        loads[facility] += case.demand[customer]
    if any(load > case.capacity[j] * (1 + TOLERANCE) for j, load in loads.items()):
        raise WrongSolution(f"{case.name}: a facility is overfilled")
    cost = sum(case.costs[j, i] for i, j in enumerate(assignment)) + sum(case.opening_cost[j] for j in loads)
    if not math.isclose(cost, result.objective, rel_tol=TOLERANCE) or cost < best * (1 - TOLERANCE):
        raise WrongSolution(
            f"{case.name}: it costs {cost}, claims {result.objective}, and the best is {best}"
        )
    if result.bound > best * (1 + TOLERANCE):
        raise WrongSolution(f"{case.name}: the bound of {result.bound} is above a solution of {best}")
    if result.status == "optimal" and result.bound < cost * (1 - gap - TOLERANCE):
        raise WrongSolution(f"{case.name}: a bound of {result.bound} does not prove {cost}")


def print_paper(trials: list[Trial]) -> None:
    header = [
        "Instance: devices, APs, clusters",
        "Cost",
        "Proved: auto",
        "ILP",
        "Seconds: auto",
        "ILP",
        "Ratio",
    ]
    rows = [[trial.case.name, f"{trial.auto.objective:.1f}", *_race([trial])] for trial in trials]
    print_table(header, [*rows, ["All", "", *_race(trials)]])


def print_holmberg(trials: list[Trial]) -> None:
    header = ["Facilities, customers", "Instances", "Proved: auto", "ILP", "Seconds: auto", "ILP", "Ratio"]
    groups = defaultdict(list)
    for trial in trials:
        groups["{}, {}".format(*trial.case.costs.shape)].append(trial)
    rows = [
        [name, len(group), *_race(group), f"{max(trial.auto.seconds for trial in group):.2f}"]
        for name, group in [*groups.items(), ("All", trials)]
    ]
    print_table([*header, "Longest auto, s"], rows)
    print("Gap 0. An unproved solve counts only the time that it was given, which understates the ratio.")


def print_yang(trials: list[Trial]) -> None:
    header = [
        "Instance",
        "Above the optimum: auto",
        "ILP",
        "Bound below it: auto",
        "ILP",
        "Proved: auto",
        "ILP",
    ]
    groups = [("{} ({}, {})".format(trial.case.name, *trial.case.costs.shape), [trial]) for trial in trials]
    rows = [
        [name, *_gaps(group, "objective"), *_gaps(group, "bound"), *_race(group)[:2]]
        for name, group in [*groups, ("Mean, and number proved", trials)]
    ]
    print_table(header, rows)
    print(f"Each solve stops at {SETTINGS['yang'][1]:g} s.")


def _race(trials: list[Trial]) -> list[str]:
    """How many each method proved, its total seconds, and their ratio."""
    _, auto, ilp = zip(*trials, strict=True)
    proved = [str(sum(result.status == "optimal" for result in results)) for results in (auto, ilp)]
    auto_s, ilp_s = (sum(result.seconds for result in results) for results in (auto, ilp))
    return [*proved, f"{auto_s:.2f}", f"{ilp_s:.2f}", f"{ilp_s / auto_s:.1f}"]


def _gaps(trials: list[Trial], field: str) -> list[str]:
    """Each method's mean distance from the published optimum."""
    cases, *methods = zip(*trials, strict=True)
    means = (
        mean(
            abs(getattr(result, field) / case.optimum - 1)
            for case, result in zip(cases, results, strict=True)
        )
        for results in methods
    )
    return [f"{value:.2%}" for value in means]


if __name__ == "__main__":
    sys.exit(run_command(main))
