"""python -m twin.check: show what a scenario holds, before any planning."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from planning.support.command import new_parser, run_command


def main(arguments: Sequence[str] | None = None) -> int:
    parser = new_parser(
        "twin.check",
        "Read a scenario, and show what was read, what was skipped and who is out of every AP's range.",
        "scenarios/small.yaml",
    )
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a scenario file")
    parser.add_argument("--json", action="store_true", help="print every AP, device and depot as JSON")
    flags = parser.parse_args(arguments)
    return run_command(lambda: _check(flags.scenario, flags.json))


def _check(path: Path, as_json: bool) -> int:
    from twin.inputs import load_plan, load_scenario
    from twin.report.text.check import summary_json, summary_text

    scenario = load_scenario(path, for_planning=False)
    for plan_file in scenario.plan_files:
        load_plan(plan_file, scenario.world)
    print(json.dumps(summary_json(scenario), allow_nan=False) if as_json else summary_text(scenario))
    return 0


if __name__ == "__main__":
    sys.exit(main())
