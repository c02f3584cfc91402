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


ZONE = [[0.2, 0.2], [0.8, 0.2], [0.8, 15.5], [0.2, 15.5]]


def stormy_world(seed):
    return world_of(stormy_scenario(seed))


def stormy_scenario(seed):
    """With scarce supplies, scripted faults, uncertainty and perhaps a zone."""
    rng = np.random.default_rng(seed)
    scenario = random_scenario(seed, aps=9, devices=12)
    for group in scenario["fleet"]:
        group["count"] = int(rng.integers(1, 3))
    for depot in scenario["depots"]:
        supplies = {"pads": 1, "spare_batteries": int(rng.integers(3)), "chargers": 1, "charge_w": 900}
        depot |= {key: value for key, value in supplies.items() if rng.random() < 0.6}
    if seed % 7 == 0:  # no battery will ever come
        scenario["depots"][0] |= {"spare_batteries": 0, "chargers": 0}
    winds = [
        {"speed_m_s": float(rng.uniform(0, 23)), "from_deg": float(rng.uniform(0, 360))} for _ in range(3)
    ]
    faults = [{"uav_lost": "small-1"}, {"ap_dead": "a1"}, *({"wind": wind} for wind in winds)]
    spread = {"service_cv": 0.8, "power_cv": 0.3, "wind_sd_m_s": 2, "wind_sd_deg": 30, "dead_ap_chance": 0.2}
    return (
        scenario
        | {"events": [{"at_s": 60 * int(rng.integers(12))} | fault for fault in faults if rng.random() < 0.5]}
        | {
            "uncertainty": {
                key: value
                for key, value in (spread | {"uav_losses_per_hour": 2}).items()
                if rng.random() < 0.6
            }
        }
        | {"replan": seed % 4 > 0, "no_fly": [{"polygon": ZONE}] * (seed % 3 == 0)}
    )


def in_metres(aps, uav=None, depot=None, **keys):
    """`aps` gives each AP's x, y, and perhaps the weight of the one device there. Services take 60 s."""
    return (
        two_aps(
            uav,
            unit_m=1,
            aps=[ap(name, *spot[:2]) for name, spot in aps.items()],
            devices=[device(f"at-{name}", *spot[:2], weight=(*spot, 1)[2]) for name, spot in aps.items()],
            radio={"range_m": 50},
            depots=[{"id": "base", "x": 0, "y": 0, "swap_s": 120} | (depot or {})],
        )
        | keys
    )


def wind_at(at_s, speed_m_s, from_deg=0):
    return {"at_s": at_s, "wind": {"speed_m_s": speed_m_s, "from_deg": from_deg}}
