"""Plan and fly a scenario for every combination of some settings, and find the least that is enough."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planning.support.command import exit_now, new_parser, run_command
from planning.support.errors import InputError, suggestion
from twin.flags import add_run_flags, chosen_candidates, input_files, out_folder

_SUBFOLDER = "sweep"


def main(argv: Sequence[str] | None = None) -> int:
    example = 'scenarios/storm.yaml --vary fleet.0.count=2..6 --runs 100 --target "90% within 25 minutes"'
    parser = new_parser("twin.sweep", __doc__, example)
    add = parser.add_argument
    add(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=V1,V2,...",
        help="a key and its values, or a range such as 1..6 or 100..500:50; may be repeated",
    )
    add("--target", metavar="WORDS", help='as in "90%% online within 15 minutes in 95%% of runs"')
    add("--metric", default="t90_s", metavar="NAME", help="what the table and the plot show (default: t90_s)")
    add_run_flags(parser, _SUBFOLDER)
    args = parser.parse_args(argv)
    return run_command(lambda: _sweep(args))


def _sweep(args: argparse.Namespace) -> int:
    from planning.support.files import check_writable, write_text
    from twin.export.staging import RESULT, staged
    from twin.inputs import ScenarioAsRead, load_scenario
    from twin.planners.interface import SearchBudget
    from twin.report.folder import result_text
    from twin.report.text.sweep_table import print_sweep, sweep_csv
    from twin.study.grid import combinations
    from twin.study.runs import FIGURES
    from twin.study.sweep import load_cases, sweep
    from twin.study.target import Target
    from twin.study.workers import open_workers

    if args.metric not in FIGURES:
        raise InputError(f"--metric: there is no metric {args.metric!r}. {suggestion(args.metric, FIGURES)}")
    target = None if args.target is None else Target.parse(args.target, with_runs=bool(args.runs))
    grid, out = combinations(args.vary), out_folder(args, _SUBFOLDER)
    _check_not_overruled(args, [choice.key for choice in grid[0]])
    inputs: set[Path] = set()

    def choose(scenario: ScenarioAsRead) -> Any:
        candidates, state = chosen_candidates(args, scenario)
        inputs.update(input_files(args, scenario, state))
        return candidates, state

    cases = load_cases(grid, lambda more: load_scenario(args.scenario, [*args.set, *more], args.seed), choose)
    check_writable(out)

    budget = SearchBudget(args.solver, args.time_limit, args.iterations)
    with open_workers(args.workers, args.scheduler) as workers:
        result = sweep(cases, budget, args.runs or 0, target, workers)
    with staged(out, inputs) as stage:
        write_text(stage.path / RESULT, result_text(result))
        write_text(stage.path / "sweep.csv", sweep_csv(result))
        if not args.no_plots:
            stage.publish()  # the figures stay if drawing is stopped
            from twin.report.plots.sweep import write_sweep_plot

            write_sweep_plot(result, args.metric, stage.path / "sweep.png", args.format)
    if args.json:
        sys.stdout.write(result_text(result))
    else:
        print_sweep(result, args.metric)
    return 0


def _check_not_overruled(args: argparse.Namespace, keys: list[str]) -> None:
    """Refuses to vary a key that a flag overrules, as every row would be the same."""
    if "seed" in keys and args.seed is not None:
        raise InputError("--vary seed: --seed would overrule it. Leave out one of the two.")
    if (args.planner or args.plan) and {"planners", "plans"} & {key.partition(".")[0] for key in keys}:
        raise InputError(
            "--vary: --planner and --plan would overrule `planners` and `plans`. Leave them out."
        )


if __name__ == "__main__":
    exit_now(main())
