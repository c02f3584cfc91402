"""Small worlds for the report's tests, and a check that the main one is the example worked by hand."""

import numpy as np
import pytest

from twin.model.plan import Plan, Sortie
from twin.model.scenario import Scenario
from twin.model.world import Aps, Depots, Devices, RadioSettings, Supplies, Uav
from twin.physics.airframe import Airframe
from twin.sim.mission import simulate
from twin.study.outcome import Outcome

ODD_NAMES = ["=1+1", "[red]x", "$a_$b", "_x", "../x", "高松", "\x1b[2Jx\n", "</script>"]


def world_of(aps, devices, uavs=("uav-1",), weights=1, battery_wh=500, states=(), name="Two APs"):
    """`aps` and `devices` map ids to positions in metres; `states` maps some APs to their state."""
    state = np.array([dict(states).get(ap, "disconnected") for ap in aps], dtype=str)
    aircraft = Airframe(battery_wh, 20, cruise_power_w=600, hover_power_w=720).flown(
        altitude_m=0, reserve=0.2
    )
    return Scenario(
        name=name,
        seed=0,
        unit_m=1,
        aps=Aps(
            *_places(aps),
            capacity=np.full(len(aps), 1e6),
            reactivation_wh=np.full(len(aps), 15.0),
            service_s=np.full(len(aps), 60.0),
            functional=state == "functional",
            destroyed=state == "destroyed",
            range_m=np.full(len(aps), 450.0),
            height_m=np.full(len(aps), 10.0),
        ),
        devices=Devices(*_places(devices), np.ones(len(devices)), np.ones(len(devices)) * weights),
        depots=Depots(*_places({"base": (0, 0)}), swap_s=np.array([120.0]), supplies=(Supplies(),)),
        uavs=tuple(Uav(uav, 0, aircraft) for uav in uavs),
        radio=RadioSettings(450, roaming=True),
    )


def _places(points):
    return tuple(points), np.array(list(points.values()), dtype=float).reshape(-1, 2)


def two_aps(**changes):
    aps, devices = {"a": (3000, 0), "b": (3000, 4000)}, {"d1": (3100, 0), "d2": (3000, 3900)}
    return world_of(aps, devices, **{"weights": [1, 3]} | changes)


def fly(world, name, *routes, notes=()):
    """The UAVs take the routes in turn."""
    sorties = [Sortie(world.uavs[i % len(world.uavs)].id, tuple(stops)) for i, stops in enumerate(routes)]
    plan = Plan(name, tuple(sorties))
    return Outcome(plan, simulate(world, plan), notes)


def odd_world():
    aps = {name: (300 * i, 500) for i, name in enumerate(ODD_NAMES)}
    devices = {name: (9000, 100 * i) for i, name in enumerate(ODD_NAMES)} | {"near": (0, 510)}
    return world_of(aps, devices, uavs=ODD_NAMES, name=" ".join(ODD_NAMES))


def crowd():
    """35,000 devices, 400 APs and 20 UAVs, with its plan."""
    rng = np.random.default_rng(0)
    aps = {f"a{i}": xy for i, xy in enumerate(rng.uniform(-5000, 5000, (400, 2)))}
    devices = {f"d{i}": xy for i, xy in enumerate(rng.uniform(-5000, 5000, (35_000, 2)))}
    world = world_of(aps, devices, uavs=[f"uav-{i + 1}" for i in range(20)], name="Crowd")
    by_bearing = sorted(aps, key=lambda ap: np.arctan2(*aps[ap]))
    return world, fly(world, "sweep", *(by_bearing[i : i + 10] for i in range(0, 400, 10)))


def test_two_aps_is_the_example_worked_by_hand():
    metrics = fly(two_aps(), "mine", "ab").metrics
    assert (metrics.mean_offline_s, metrics.distance_m, metrics.energy_wh) == pytest.approx((405, 12000, 154))
