"""The planners with backhaul, against brute force."""

import math
from itertools import combinations

import numpy as np
import pytest

import twin
from planning.selection import cheapest_relays
from planning.support.mesh import Mesh
from tests.twin.meshes import optimum, serving, small_mesh, with_mesh
from tests.twin.worlds import random_scenario, world_of


@pytest.mark.parametrize("seed", range(30))
def test_fastest_and_finish_equal_brute_force_and_the_bound_holds(seed):
    scenario = small_mesh(seed)
    weight, mean_s, last_s = optimum(scenario)
    fastest, finish = twin.compare(world := world_of(scenario), ["fastest", "finish"], iterations=6000)
    for outcome in (fastest, finish):
        assert outcome.metrics.restored_share * world.devices.weight.sum() == pytest.approx(weight)
    assert (fastest.metrics.mean_offline_s or 0) == pytest.approx(mean_s)
    assert (finish.metrics.last_s or 0) == pytest.approx(last_s)
    assert (fastest.bound_s or 0) <= mean_s + 1e-6


def test_the_bound_counts_the_chain():
    """The device's own AP is on. Its relay is 150 s away, and takes 60 s."""
    scenario = small_mesh(0, aps=2)
    scenario["aps"][0] |= {"x": 300, "y": 0, "service_s": 60, "state": "disconnected", "capacity": 0}
    scenario["aps"][1] |= {"x": 0, "y": 0, "state": "functional", "gateway": False, "capacity": 1000}
    scenario["devices"] = [{"x": 0, "y": 0, "demand": 1}]
    assert twin.compare(world_of(scenario), ["fastest"])[0].bound_s == pytest.approx(210)


@pytest.mark.parametrize("seed", range(24))
def test_every_planner_serves_what_it_assigns_within_its_limits(seed):
    limit = 3 if seed % 3 == 0 else None
    world = world_of(with_mesh(random_scenario(seed, aps=9), seed) | {"selection": {"p": limit}})
    outcomes = twin.compare(world, ["fastest", "finish", "shortest", "paper"], iterations=3000)
    for outcome in outcomes:
        assert outcome.flyable or outcome.name == "paper"
        assert outcome.unserved.keys().isdisjoint(outcome.plan.assignment)
        assert outcome.metrics.aps_reactivated <= (limit or math.inf)
        assert outcome.metrics.restored_share <= outcomes[0].metrics.restored_share + 1e-9


@pytest.mark.parametrize("seed", range(30))
def test_the_relays_are_the_cheapest(seed):
    rng, count = np.random.default_rng(seed), 13
    links = [(int(rng.integers(n)), n) for n in range(1, count)]
    links += [pair for pair in combinations(range(count), 2) if rng.random() < 0.15 and pair not in links]
    gateway, needed = np.arange(count) < 1 + seed % 2, np.arange(count) >= count - 4
    cost = np.where(needed | (rng.random(count) < 0.1), 0.0, rng.integers(1, 9, count))
    scenario = {"aps": [{"id": n, "gateway": gateway[n]} for n in range(count)], "backhaul": {"links": links}}

    def joins(relays):
        return serving(scenario, {*relays, *np.flatnonzero(cost == 0)}) >= set(np.flatnonzero(needed))

    choices = (each for size in range(count) for each in combinations(np.flatnonzero(cost), size))
    relays, is_proved = cheapest_relays(Mesh(gateway, np.array(links)), cost, needed, "highs")
    assert is_proved
    assert joins(np.flatnonzero(relays))
    assert cost[relays].sum() == min(cost[list(each)].sum() for each in choices if joins(each))
