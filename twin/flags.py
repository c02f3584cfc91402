"""The flags of the commands that plan and fly."""

import argparse
from pathlib import Path

from planning.support.command import SOLVERS, at_least, non_negative


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path, metavar="SCENARIO", help="a scenario file")
    add(
        "--planner",
        action="append",
        default=[],
        metavar="NAME",
        help="paper, paper-milp, shortest, fastest or finish; may be repeated",
    )
    add(
        "--plan",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a plan to fly; may be repeated",
    )
    add("--out", type=Path, metavar="DIR", help="where to write (default: outputs/<scenario's stem>)")
    add("--seed", type=at_least(0), metavar="N", help="in place of the scenario's seed")
    add(
        "--solver",
        choices=SOLVERS,
        default="auto",
        help="auto: CPLEX if its edition takes the model, else HiGHS",
    )
    add("--time-limit", type=non_negative, metavar="S", help="seconds for each planner")
    add("--iterations", type=at_least(0), metavar="N", help="the length of each search")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key, as in fleet.0.count=3")
    add("--no-plots", action="store_true", help="skip the pictures")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")


def out_folder(args: argparse.Namespace) -> Path:
    return args.out or Path("outputs") / args.scenario.stem
