"""python -m twin.check: show what a scenario holds, before any planning."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from planning.support.command import new_parser, run_command
from twin.flags import add_state_flag


def main(arguments: Sequence[str] | None = None) -> int:
    parser = new_parser(
        "twin.check",
        "Read a scenario, and show what was read, what was skipped and who is out of every AP's range.",
        "scenarios/small.yaml",
    )
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a scenario file")
    parser.add_argument("--json", action="store_true", help="print every AP, device and depot as JSON")
    add_state_flag(parser)
    flags = parser.parse_args(arguments)
    return run_command(lambda: _check(flags.scenario, flags.state, flags.json))


def _check(path: Path, state_path: Path | None, as_json: bool) -> int:
    from twin.inputs import load_plan, load_scenario, load_state
    from twin.report.text.check import summary_json, summary_text
    from twin.report.text.state import state_json, state_lines

    scenario = load_scenario(path, for_planning=bool(state_path))
    for plan_file in scenario.plan_files:
        load_plan(plan_file, scenario.world)
    state = load_state(state_path, scenario.world) if state_path else None
    if as_json:
        summary = summary_json(scenario, state)
        if state and state.history:
            warnings = [*summary["warnings"], *state.history.warnings]
            summary |= {"state": state_json(scenario.world, state), "warnings": warnings}
        print(json.dumps(summary, allow_nan=False))
    else:
        print(summary_text(scenario, state), *(state_lines(scenario.world, state) if state else ()), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
