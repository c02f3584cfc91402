"""`fastest` and `finish` on four APs with scarce batteries, against every plan. It times nothing."""

import sys
from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import numpy as np

from benchmarks.tables import print_table
from planning.support.command import at_least, new_parser, run_command
from twin.inputs import scenario_from
from twin.model.plan import Plan, Sortie
from twin.model.timeline import Timeline
from twin.model.world import Uav, World
from twin.planners.interface import SearchBudget
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.metrics import Metrics, measure

_SUPPLIES = (
    {"spare_batteries": 0},
    {"spare_batteries": 1},
    {"spare_batteries": 2, "pads": 1},
    {"spare_batteries": 0, "chargers": 1, "charge_w": 300},
    {"spare_batteries": 1, "chargers": 1, "charge_w": 150, "pads": 1},
    {"spare_batteries": 0, "charge_w": 200},
)


def main() -> int:
    parser = new_parser("benchmarks.scarce", __doc__, "--cases 12")
    parser.add_argument("--cases", type=at_least(1), default=12, help="default: %(default)s")
    parser.add_argument("--seed", type=at_least(0), default=1200, help="of the first case")
    args = parser.parse_args()
    found = [verdicts(scarce_world(args.seed + number)) for number in range(args.cases)]
    rows = [[f"`{name}`", args.cases, *np.sum([each[name] for each in found], axis=0)] for name in found[0]]
    print_table(["Planner", "Cases", "Beaten", "Not flyable"], rows)
    return 0


def scarce_world(seed: int) -> World:
    """One or two UAVs and depots, by turns. A battery is good for one AP or two."""
    rng = np.random.default_rng(seed)

    def spot(reach_m: float) -> dict[str, float]:
        return {"x": rng.uniform(-reach_m, reach_m), "y": rng.uniform(-reach_m, reach_m)}

    spots = [spot(3000) for _ in range(4)]
    depots = [
        {"id": f"base{n}", "swap_s": 200} | spot(1500) | _SUPPLIES[rng.integers(len(_SUPPLIES))]
        for n in range(1 + seed // 2 % 2)
    ]
    aircraft = {"cruise_power_w": 600, "hover_power_w": 720, "altitude_m": 30 * int(rng.integers(2))}
    scenario: dict[str, Any] = {
        "version": 1,
        "unit_m": 1,
        "aps": [
            {"id": f"a{n}", "capacity": 1, "reactivation_wh": rng.uniform(0, 50)} | at
            for n, at in enumerate(spots)
        ],
        "devices": [
            {"id": f"d{n}", "demand": 1, "weight": int(rng.integers(1, 6))} | at for n, at in enumerate(spots)
        ],
        "radio": {"range_m": 1},
        "wind": {"speed_m_s": 4 * int(rng.integers(2)), "from_deg": rng.uniform(0, 360)},
        "depots": depots,
        "fleet": [
            {"id": f"uav{n}", "depot": depots[rng.integers(len(depots))]["id"]}
            | {"speed_m_s": rng.uniform(14, 22), "battery_wh": rng.uniform(110, 220)}
            | aircraft
            for n in range(1 + seed % 2)
        ],
    }
    return scenario_from(scenario).world


def verdicts(world: World) -> dict[str, tuple[bool, bool]]:
    """For each planner, whether some plan beats it on its own measure, and whether its own is not flyable."""
    flown = [measure(Timeline(simulate(world, plan))) for plan in every_plan(world)]

    def score(metrics: Metrics, planner: str) -> tuple[float, float]:
        time_s = metrics.mean_offline_s if planner == "fastest" else metrics.last_s
        return -round(metrics.restored_share, 9), time_s or 0.0

    found = {}
    for outcome in compare(world, ["fastest", "finish"], SearchBudget()):
        best, own = (
            min(score(metrics, outcome.name) for metrics in flown),
            score(outcome.metrics, outcome.name),
        )
        found[outcome.name] = (best[0], best[1] + 1e-6) < own, not outcome.flyable
    return found


def every_plan(world: World) -> Iterator[Plan]:
    """Every choice and order of APs for each UAV, with every choice of landings, and a first ferry flight."""
    for owners in product(range(len(world.uavs) + 1), repeat=len(world.aps)):
        own = [
            [ap for ap, owner in zip(world.aps.ids, owners, strict=True) if owner == n]
            for n in range(len(world.uavs))
        ]
        for sorties in product(
            *(_every_way(world, uav, aps) for uav, aps in zip(world.uavs, own, strict=True))
        ):
            yield Plan("", sum(sorties, ()))


def _every_way(world: World, uav: Uav, aps: list[str]) -> Iterator[tuple[Sortie, ...]]:
    depots = world.depots.ids
    ferries = [[], *([Sortie(uav.id, (), depot)] for depot in depots if depot != depots[uav.depot])]
    for ferry, order, landings in product(
        ferries, permutations(aps), product([None, *depots], repeat=len(aps))
    ):
        sorties, begin = list(ferry), 0
        for end, depot in enumerate(landings, 1):
            if depot:
                sorties.append(Sortie(uav.id, order[begin:end], depot))
                begin = end
        if begin == len(aps):
            yield tuple(sorties)


if __name__ == "__main__":
    sys.exit(run_command(main))
