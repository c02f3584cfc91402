"""The default routing search on CVRPLIB: beside PyVRP on X, on the paper's small instances, and at scale."""

import csv
import io
import json
import logging
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

from benchmarks.checking import check_routes
from benchmarks.tables import print_table
from planning.instances.cvrplib import read_instance
from planning.routing import route
from planning.support.command import at_least, new_parser, non_negative, run_command
from planning.support.errors import InputError
from planning.support.files import read_text

DEFAULT_SECONDS = {"x": 10.0, "small": 5.0, "large": 60.0}
# Tight, with short routes: the fewest routes that could hold the load would be this full, and this short.
TIGHT_SHARE, SHORT_ROUTE = 0.95, 8

logger = logging.getLogger("planning.benchmark")


class RoutingCase(NamedTuple):
    path: Path
    nodes: int
    vehicles: int | None
    best_known: float
    in_paper: bool


class Run(NamedTuple):
    routes: list[list[int]]
    cost: float | None  # None where no feasible solution was found
    seconds: float
    peak_mb: float | None = None


def main() -> int:
    parser = new_parser("benchmarks.routing", __doc__, "x --data DIR --seconds 60 --sample 10")
    add = parser.add_argument
    add("suite", choices=DEFAULT_SECONDS)
    add("--data", type=Path, required=True, metavar="DIR", help="holds cvrplib/best_known.csv")
    add("--seconds", type=non_negative, metavar="S", help="for each solve (default: x 10, small 5, large 60)")
    add("--sample", type=at_least(1), metavar="N", help="only so many instances, evenly spaced")
    add("--seed", type=at_least(0), default=0)
    args = parser.parse_args()
    cases = cases_of(args.data / "cvrplib", args.suite)
    if args.sample and args.sample < len(cases):
        cases = [cases[round(at)] for at in np.linspace(0, len(cases) - 1, args.sample)]
    seconds = DEFAULT_SECONDS[args.suite] if args.seconds is None else args.seconds
    route(1 - np.eye(3, dtype=np.int32), [0, 1, 1], 2, iterations=1)  # compiles
    {"x": beside_pyvrp, "small": small, "large": large}[args.suite](cases, seconds, args.seed)
    return 0


def cases_of(folder: Path, suite: str) -> list[RoutingCase]:
    cases = [
        RoutingCase(
            folder / row["file"],
            int(row["nodes"]),
            int(row["vehicles"]) if row["vehicles"] else None,
            float(row["best_known"]),
            bool(row["paper_vns"]),
        )
        for row in csv.DictReader(io.StringIO(read_text(folder / "best_known.csv", limit_mb=1)))
    ]
    if suite == "small":
        return [case for case in cases if case.in_paper and case.path.parent.name in ("A", "B", "F", "P")]
    if suite == "large":
        return [case for case in cases if case.path.stem == "Ghent1"]
    return sorted((case for case in cases if case.path.parent.name == "X"), key=lambda case: case.nodes)


def solve_ours(case: RoutingCase, seconds: float, seed: int) -> Run:
    instance, start_s = read_instance(case.path), time.perf_counter()
    result = route(*instance[:3], vehicles=case.vehicles, time_limit_s=seconds, seed=seed)
    return Run(result.routes, result.cost, time.perf_counter() - start_s)


def solve_pyvrp(case: RoutingCase, seconds: float, seed: int) -> Run:
    """With its default settings. Its set-up comes on top of its time limit, while ours is within it."""
    try:
        import pyvrp
    except ImportError:
        raise InputError("PyVRP is not installed. Run: pip install -e '.[bench]'") from None
    data = pyvrp.read(case.path, round_func=lambda values: np.floor(values + 0.5).astype(np.int64))
    start_s = time.perf_counter()
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False)
    taken_s = time.perf_counter() - start_s
    routes = [[stop.idx + 1 for stop in trip if stop.is_client()] for trip in result.best.routes()]
    return Run(routes, result.cost() if result.is_feasible() else None, taken_s)


def solve_by_command(case: RoutingCase, seconds: float, seed: int) -> Run:
    """The time and the memory are those of the whole process, reading included."""
    words = ["route", str(case.path), "--time-limit", str(seconds), "--seed", str(seed), "--json"]
    start_s = time.perf_counter()
    with subprocess.Popen([sys.executable, "-m", "planning", *words], stdout=subprocess.PIPE) as child:
        assert child.stdout
        output = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    taken_s, result = time.perf_counter() - start_s, json.loads(output)
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Run(result["routes"], result["cost"], taken_s, peak_mb)


def checked_gap(case: RoutingCase, run: Run) -> float:
    check_routes(case.path, run.routes, run.cost, case.vehicles)
    assert run.cost is not None
    return run.cost / case.best_known - 1


def is_tight_and_short(case: RoutingCase) -> bool:
    _, demand, capacity = read_instance(case.path)[:3]
    filled = demand.sum() / capacity
    return filled / np.ceil(filled) >= TIGHT_SHARE and (case.nodes - 1) / np.ceil(filled) <= SHORT_ROUTE


def beside_pyvrp(cases: list[RoutingCase], seconds: float, seed: int) -> None:
    gaps = {}
    for case in cases:
        ours, peer = solve_ours(case, seconds, seed), solve_pyvrp(case, seconds, seed)
        if peer.cost is None:
            logger.warning("%s: left out, as PyVRP found no feasible solution", case.path.stem)
            continue
        gaps[case] = our_gap, peer_gap = checked_gap(case, ours), checked_gap(case, peer)
        line = f"ours {our_gap:.2%} in {ours.seconds:.1f} s, PyVRP {peer_gap:.2%} in {peer.seconds:.1f} s"
        logger.info("%s: %s", case.path.stem, line)
    groups = {
        "Up to 250 nodes": [case for case in gaps if case.nodes <= 250],
        "251 to 500 nodes": [case for case in gaps if 250 < case.nodes <= 500],
        "Over 500 nodes": [case for case in gaps if case.nodes > 500],
        "Tight, with short routes": [case for case in gaps if is_tight_and_short(case)],
        "All": list(gaps),
    }
    print_table(
        [f"X at {seconds:g} s", "Instances", "Our mean gap", "PyVRP's", "Ratio", "We win", "PyVRP wins"],
        [[name, *comparison([gaps[case] for case in group])] for name, group in groups.items() if group],
    )


def comparison(pairs: list[tuple[float, float]]) -> list[object]:
    ours, peer = (mean(column) for column in zip(*pairs, strict=True))
    wins = sum(our < other for our, other in pairs), sum(other < our for our, other in pairs)
    return [len(pairs), f"{ours:.2%}", f"{peer:.2%}", f"{ours / peer:.2f}" if peer else "-", *wins]


def small(cases: list[RoutingCase], seconds: float, seed: int) -> None:
    gaps = {}
    for case in cases:
        run = solve_ours(case, seconds, seed)
        gaps[case] = checked_gap(case, run)
        logger.info("%s: %g, optimum %g, in %.1f s", case.path.stem, run.cost, case.best_known, run.seconds)
    groups = {name: [case for case in cases if case.path.parent.name == name] for name in "ABFP"}
    rows = []
    for name, group in (groups | {"All": cases}).items():
        if group:
            missed = [case.path.stem for case in group if gaps[case]]
            mean_gap = f"{mean(gaps[case] for case in group):.3%}"
            rows.append([name, len(group), len(group) - len(missed), mean_gap, ", ".join(missed) or "-"])
    print_table([f"Set, at {seconds:g} s", "Instances", "Optimum found", "Mean gap", "Missed"], rows)


def large(cases: list[RoutingCase], seconds: float, seed: int) -> None:
    rows = []
    for case in cases:
        run = solve_by_command(case, seconds, seed)
        logger.info("%s: %s, best known %g", case.path.stem, run.cost, case.best_known)
        measures = f"{checked_gap(case, run):.2%}", f"{run.seconds:.1f} s", f"{run.peak_mb:.0f} MB"
        rows.append([case.path.stem, f"{case.nodes:,}", *measures])
    print_table(["Instance", "Nodes", f"Gap at {seconds:g} s", "Whole command", "Peak memory"], rows)


if __name__ == "__main__":
    sys.exit(run_command(main))
