"""python -m twin.check: show what a scenario holds, before any planning."""

import argparse
import json
import sys
from collections.abc import Sequence

from planning.support.command import new_parser, run_command
from twin.flags import add_scenario_flags


def main(arguments: Sequence[str] | None = None) -> int:
    parser = new_parser(
        "twin.check",
        "Read a scenario, and show what was read, what was skipped and who is out of every AP's range.",
        "scenarios/small.yaml",
    )
    add_scenario_flags(parser)
    parser.add_argument("--json", action="store_true", help="print every AP, device and depot as JSON")
    flags = parser.parse_args(arguments)
    return run_command(lambda: _check(flags))


def _check(flags: argparse.Namespace) -> int:
    from twin.inputs import load_plan, load_scenario, load_state
    from twin.report.text.check import state_json, state_lines, summary_json, summary_text

    scenario = load_scenario(flags.scenario, flags.set, flags.seed, for_planning=bool(flags.state))
    for plan_file in scenario.plan_files:
        load_plan(plan_file, scenario.world)
    state = load_state(flags.state, scenario.world) if flags.state else None
    if flags.json:
        summary = summary_json(scenario, state)
        if state:
            warnings = [*summary["warnings"], *state.warnings]
            summary |= {"state": state_json(scenario.world, state), "warnings": warnings}
        print(json.dumps(summary, allow_nan=False))
    else:
        print(summary_text(scenario, state), *(state_lines(scenario.world, state) if state else ()), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
