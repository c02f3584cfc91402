"""`python -m planning route`: solve a CVRPLIB or TSPLIB file."""

import argparse
import json
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from planning.support.command import SOLVERS, at_least, non_negative
from planning.support.errors import InputError

if TYPE_CHECKING:
    from planning.instances.cvrplib import RoutingInstance
    from planning.routing import RoutingResult

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a problem in CVRPLIB's .vrp or TSPLIB's .tsp format")
    add(
        "--objective",
        choices=("distance", "latency"),
        default="distance",
        help="latency is the sum of the clients' arrival times (default: %(default)s)",
    )
    add(
        "--distances",
        choices=("rounded", "exact", "floored"),
        help="between coordinates (default: rounded; for latency, exact in a .vrp and floored in a .tsp)",
    )
    methods = ("search", "vns", "savings", "milp", "exact")
    add("--method", choices=methods, default="search", help="default: %(default)s")
    add(
        "--vehicles",
        type=at_least(1),
        metavar="K",
        help="exactly K routes (default: any number); for latency, at most K (default: as the file says)",
    )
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
    from planning.instances.cvrplib import read_instance, solution_text
    from planning.support.files import write_text

    for_latency = args.objective == "latency"
    if for_latency and args.method != "search":
        raise InputError(f"--method {args.method} minimises distance. Leave it out with --objective latency.")
    instance = read_instance(args.file, args.distances, for_latency=for_latency)
    if args.out and args.out.exists() and (args.out.is_dir() or args.out.samefile(args.file)):
        raise InputError(f"{args.out}: is a folder or the problem's own file. Give --out a .sol file.")
    logger.info("Routing %d clients by %s", len(instance.demand) - 1, args.method)
    try:
        result = _solved(instance, args)
    except InputError as error:
        raise InputError(f"{args.file}: {error}") from None
    if args.json:
        asked = {"method": args.method, "gap": args.gap, "objective": args.objective}
        print(json.dumps(result._asdict() | asked | {"distances": instance.distances}, allow_nan=False))
    if result.cost is None:
        print(f"{args.file}: {result.status}. {result.reason}", file=sys.stderr)
        return 1
    if not args.json:
        print(solution_text(result.routes, result.cost) + _verdict(result, args, instance))
    if args.out:
        write_text(args.out, solution_text(result.routes, result.cost))
    return 0


def _solved(instance: "RoutingInstance", args: argparse.Namespace) -> "RoutingResult":
    problem = instance.distance, instance.demand, instance.capacity
    effort = {"iterations": args.iterations, "time_limit_s": args.time_limit, "seed": args.seed}
    if args.objective == "latency":
        from planning.restoration.routes import latency_routes

        if not (vehicles := args.vehicles or instance.vehicles):
            raise InputError("the file has no VEHICLES with a whole number above 0. Give --vehicles K.")
        return latency_routes(*problem, vehicles, **effort)
    from planning.routing import route

    vehicles = args.vehicles or (1 if instance.is_tour and len(instance.demand) > 1 else None)
    return route(*problem, vehicles=vehicles, method=args.method, solver=args.solver, gap=args.gap, **effort)


def _verdict(result: "RoutingResult", args: argparse.Namespace, instance: "RoutingInstance") -> str:
    proved = result.status == "optimal"
    parts = [f"optimal to a gap of {args.gap:g}" if proved else "feasible, not proved optimal"]
    if args.objective == "latency":
        parts.append(f"the cost is the sum of the arrival times, with {instance.distances} distances")
    if result.bound is not None:
        parts.append(f"bound {result.bound:.10g}")
    if result.solver:
        parts.append(f"solver {result.solver}")
    return f"Status: {'; '.join(parts)}; {result.seconds:.2f} s"
