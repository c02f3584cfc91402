"""Small scenarios for tests: the worked example, and seeded random ones."""

import copy
import math

import numpy as np

from twin.inputs import scenario_from
from twin.model.plan import Plan, Sortie

TWO_APS = {
    "version": 1,
    "name": "Two APs",
    "unit_m": 10,
    "aps": [
        {"id": "a", "x": 300, "y": 0, "capacity": 1000, "reactivation_wh": 10, "service_s": 60},
        {"id": "b", "x": 300, "y": 400, "capacity": 1000, "reactivation_wh": 20, "service_s": 60},
    ],
    "devices": [
        {"id": "d1", "x": 310, "y": 0, "demand": 400},
        {"id": "d2", "x": 300, "y": 390, "demand": 400, "weight": 3},
    ],
    "radio": {"range_m": 450, "roaming": True},
    "depots": [{"id": "base", "x": 0, "y": 0, "swap_s": 120}],
    "fleet": [
        {"id": "uav", "count": 1, "depot": "base", "speed_m_s": 20, "altitude_m": 0}
        | {"battery_wh": 500, "reserve": 0.2, "cruise_power_w": 600, "hover_power_w": 720}
    ],
}


def two_aps(uav=None, **keys):
    """The worked example, with some top-level keys or figures of the UAV replaced."""
    scenario = copy.deepcopy(TWO_APS) | keys
    scenario["fleet"][0] |= uav or {}
    return scenario


def world_of(scenario):
    return scenario_from(scenario).world


def ap(name, x, y, capacity=1000, reactivation_wh=0, **keys):
    return {"id": name, "x": x, "y": y, "capacity": capacity, "reactivation_wh": reactivation_wh} | keys


def device(name, x, y, demand=100, **keys):
    return {"id": name, "x": x, "y": y, "demand": demand} | keys


def plan(*routes, **assignment):
    """Sorties of uav-1, each a string of one-letter stops."""
    return Plan("mine", tuple(Sortie("uav-1", tuple(stops)) for stops in routes), assignment)


def random_scenario(seed, aps=6, devices=10):
    """Tight batteries and capacities, all AP states, two depots and a mixed fleet."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def spot():
        return rng.integers(-20, 21, 2).astype(float).tolist()

    states = ["disconnected"] * 6 + ["functional", "destroyed"]
    depots = [
        {"id": f"base{n}", "swap_s": pick(0, 120)} | dict(zip("xy", spot(), strict=True)) for n in (0, 1)
    ]
    depots = depots[: pick(1, 2)]
    return {
        "version": 1,
        "unit_m": 100,
        "aps": [
            ap(
                f"a{n}",
                *spot(),
                pick(300, 500, 900),
                pick(0, 5, 20),
                service_s=pick(0, 60),
                state=pick(*states),
            )
            for n in range(aps)
        ],
        "devices": [
            device(f"d{n}", *spot(), pick(100, 200, 250, 400), weight=pick(0, 1, 1, 2, 7))
            for n in range(devices)
        ],
        "radio": pick({}, {"range_m": 1500}, {"range_m": 2500}, {"range_m": 2000, "roaming": False}),
        "depots": depots,
        "fleet": [
            {"id": kind, "count": 1, "depot": pick(*depots)["id"], "speed_m_s": pick(12, 20)}
            | {"battery_wh": pick(70, 110, 300), "altitude_m": pick(0, 60)}
            | {"cruise_power_w": 600, "hover_power_w": 720}
            for kind in ("small", "large")[: pick(1, 2)]
        ],
    }


def random_plan(world, seed):
    """Within the rules for a plan, and with no regard for batteries."""
    rng = np.random.default_rng(seed)
    stops = rng.permutation(np.flatnonzero(world.aps.disconnected))[: rng.integers(len(world.aps) + 2)]
    sorties = tuple(
        Sortie(
            world.uavs[rng.integers(len(world.uavs))].id,
            tuple(world.aps.ids[n] for n in part),
            world.depots.ids[rng.integers(len(world.depots))] if rng.random() < 0.4 else None,
        )
        for part in np.split(stops, np.sort(rng.integers(0, len(stops) + 1, 2)))
    )
    room, assignment = world.aps.capacity.copy(), {}
    for index, name in enumerate(world.devices.ids if rng.random() < 0.7 else ()):
        hosts = rng.choice(len(world.aps), rng.integers(1, 3), replace=False)
        part = world.devices.demand[index] / len(hosts)
        farthest_m = max(math.dist(world.devices.points[index], world.aps.points[n]) for n in hosts)
        if farthest_m <= world.radio.range_m and (room[hosts] >= part).all():
            room[hosts] -= part
            assignment[name] = {world.aps.ids[n]: 1 / len(hosts) for n in hosts}
    return Plan("random", sorties, assignment)
