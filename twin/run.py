"""Plan, fly the plans in the twin, and show when people are back online."""

import argparse
import logging
import shlex
import sys
from collections.abc import Sequence

from planning.support.command import exit_now, new_parser, non_negative, run_command
from twin.flags import add_run_flags, chosen_candidates, input_files, out_folder

_WHAT_FLIES = ("from", "until", "planner", "plan", "set", "seed")
_EFFORT = ("solver", "time-limit", "iterations", "runs")


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("twin.run", __doc__, "scenarios/peripheral.yaml --set fleet.0.count=3")
    add_run_flags(parser)
    parser.add_argument(
        "--until", type=non_negative, metavar="SECONDS", help="stop then, and write PLAN/state.json"
    )
    parser.add_argument("--details", action="store_true", help="with --runs, print every figure of each plan")
    args = parser.parse_args(argv)
    return run_command(lambda: _run(args))


def _run(args: argparse.Namespace) -> int:
    from planning.support.files import check_writable
    from twin.inputs import load_scenario
    from twin.planners.interface import SearchBudget
    from twin.report.folder import result_text, write_outputs
    from twin.report.plots.movie import find_ffmpeg
    from twin.report.text.summary import best_first
    from twin.report.text.terminal import print_comparison
    from twin.report.wording import printable
    from twin.study.batches import with_runs
    from twin.study.compare import compare, result_json
    from twin.study.workers import open_workers

    scenario = load_scenario(args.scenario, args.set, args.seed)
    candidates, state = chosen_candidates(args, scenario)
    world, out = scenario.world, out_folder(args, state=state)
    check_writable(out)
    if "mp4" in args.format:
        find_ffmpeg()
    if not args.runs and (args.workers > 1 or args.scheduler):
        logging.getLogger("twin").warning("Workers share out runs, and without --runs there are none.")

    budget = SearchBudget(args.solver, args.time_limit, args.iterations)
    with open_workers(args.workers if args.runs else 1, args.scheduler) as workers:
        outcomes = compare(world, candidates, budget, state, args.until)
        if args.runs:
            outcomes = with_runs(world, outcomes, args.runs, workers)
    result = result_json(world, outcomes)
    inputs = input_files(args, scenario, state)
    sheets = write_outputs(
        world, outcomes, result, out, not args.no_plots, args.format, _command(args), budget, inputs
    )
    if args.json:
        sys.stdout.write(result_text(result))
    else:
        print_comparison(world, outcomes, args.details)
        if outcomes:
            sheet = out / sheets[best_first(outcomes)[0]].path
            print(f"For the pilots: {printable(str(sheet))}")
    return 0


def _command(args: argparse.Namespace) -> str:
    """The command for the page to show, with only the flags that shape the result."""
    words = ["python", "-m", "twin.run", str(args.scenario)]
    for flag in _WHAT_FLIES + _EFFORT:
        given = getattr(args, flag.replace("-", "_").replace("from", "state"))
        for value in given if isinstance(given, list) else [given]:
            if value is not None and (flag, value) != ("solver", "auto"):
                words += [f"--{flag}", str(value)]
    return shlex.join(words)


if __name__ == "__main__":
    exit_now(main())
