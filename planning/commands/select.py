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
from planning.support.errors import InputError

if TYPE_CHECKING:
    from planning.selection import SelectionResult

logger = logging.getLogger(__name__)

_MODELS = {
    "ucflp": "the least cost of links and openings (default)",
    "cflp": "the same, with split demands",
    "max-cover": "the most demand served within --radius",
    "p-center": "the cheapest costliest link",
    "p-median": "the least cost of links",
}
_NEED_P = ("max-cover", "p-center", "p-median")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a facility location file in Holmberg's format")
    add("--model", choices=_MODELS, default="ucflp", help="; ".join(map(": ".join, _MODELS.items())))
    add("--p", type=at_least(0), metavar="N", help=f"open at most N facilities; {', '.join(_NEED_P)} need it")
    add("--radius", type=non_negative, metavar="R", help="max-cover uses only links that cost at most R")
    add("--method", choices=["auto", "ilp"], default="auto", help="ilp is the paper's plain model")
    add("--solver", choices=SOLVERS, default="auto", help="auto takes CPLEX where it accepts the model")
    add("--gap", type=non_negative, default=1e-4, metavar="G", help="relative gap to prove (default 1e-4)")
    add("--time-limit", type=non_negative, metavar="S", help="return the best so far after S seconds")
    add("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    from planning.instances.facilities import read_facilities
    from planning.selection import select

    problem = read_facilities(args.file)._replace(p=args.p)
    logger.info("Choosing among %d facilities for %d customers", len(problem.capacity), len(problem.demand))
    result = select(
        problem,
        model=args.model,
        radius=args.radius,
        method=args.method,
        solver=args.solver,
        gap=args.gap,
        time_limit_s=args.time_limit,
    )
    if args.json:
        print(json.dumps({"model": args.model} | _as_json(result, args.gap), allow_nan=False))
    else:
        print(_as_text(result, args.gap))
    if math.isfinite(result.objective):
        return 0
    print(f"{args.file}: no solution: {result.reason}.", file=sys.stderr)
    return 1


def _check_flags(args: argparse.Namespace) -> None:
    if args.model in _NEED_P and args.p is None:
        raise InputError(f"--model {args.model} needs --p N, the most facilities to open. Add it.")
    if args.model == "max-cover" and args.radius is None:
        raise InputError("--model max-cover needs --radius R, the most that a link may cost. Add it.")
    if args.model != "max-cover" and args.radius is not None:
        raise InputError(f"--radius means nothing to {args.model}. Leave it out, or use --model max-cover.")


def _gap(result: "SelectionResult") -> float:
    """The relative gap, also for max-cover, whose bound lies above its objective."""
    larger = max(result.objective, result.bound)
    return abs(result.objective - result.bound) / larger if larger else 0.0


def _targets(result: "SelectionResult") -> list[int | dict[int, float] | None]:
    """For each customer its facility, its share on each of several, or None."""
    whole = [facility if facility >= 0 else None for facility in result.assignment.tolist()]
    return [(result.splits or {}).get(customer, target) for customer, target in enumerate(whole)]


def _target_text(target: int | dict[int, float] | None) -> str:
    if isinstance(target, dict):
        return "+".join(f"{facility}:{share:.4g}" for facility, share in target.items())
    return "-" if target is None else str(target)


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
        "assignment": _targets(result) if solved else [],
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
            "assignment": " ".join(map(_target_text, _targets(result))),
        }
    rows |= {"solver": result.solver, "seconds": f"{result.seconds:.2f}"}
    lines = (f"{name:<12}{value}" for name, value in rows.items())
    return "\n".join(textwrap.fill(line, 100, subsequent_indent=" " * 12) for line in lines)
