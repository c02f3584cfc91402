"""The paper's tables 2 to 5 as Markdown, with its figures beside ours, and its figures 3 and 4 in kind."""

import argparse
import csv
import io
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks import paper_published as published
from benchmarks.checking import check_routes
from benchmarks.paper_checking import check_bounds, check_flights, check_selection
from benchmarks.paper_figures import save_selection
from benchmarks.tables import print_table
from planning import InputError, RoutingResult, SelectionProblem, SelectionResult, route, select
from planning.instances.cvrplib import read_instance
from planning.instances.generator import DEPOTS, PAPER_SIZES, Instance, generate
from planning.support.command import at_least, new_parser, non_negative, run_command
from planning.support.files import check_writable, read_text, write_text

UAVS = 2
BACK_ENDS = {"highs": "HiGHS", "cplex": "CPLEX"}
PROOF_LIMIT_S = 60.0

logger = logging.getLogger("planning.benchmark")


class RoutingRow(NamedTuple):
    """One problem of table 3."""

    capacity: float
    savings: float
    vns: float
    exact: float
    proofs: dict[str, RoutingResult]  # by back end, where it is installed and takes the model

    @property
    def gap(self) -> float:
        return _gap(self.vns, self.exact)


def main(argv: Sequence[str] | None = None) -> int:
    args = _arguments(argv)
    check_writable(args.out)
    numbers = range(1, len(PAPER_SIZES) + 1)[:: args.every]
    files = _published_rows(args.data) if args.tables & {4, 5} else []
    text = f"The paper's figures are those of {published.CREDIT}, on its own machine.\n\n"
    print(text, end="")
    for table in sorted(args.tables):
        with redirect_stdout(io.StringIO()) as section:
            if table == 2:
                table_2(numbers, args.seed)
                figures(args.out, numbers, args.seed)
            elif table == 3:
                table_3(numbers, args.seed)
            else:
                cvrplib_table(table, files, args)
        print(section.getvalue(), end="", flush=True)
        text += section.getvalue()
        write_text(args.out / "tables.md", text)
    return 0


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = new_parser("benchmarks.paper", __doc__, "--data DIR --seconds 2")
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="holds cvrplib/best_known.csv, for tables 4 and 5")
    add("--out", type=Path, default=Path("outputs/paper"), metavar="DIR", help="default: %(default)s")
    add("--seconds", type=non_negative, default=2.0, help="for each row of tables 4 and 5 (default: 2)")
    add("--tables", type=_table_numbers, default="2,3,4,5", help="default: %(default)s; 2 draws the figures")
    add("--every", type=at_least(1), default=1, metavar="N", help="only every Nth row")
    add("--seed", type=at_least(0), default=1000, help="instance n has this seed plus n (default: 1000)")
    return parser.parse_args(argv)


def _table_numbers(text: str) -> set[int]:
    if not set(text.split(",")) <= set("2345"):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of tables from 2 to 5, such as 2,3")
    return set(map(int, text.split(",")))


@cache
def selected(number: int, seed: int) -> tuple[Instance, SelectionResult]:
    logger.info("Instance %d: phase I", number)
    instance = generate(*PAPER_SIZES[number - 1][:3], seed + number)
    costs = cdist(instance.ap_xy, instance.device_xy)
    problem = SelectionProblem.from_costs(costs, instance.demand, instance.capacity, instance.reactivation)
    result = select(problem)
    check_selection(instance, result)
    return instance, result


def table_2(numbers: range, seed: int) -> None:
    print("## Table 2: phase I\n")
    print("The paper's instances are not public. Ours have their sizes, so only the shapes compare.\n")
    results = {number: selected(number, seed)[1] for number in numbers}
    header = ["Instance", "Devices", "APs", "Clusters", "Opened", "Cost", "Status", "Seconds"]
    rows = [
        [
            *(n, *PAPER_SIZES[n - 1][:3], len(ours.open), f"{ours.objective:.0f}", ours.status),
            *(f"{ours.seconds:.2f}", published.OPENED[n - 1], f"{published.SELECTION_S[n - 1]:.2f}"),
        ]
        for n, ours in results.items()
    ]
    print_table([*header, "Paper: opened", "Paper: seconds"], rows)
    opened = sum(len(result.open) for result in results.values())
    theirs = sum(published.OPENED[n - 1] for n in numbers)
    print(f"We open {opened} APs in all, and the paper {theirs}: {_gap(opened, theirs):+.1f}%.")
    print(f"Phase I took {sum(result.seconds for result in results.values()):.1f} s in all.\n")


def figures(folder: Path, numbers: range, seed: int) -> None:
    if 4 in numbers:
        instance, result = selected(4, seed)
        first_cluster = instance.device_xy[:: PAPER_SIZES[3].clusters]
        save_selection(folder / "figure-3.png", "Instance 4", instance, result, first_cluster)
        print("![Figure 3: which APs of a cluster are reactivated](figure-3.png)\n")
    if 15 in numbers:
        instance, result = selected(15, seed)
        apart = cdist(instance.ap_xy, instance.ap_xy) + np.diag(np.full(len(instance.ap_xy), np.inf))
        cluster = np.arange(len(instance.device_xy)) % len(apart)
        nearest_two = instance.device_xy[np.isin(cluster, np.unravel_index(apart.argmin(), apart.shape))]
        save_selection(folder / "figure-4.png", "Instance 15", instance, result, nearest_two)
        print("![Figure 4: neighbouring clusters](figure-4.png)\n")


def flights(number: int, depot: str, seed: int) -> RoutingRow:
    instance, chosen = selected(number, seed)
    logger.info("Instance %d: phase II, %s depot", number, depot)
    xy = np.vstack([DEPOTS[depot], instance.ap_xy[chosen.open]])
    load = np.append(0.0, instance.reactivation[chosen.open])
    capacity = load.sum() / (UAVS * PAPER_SIZES[number - 1].tightness)
    problem = cdist(xy, xy), load, capacity
    heuristics = [route(*problem, vehicles=UAVS, method=method) for method in ("savings", "vns")]
    proofs = {}
    for solver in BACK_ENDS:
        try:
            proofs[solver] = route(
                *problem, vehicles=UAVS, method="exact", solver=solver, time_limit_s=PROOF_LIMIT_S
            )
        except InputError as refusal:
            logger.warning("%s", refusal)
    results = [*heuristics, *proofs.values()]
    savings, vns, *exact = (check_flights(xy, load, capacity, UAVS, result) for result in results)
    check_bounds(results)
    return RoutingRow(capacity, savings, vns, min(exact), proofs)


def table_3(numbers: range, seed: int) -> None:
    print(f"## Table 3: phase II\n\nK = {UAVS}. The gap is the VNS's, at its default effort.")
    print("Seconds are the exact method's, to a gap of 1e-4; the paper's are its MILP's, stopped at 3600.\n")
    header = ["Instance", "APs", "Q", "Tightness", "Savings", "VNS", "Exact", "Gap"]
    header += [*(f"{name}, s" for name in BACK_ENDS.values()), "Paper: APs", "Paper: seconds"]
    solved: list[RoutingRow] = []
    for depot in ("central", "peripheral"):
        ours = {number: flights(number, depot, seed) for number in numbers}
        print(f"### The {depot} depot\n")
        print_table(header, (_table_3_row(n, depot, row, seed) for n, row in ours.items()))
        solved += ours.values()
    gaps = [row.gap for row in solved]
    print(
        f"Of {len(gaps)} problems, the VNS's gap is under 0.01% on {sum(g < 0.01 for g in gaps)} "
        f"and under 1% on {sum(g < 1 for g in gaps)}; its worst is {max(gaps):.2f}%. "
        "Of its 40, the paper reports 11 equal, 25 within 1%, and 10.48%.\n"
    )
    for solver, name in BACK_ENDS.items():
        runs = [row.proofs[solver] for row in solved if solver in row.proofs]
        seconds = [run.seconds for run in runs if run.status == "optimal"]
        slowest = f"; the slowest proof took {max(seconds):.2f} s" if seconds else ""
        print(f"- {name} ran on {len(runs)} of {len(solved)} and proved {len(seconds)}{slowest}.")
    print()


def _table_3_row(number: int, depot: str, row: RoutingRow, seed: int) -> Iterator[object]:
    yield from (number, len(selected(number, seed)[1].open), f"{row.capacity:.0f}")
    yield f"{PAPER_SIZES[number - 1].tightness:.2f}"
    yield from (f"{cost:.1f}" for cost in (row.savings, row.vns, row.exact))
    yield f"{row.gap:z.2f}%"
    for proof in map(row.proofs.get, BACK_ENDS):
        yield (
            f"{proof.seconds:.2f}{'' if proof.status == 'optimal' else ', not proved'}"
            if proof
            else "not run"
        )
    yield from (published.OPENED[number - 1], f"{published.ROUTING_S[depot][number - 1]:.2f}")


def _published_rows(data: Path | None) -> list[dict[str, str]]:
    if data is None:
        raise InputError("Tables 4 and 5 read CVRPLIB's files. Give --data DIR, or --tables 2,3.")
    table = csv.DictReader(io.StringIO(read_text(data / "cvrplib/best_known.csv", limit_mb=1)))
    return [row for row in table if row.get("paper_vns")]


def cvrplib_table(table: int, files: list[dict[str, str]], args: argparse.Namespace) -> None:
    print(f"## Table {table}: the VNS on CVRPLIB\n\nOurs has {args.seconds:g} s, and the paper's had 60 s.\n")
    rows, means = [], []
    for name, printed in published.MEAN_GAP[table].items():
        gaps = []
        for row in [row for row in files if row["file"].startswith(f"{name}/")][:: args.every]:
            savings, vns = _cvrplib_costs(args.data / "cvrplib" / row["file"], row["vehicles"], args.seconds)
            best, theirs = float(row["best_known"]), float(row["paper_vns"])
            gaps.append((_gap(vns, best), _gap(theirs, best)))
            ours = [f"{savings:.0f}", f"{vns:.0f}", f"{gaps[-1][0]:.2f}%"]
            paper = [row["paper_initial"], row["paper_vns"], f"{gaps[-1][1]:.2f}%"]
            rows.append([Path(row["file"]).stem, row["best_known"], *ours, *paper])
        if gaps:
            columns = [*map(mean, zip(*gaps, strict=True)), printed]
            means.append([name, len(gaps), *(f"{gap:.2f}%" for gap in columns)])
    header = ["Instance", "Optimum", "Savings", "VNS", "Gap", "Paper: initial", "Paper: VNS", "Paper: gap"]
    print_table(header, rows)
    print_table(["Set", "Instances", "Mean gap", "Paper: same rows", "Paper: as printed"], means)


def _cvrplib_costs(path: Path, fleet: str, seconds: float) -> Iterator[float]:
    logger.info("%s", path.stem)
    instance, vehicles = read_instance(path), int(fleet) if fleet else None
    for method, limit_s in (("savings", None), ("vns", seconds)):
        result = route(*instance[:3], vehicles=vehicles, method=method, time_limit_s=limit_s)
        check_routes(path, result.routes, result.cost, vehicles)
        assert result.cost is not None
        yield result.cost


def _gap(value: float, reference: float) -> float:
    return 100 * (value / reference - 1)


if __name__ == "__main__":
    sys.exit(run_command(main))
