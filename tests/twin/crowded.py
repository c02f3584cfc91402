"""Small random worlds in which UAVs get in each other's way, and their best plan by flying them all."""

from itertools import combinations_with_replacement, permutations

import numpy as np

from tests.twin.flown import write_hills
from tests.twin.worlds import ap, device
from twin.model.plan import Plan, Sortie
from twin.sim.mission import fly, timeline_of
from twin.study.metrics import measure


def crowded_scenario(seed, folder, aps=4, uavs=3):
    """Few levels, APs that lie behind one another, and perhaps hills, two depots or a mixed fleet."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    spread = pick(0.05, 0.3, 3)
    spots = [
        r * np.array([np.cos(a), np.sin(a)]) for r, a in rng.uniform([2, -spread], [15, spread], (aps, 2))
    ]
    depots = [{"id": f"base{n}", "x": -n * pick(0.5, 6), "y": 0, "swap_s": 60} for n in range(pick(1, 1, 2))]
    kinds = [{"speed_m_s": pick(10, 15, 20), "altitude_m": pick(60, 60, 45)} for _ in range(pick(1, 2))]
    usual = {"count": 1, "battery_wh": pick(110, 400), "cruise_power_w": 600, "hover_power_w": 720}
    scenario = {
        "unit_m": 100,
        "aps": [ap(f"a{n}", *spot.tolist(), service_s=pick(20, 60, 120)) for n, spot in enumerate(spots)],
        "devices": [device(f"d{n}", *spot.tolist(), weight=pick(1, 1, 2, 5)) for n, spot in enumerate(spots)],
        "radio": {"range_m": 1},
        "depots": depots,
        "fleet": [usual | pick(*kinds) | {"id": f"u{n}", "depot": pick(*depots)["id"]} for n in range(uavs)],
        "separation": {"horizontal_m": pick(30, 80), "vertical_m": pick(10, 25), "time_s": pick(0, 0, 15)},
        "ceiling_m": pick(60, 75, 120),
    }
    if seed % 3 == 0:
        hills = write_hills(folder / f"hills-{seed}.tif", seed, relief_m=20)
        scenario |= {"terrain": {"file": str(hills), "clearance_m": 30}, "ceiling_m": 120}
    return scenario


def best_flown(world):
    """The least mean and last time of the plans with one sortie a UAV, under every order of take-offs."""
    assignment, found = dict(zip(world.devices.ids, world.aps.ids, strict=True)), []
    for stops in permutations(world.aps.ids):
        for cuts in combinations_with_replacement(range(len(stops) + 1), len(world.uavs) - 1):
            parts = zip(world.uavs, (0, *cuts), (*cuts, None), strict=True)
            tours = [(uav.id, stops[begin:end]) for uav, begin, end in parts if stops[begin:end]]
            plans = [[Sortie(*tour) for tour in tours]] + [
                [Sortie(*tour, not_before_s=turn / 100) for turn, tour in enumerate(order)]
                for order in permutations(tours)
                if len(tours) > 1
            ]
            for sorties in plans:
                metrics = measure(timeline_of(fly(world, Plan("", tuple(sorties), assignment)), None))
                if metrics.restored_share == 1 and not metrics.turn_backs:
                    found.append((metrics.mean_offline_s, metrics.last_s))
    return tuple(np.min(found, axis=0)) if found else (np.inf, np.inf)
