"""Choose the facilities to open, and assign each customer to one."""

import argparse
import json
import logging
import math
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planning.support.command import SOLVERS, at_least, non_negative

if TYPE_CHECKING:
    from planning.selection import SelectionResult

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a facility location file in Holmberg's format")
    add("--model", choices=["ucflp"], default="ucflp", help="ucflp: one facility serves each customer")
    add("--p", type=at_least(0), metavar="N", help="open at most N facilities")
    add("--method", choices=["auto", "ilp"], default="auto", help="ilp is the paper's plain model")
    add("--solver", choices=SOLVERS, default="auto", help="auto takes CPLEX where it accepts the model")
    add("--gap", type=non_negative, default=1e-4, metavar="G", help="relative gap to prove (default 1e-4)")
    add("--time-limit", type=non_negative, metavar="S", help="return the best so far after S seconds")
    add("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> int:
    from planning.instances.facilities import read_facilities
    from planning.selection import select

    problem = read_facilities(args.file)._replace(p=args.p)
    logger.info("Choosing among %d facilities for %d customers", len(problem.capacity), len(problem.demand))
    result = select(
        problem, method=args.method, solver=args.solver, gap=args.gap, time_limit_s=args.time_limit
    )
    print(
        json.dumps(_as_json(result, args.gap), allow_nan=False) if args.json else _as_text(result, args.gap)
    )
    if math.isfinite(result.objective):
        return 0
    print(f"{args.file}: no solution: {result.reason}.", file=sys.stderr)
    return 1


def _gap(result: "SelectionResult") -> float:
    return (result.objective - result.bound) / result.objective if result.objective else 0.0


def _as_json(result: "SelectionResult", gap_limit: float) -> dict[str, Any]:
    solved = math.isfinite(result.objective)
    return {
        "objective": result.objective if solved else None,
        "bound": result.bound if math.isfinite(result.bound) else None,
        "status": result.status,
        "gap": _gap(result) if solved else None,
        "gap_limit": gap_limit,
        "solver": result.solver,
        "open": result.open.tolist(),
        "assignment": result.assignment.tolist() if solved else [],
        "seconds": round(result.seconds, 3),
        "reason": result.reason,
    }


def _as_text(result: "SelectionResult", gap_limit: float) -> str:
    rows = {"status": result.status}
    if math.isfinite(result.objective):
        rows = {
            "status": f"{result.status} (gap {_gap(result):.4%}, asked for {gap_limit:.4%})",
            "objective": f"{result.objective:.12g}",
            "bound": f"{result.bound:.12g}",
            "open": " ".join(map(str, result.open)),
            "assignment": " ".join(map(str, result.assignment)),
        }
    rows |= {"solver": result.solver, "seconds": f"{result.seconds:.2f}"}
    lines = (f"{name:<12}{value}" for name, value in rows.items())
    return "\n".join(textwrap.fill(line, 100, subsequent_indent=" " * 12) for line in lines)
