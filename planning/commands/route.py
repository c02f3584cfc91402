"""`python -m planning route`: solve a CVRPLIB file."""

import argparse
import json
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from planning.support.command import SOLVERS, at_least, non_negative
from planning.support.errors import InputError

if TYPE_CHECKING:
    from planning.routing import RoutingResult

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE.vrp", help="a capacitated routing problem in CVRPLIB's format")
    add(
        "--method",
        choices=("search", "vns", "savings", "milp", "exact"),
        default="search",
        help="default: %(default)s",
    )
    add("--vehicles", type=at_least(1), metavar="K", help="exactly K routes (default: any number)")
    add("--solver", choices=SOLVERS, default="auto", help="for exact and milp; auto: CPLEX where it fits")
    add("--gap", type=non_negative, default=1e-4, metavar="G", help="to prove (default: %(default)s)")
    add(
        "--time-limit", type=non_negative, metavar="S", help="seconds; a search without --iterations uses all"
    )
    add("--iterations", type=at_least(0), metavar="N", help="of the search or the VNS (default: by size)")
    add("--seed", type=at_least(0), default=0, metavar="N", help="default: %(default)s")
    add("--out", type=Path, metavar="FILE.sol", help="also write the solution in CVRPLIB's format")
    add("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> int:
    from planning.instances.cvrplib import read_instance, solution_text, write_solution
    from planning.routing import route

    distance, demand, capacity = read_instance(args.file)
    if args.out and args.out.exists() and (args.out.is_dir() or args.out.samefile(args.file)):
        raise InputError(f"{args.out}: is a folder or the problem's own file. Give --out a .sol file.")
    logger.info("Routing %d clients by %s", len(demand) - 1, args.method)
    try:
        result = route(
            distance,
            demand,
            capacity,
            vehicles=args.vehicles,
            method=args.method,
            solver=args.solver,
            gap=args.gap,
            time_limit_s=args.time_limit,
            iterations=args.iterations,
            seed=args.seed,
        )
    except InputError as error:
        raise InputError(f"{args.file}: {error}") from None
    if args.json:
        print(json.dumps({**result._asdict(), "method": args.method, "gap": args.gap}, allow_nan=False))
    if result.cost is None:
        print(f"{args.file}: {result.status}. {result.reason}", file=sys.stderr)
        return 1
    if not args.json:
        print(solution_text(result.routes, result.cost) + _verdict(result, args.gap))
    if args.out:
        write_solution(args.out, result.routes, result.cost)
    return 0


def _verdict(result: "RoutingResult", gap: float) -> str:
    parts = [f"optimal to a gap of {gap:g}" if result.status == "optimal" else "feasible, not proved optimal"]
    if result.bound is not None:
        parts.append(f"bound {result.bound:.10g}")
    if result.solver:
        parts.append(f"solver {result.solver}")
    return f"Status: {'; '.join(parts)}; {result.seconds:.2f} s"
