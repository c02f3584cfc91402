"""What keeping nine UAVs apart costs in parts of New York, and how long legs over Barcelona's hills take."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import twin
from benchmarks.cities import scenarios
from benchmarks.tables import print_table
from planning.support.command import new_parser, run_command
from planning.support.deadline import Deadline
from twin.model.state import MissionState
from twin.planners.problem_builder import ProblemBuilder
from twin.study.batches import with_runs

_PLACES = ("Lower Manhattan", "Around LaGuardia", "Around JFK", "Central Brooklyn")
_UNCERTAINTY = {"service_cv": 0.2, "power_cv": 0.05}
_RUNS, _TURNS = 40, 3


def main() -> int:
    parser = new_parser("benchmarks.separation", __doc__, "--data DIR")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the public files")
    data = parser.parse_args().data.resolve()
    cases = scenarios(data / "places/nyc")
    print_table(
        ["Place", "Conflicts without", "With", "Mean offline without", "With", "Cost", "Time of runs"],
        [[name, *kept_apart(cases[name])] for name in _PLACES],
    )
    over_hills(data, True)  # loads the code
    print_table(["APs", "Terrain", "Read, with every leg"], [over_hills(data, False), over_hills(data, True)])
    return 0


def kept_apart(scenario: dict[str, Any]) -> list[object]:
    changes = {"fleet.0.count": 9, "fleet.0.altitude_m": 60, "uncertainty": _UNCERTAINTY}
    worlds = [twin.load(scenario, changes), twin.load(scenario, changes | {"separation": {}})]
    outcomes = [twin.compare(world, ["fastest"])[0] for world in worlds]
    runs_s = [0.0, 0.0]
    for at in [0, 1] * _TURNS:  # by turns, as the machine's speed drifts
        clock = Deadline()
        with_runs(replace(worlds[at], replan=False), [outcomes[at]], _RUNS)
        runs_s[at] += clock.elapsed_s
    without_s, with_s = (outcome.metrics.mean_offline_s or 0.0 for outcome in outcomes)
    assert all(outcome.flyable for outcome in outcomes)
    conflicts = [outcome.incidents.conflicts for outcome in outcomes]
    ratios = f"{with_s / without_s - 1:.1%}", f"{runs_s[1] / runs_s[0]:.2f} times"
    return [*conflicts, f"{without_s:.1f} s", f"{with_s:.1f} s", *ratios]


def over_hills(data: Path, has_terrain: bool) -> list[object]:
    table, clock = str(data / "wild/barcelona_wifi_semicolon.csv"), Deadline()
    world = twin.load(
        {
            "aps": {"file": table, "defaults": {"capacity": 1, "reactivation_wh": 5}},
            "devices": {"file": table, "defaults": {"demand": 1}},
            "radio": {"range_m": 100},
            "area": {"lat": [41.36, 41.44], "lon": [2.11, 2.22]},
            "depots": [{"lat": 41.40, "lon": 2.17}],
            "fleet": [{"airframe": "m350"}],
            "terrain": str(data / "terrain/barcelona_dem.tif") if has_terrain else None,
        }
    )
    ProblemBuilder(world, MissionState.at_start(world))
    return [len(world.aps), "1 arc second" if has_terrain else "none", f"{clock.elapsed_s:.1f} s"]


if __name__ == "__main__":
    sys.exit(run_command(main))
