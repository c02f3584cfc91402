"""The VNS on the paper's 79 CVRPLIB instances, beside the paper's own results at 60 s."""

import csv
import io
import logging
import sys
from collections import defaultdict
from pathlib import Path
from statistics import mean

from benchmarks.checking import check_routes
from planning.instances.cvrplib import read_instance
from planning.routing import route
from planning.support.command import at_least, new_parser, non_negative, run_command
from planning.support.files import read_text

# The means as the paper prints them, in percent.
PUBLISHED_GAP = {"A": 3.03, "B": 1.62, "F": 1.22, "P": 8.37, "X": 5.22}

logger = logging.getLogger("planning.benchmark")


def main() -> int:
    parser = new_parser("benchmarks.vns", __doc__, "--data DIR --seconds 2")
    parser.add_argument(
        "--data", type=Path, required=True, metavar="DIR", help="holds cvrplib/best_known.csv"
    )
    parser.add_argument("--seconds", type=non_negative, default=2.0, help="for each instance (default: 2)")
    parser.add_argument("--every", type=at_least(1), default=1, metavar="N", help="only every Nth instance")
    parser.add_argument("--seed", type=at_least(0), default=0)
    args = parser.parse_args()
    folder = args.data / "cvrplib"
    table = csv.DictReader(io.StringIO(read_text(folder / "best_known.csv", limit_mb=1)))
    gaps = defaultdict(list)
    for row in [row for row in table if row["paper_vns"]][:: args.every]:
        cost, best = solve(folder, row, args.seconds, args.seed), float(row["best_known"])
        logger.info("%s: %g, best known %g", row["file"], cost, best)
        pair = [100 * (value / best - 1) for value in (cost, float(row["paper_vns"]))]
        gaps[row["file"].partition("/")[0]].append(pair)
    print_table(gaps, args.seconds)
    return 0


def solve(folder: Path, row: dict[str, str], seconds: float, seed: int) -> float:
    path, vehicles = folder / row["file"], int(row["vehicles"]) if row["vehicles"] else None
    result = route(*read_instance(path), vehicles=vehicles, method="vns", time_limit_s=seconds, seed=seed)
    check_routes(path, result.routes, result.cost, vehicles)
    assert result.cost is not None
    return result.cost


def print_table(gaps: dict[str, list[list[float]]], seconds: float) -> None:
    print(
        f"| Set | Instances | Our mean gap at {seconds:g} s | Paper at 60 s, same rows | Paper, as printed |"
    )
    print("|---|--:|--:|--:|--:|")
    for name, pairs in sorted(gaps.items()):
        ours, paper = (mean(column) for column in zip(*pairs, strict=True))
        print(f"| {name} | {len(pairs)} | {ours:.2f}% | {paper:.2f}% | {PUBLISHED_GAP[name]:.2f}% |")


if __name__ == "__main__":
    sys.exit(run_command(main))
