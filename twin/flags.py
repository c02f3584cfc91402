"""The flags of the commands that plan and fly."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planning.support.command import SOLVERS, at_least, non_negative
from planning.support.errors import InputError

if TYPE_CHECKING:
    from twin.inputs import ScenarioAsRead
    from twin.model.state import MissionState
    from twin.study.compare import Candidate

MOST_RUNS = 100_000


def add_run_flags(parser: argparse.ArgumentParser, subfolder: str = "") -> None:
    add_scenario_flags(parser)
    add = parser.add_argument
    planners = "paper, paper-milp, shortest, fastest, finish, or your own FILE.py:FUNCTION"
    _repeatable(parser, "--planner", planners, metavar="NAME")
    _repeatable(parser, "--plan", "a plan to fly", type=Path, metavar="FILE")
    add("--out", type=Path, metavar="DIR", help=f"where to write (default: outputs/<stem>/{subfolder})")
    solvers = "auto: CPLEX if its edition takes the model, else HiGHS"
    add("--solver", choices=SOLVERS, default="auto", help=solvers)
    add("--time-limit", type=non_negative, metavar="S", help="seconds for each planner")
    add("--iterations", type=at_least(0), metavar="N", help="the length of each search")
    add("--runs", type=_runs, metavar="N", help="fly each plan N times, with the scenario's uncertainty")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=at_least(1), default=1, metavar="N", help="use N of this machine's cores")
    where("--scheduler", metavar="ADDRESS", help="use a Dask cluster, as in tcp://HOST:8786")
    _repeatable(parser, "--format", "also write the pictures so", choices=("svg", "pdf", "mp4"))
    add("--no-plots", action="store_true", help="skip the pictures and the page")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    """The flags that say what is read."""
    add = parser.add_argument
    add("scenario", type=Path, metavar="SCENARIO", help="a scenario file")
    _repeatable(parser, "--set", "change a key, as in fleet.0.count=3", metavar="KEY=VALUE")
    add("--seed", type=at_least(0), metavar="N", help="in place of the scenario's seed")
    add("--from", dest="state", type=Path, metavar="STATE", help="go on from a saved or typed state")


def _repeatable(parser: argparse.ArgumentParser, flag: str, text: str, **options: Any) -> None:
    parser.add_argument(flag, action="append", default=[], help=f"{text}; may be repeated", **options)


def out_folder(args: argparse.Namespace, subfolder: str = "", state: "MissionState | None" = None) -> Path:
    """Where a run writes. It is never the folder of the plan being flown, whose files a run would replace."""
    out = args.out or Path("outputs") / args.scenario.stem / subfolder
    flown = state.plan_file if state else None
    if not (state and flown and flown.name == "plan.json" and flown.resolve().parent.parent == out.resolve()):
        return out
    if args.out:
        raise InputError(
            f"--out {out}: holds {flown}, the plan of {args.state}, which this run could replace. "
            "Choose another --out."
        )
    return out / f"from-{state.time_s:.0f}s"


def input_files(
    args: argparse.Namespace, scenario: "ScenarioAsRead", state: "MissionState | None"
) -> set[Path]:
    """The plans and the state that a run reads, which may be outputs of the run before it."""
    flown = state.plan_file if state else None
    return {path for path in (*args.plan, *scenario.plan_files, args.state, flown) if path}


def chosen_candidates(
    args: argparse.Namespace, scenario: "ScenarioAsRead"
) -> tuple[list["Candidate"], "MissionState | None"]:
    """The planners and the plans that are to fly, and the state that they start from, all checked."""
    from twin.inputs import load_plan, load_state
    from twin.model.plan import CURRENT
    from twin.planners.lookup import find_planner

    state = load_state(args.state, scenario.world) if args.state else None
    current = [CURRENT] if state and state.plan else []
    flagged = [
        name if name in current else find_planner(name, "--planner", may_import=True) for name in args.planner
    ]
    listed = [find_planner(name, f"{args.scenario}: planners") for name in scenario.planners]
    planners, plan_files = (flagged, args.plan) if flagged or args.plan else (listed, scenario.plan_files)
    plans = [load_plan(path, scenario.world, state) for path in plan_files]
    return [*dict.fromkeys([*current, *planners]), *plans], state


def _runs(text: str) -> int:
    if (count := at_least(1)(text)) > MOST_RUNS:
        raise argparse.ArgumentTypeError(f"{count:,} is more than the limit of {MOST_RUNS:,}")
    return count
