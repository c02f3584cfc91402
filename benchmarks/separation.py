"""What keeping UAVs apart costs, in drawn towns and in New York, and how long legs over hills take."""

import sys
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import twin
from benchmarks.cities import scenarios
from benchmarks.tables import print_table
from planning.instances.generator import DEPOTS
from planning.support.command import new_parser, run_command
from planning.support.deadline import Deadline
from twin.model.state import MissionState
from twin.planners.problem_builder import ProblemBuilder
from twin.study.batches import with_runs

_PLACES = ("Lower Manhattan", "Around LaGuardia", "Around JFK", "Central Brooklyn")
_UNCERTAINTY = {"service_cv": 0.2, "power_cv": 0.05}
_RUNS, _TURNS = 40, 3
_TOWNS, _SEEDS = ((100, 18), (400, 36), (1000, 100)), range(5)  # devices and APs


def main() -> int:
    parser = new_parser("benchmarks.separation", __doc__, "--data DIR")
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="the public files; without them, only drawn towns"
    )
    data = parser.parse_args().data
    print_table(
        [
            "Depot",
            "APs",
            "Mean offline",
            "Against `time_s: 0`",
            "At worst",
            "Against no separation",
            "At worst",
        ],
        [with_lateness(depot, *town) for depot in DEPOTS for town in _TOWNS],
    )
    if not data:
        return 0
    data = data.resolve()
    cases = scenarios(data / "places/nyc")
    print_table(
        ["Place", "Conflicts without", "With", "Mean offline without", "With", "Cost", "Time of runs"],
        [[name, *kept_apart(cases[name])] for name in _PLACES],
    )
    over_hills(data, True)  # loads the code
    print_table(["APs", "Terrain", "Read, with every leg"], [over_hills(data, False), over_hills(data, True)])
    return 0


def with_lateness(depot: str, devices: int, aps: int) -> list[object]:
    """What a `time_s` of 15 costs six UAVs at one depot, over the seeds."""

    def offline_s(seed: int, separation: dict[str, float] | None) -> float:
        town = {
            "seed": seed,
            "unit_m": 10,
            "generate": {"devices": devices, "aps": aps, "clusters": 5},
            "radio": {"range_m": 450},
            "depots": [dict(zip("xy", DEPOTS[depot], strict=True))],
            "fleet": [{"count": 6, "airframe": "m350"}],
            "separation": separation,
        }
        (outcome,) = twin.compare(twin.load(town), ["fastest"])
        assert outcome.flyable
        return outcome.metrics.mean_offline_s or 0.0

    late_s = [offline_s(seed, {"time_s": 15}) for seed in _SEEDS]
    row: list[object] = [depot, aps, f"{fmean(late_s):.0f} s"]
    for other in ({"time_s": 0.0}, None):
        costs = [each_s / offline_s(seed, other) - 1 for seed, each_s in zip(_SEEDS, late_s, strict=True)]
        row += f"{fmean(costs):.1%}", f"{max(costs):.1%}"
    return row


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
