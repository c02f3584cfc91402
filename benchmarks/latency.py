"""`fastest` on published instances of least total waiting time, each written as a scenario."""

import csv
import logging
import sys
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import vrplib

from benchmarks.tables import print_table
from planning.support.command import at_least, new_parser, non_negative, run_command
from twin.inputs import scenario_from
from twin.model.plan import Plan
from twin.model.world import World
from twin.planners.interface import SearchBudget
from twin.study.compare import compare

_GROUPS = (
    ("Cumulative CVRP, under 100 customers", ".vrp", 0, 99),
    ("Cumulative CVRP, 100 to 483", ".vrp", 100, 483),
    ("Cumulative CVRP, over 483", ".vrp", 484, sys.maxsize),
    ("Minimum latency, under 104", ".tsp", 0, 103),
    ("Minimum latency, 104 to 438", ".tsp", 104, 438),
)

logger = logging.getLogger("twin.benchmark")


def main() -> int:
    parser = new_parser("benchmarks.latency", __doc__, "--data DIR")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="it holds latency/")
    parser.add_argument("--seconds", type=non_negative, default=10, help="default: %(default)s")
    parser.add_argument("--seed", type=at_least(0), default=0)
    args = parser.parse_args()
    with (args.data / "latency/best_known.csv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file))
    rows = []
    for title, suffix, fewest, most in _GROUPS:
        group = [c for c in cases if c["file"].endswith(suffix) and fewest <= int(c["customers"]) <= most]
        if gaps := {c["file"][:-4]: gap_of(c, args.data / "latency", args.seconds, args.seed) for c in group}:
            worst = max(gaps, key=gaps.__getitem__)
            rows.append([title, len(gaps), f"{mean(gaps.values()):z.2%}", f"{gaps[worst]:z.2%}", worst])
    print_table([f"At {args.seconds:g} s", "Instances", "Mean gap", "Largest", "On"], rows)
    return 0


def gap_of(case: dict[str, str], folder: Path, seconds: float, seed: int) -> float:
    instance = vrplib.read_instance(folder / case["file"], compute_edge_weights=False)
    instance = {"demand": np.zeros(instance["dimension"]), "capacity": 1} | instance
    world = as_scenario(instance, int(case["vehicles"]), seed)
    (outcome,) = compare(world, ["fastest"], SearchBudget(time_limit_s=seconds))
    assert outcome.flyable and outcome.metrics.restored_share == 1
    cost = checked_cost(outcome.plan, instance, int(case["vehicles"]), case["distances"] == "floored")
    gap = cost / float(case["best_known"]) - 1
    logger.info("%s: %.2f, %.2f%% above the best known", case["file"], cost, 100 * gap)
    return gap


def as_scenario(instance: dict[str, Any], vehicles: int, seed: int) -> World:
    """A metre takes a second, and a demand of 1 a watt-hour. Half a watt-hour more pays for the flying."""
    (depot_x, depot_y), *spots = instance["node_coord"].tolist()
    places = [{"id": f"c{number}", "x": x, "y": y} for number, (x, y) in enumerate(spots, 1)]
    loads = zip(places, instance["demand"][1:].tolist(), strict=True)
    aircraft = {"speed_m_s": 1, "cruise_power_w": 1e-6, "hover_power_w": 1e-6, "reserve": 0, "altitude_m": 0}
    scenario = {
        "version": 1,
        "seed": seed,
        "unit_m": 1,
        "aps": [place | {"capacity": 1, "service_s": 0, "reactivation_wh": load} for place, load in loads],
        "devices": [place | {"demand": 1} for place in places],
        "radio": {"range_m": 1e-3},
        "depots": [{"id": "depot", "x": depot_x, "y": depot_y, "spare_batteries": 0}],
        "fleet": [{"id": "uav", "count": vehicles, "battery_wh": instance["capacity"] + 0.5} | aircraft],
    }
    return scenario_from(scenario).world


def checked_cost(plan: Plan, instance: dict[str, Any], vehicles: int, floored: bool) -> float:
    """By the instance's own rules. A scenario cannot round distances down, so the search is not told."""
    routes = [[int(stop[1:]) for stop in sortie.stops] for sortie in plan.sorties]
    assert sorted(stop for route in routes for stop in route) == list(range(1, instance["dimension"]))
    assert len(routes) <= vehicles
    assert all(instance["demand"][route].sum() <= instance["capacity"] for route in routes)
    xy = instance["node_coord"]
    legs = ([np.hypot(*(xy[a] - xy[b])) for a, b in pairwise([0, *route])] for route in routes)
    return float(sum(sum(accumulate(np.floor(own) if floored else own)) for own in legs))


if __name__ == "__main__":
    sys.exit(run_command(main))
