import numpy as np
import pytest

from planning.routing import fewest_routes, route
from planning.routing.problem import Problem
from planning.routing.sisr import annealing
from planning.routing.sisr.population import Population
from planning.support.deadline import Deadline
from tests.planning.routing.test_routing import SQUARE, assert_feasible, euclidean, length


def medium_case(seed):
    """Symmetric or not, with short or very long routes, and with a free, a tight or a loose fleet."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(35, 140)
    distance = euclidean(rng.random((nodes, 2))) * (1 + seed % 2 * rng.random((nodes, nodes)))
    demand = np.append(0, rng.random(nodes - 1) * (rng.random(nodes - 1) < 0.8))
    capacity = [1.7, 6.1, 45.0][seed % 3]
    fewest = int(demand.sum() / capacity * 1.05) + 1
    return distance, demand, capacity, [None, fewest_routes(demand, capacity, fewest), nodes - 9][seed // 6]


@pytest.mark.parametrize("seed", range(18))
def test_running_sums_and_saved_best_match_a_recount(monkeypatch, seed):
    advance, batches = annealing.advance, []

    def recounted(state, tally, iterations):
        advance(state, tally, iterations)
        routes = rings(state, "next")
        assert sorted(client for stops in routes for client in stops) == list(range(1, len(state.demand)))
        assert tally["cost"] == pytest.approx(length(state.distance, routes))
        loads = [sum(state.demand[stops]) for stops in routes]
        assert state.routes["load"].tolist() == loads
        assert (tally["excess"] > 0) == (max(loads) > tally["limit"])
        if tally["best_cost"] < np.inf:
            assert tally["best_cost"] == pytest.approx(length(state.distance, rings(state, "best_next")))
        batches.append(iterations)

    monkeypatch.setattr(annealing, "advance", recounted)
    *problem, vehicles = case = medium_case(seed)
    assert_feasible(route(*problem, vehicles=vehicles, iterations=3_001), *case)
    assert sum(batches) == 3_001


def rings(state, link):
    routes = []
    for depot in range(len(state.demand), len(state.nodes)):
        stops = [depot]
        while (node := int(state.nodes[link][stops[-1]])) != depot:
            stops.append(node)
        routes.append(stops[1:])
    return routes


def test_a_time_limit_alone_is_used_up(monkeypatch):
    advance, batches = annealing.advance, []
    monkeypatch.setattr(annealing, "advance", lambda *args: batches.append(advance(*args)))
    monkeypatch.setattr(Deadline, "_now_s", staticmethod(lambda: float(len(batches))))
    assert route(SQUARE, [0, 1, 1, 1], 3, time_limit_s=500).seconds == 500


@pytest.mark.parametrize("method", ["search", "vns", "savings"])
def test_the_largest_int32_distances_do_not_overflow(method):
    distance = np.where(SQUARE == 5, 2**31 - 1, SQUARE * 400_000_000).astype(np.int32)
    assert route(distance, [0, 1, 1, 1], 3, method=method).cost == 14 * 400_000_000


def test_the_slightest_overload_is_refused():
    distance = euclidean(np.array([[0], [100], [101]]))
    assert route(distance, [0, 0.5, 0.5 + 1e-10], 1).routes == [[1], [2]]


def test_points_on_a_circle_are_flown_in_order(monkeypatch):
    monkeypatch.setattr(annealing, "_MOST_RENUMBERED", 0)
    angle = np.random.default_rng(0).permutation(70) * 2 * np.pi / 70
    distance = euclidean(np.column_stack([np.cos(angle), np.sin(angle)]))
    result = route(distance, np.zeros(70), 0, iterations=5_000)
    assert result.cost == pytest.approx(140 * np.sin(np.pi / 70))


@pytest.mark.parametrize("seed", range(5))
def test_a_child_visits_everyone_once_on_as_many_routes_as_its_parents(seed):
    rng = np.random.default_rng(seed)
    population = Population(Problem(rng.uniform(1, 9, (25, 25)), np.arange(25.0), 90, 4), rng)
    for _ in range(14):
        population.offer(rng.permutation(np.arange(1, 25)).reshape(4, 6).tolist())
    children = [population.child() for _ in range(20)]
    assert all(sorted(np.concatenate(child)) == list(range(1, 25)) and len(child) == 4 for child in children)
    assert any(child not in [member.routes for member in population.members] for child in children)
