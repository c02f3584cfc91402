import math
import signal
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from planning.routing import fewest_routes, packing, route, vns
from planning.routing.sisr import annealing
from planning.support.errors import InputError

SQUARE = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])  # a rectangle of 3 by 4


def length(distance, routes):
    return sum(distance[a][b] for stops in routes for a, b in pairwise([0, *stops, 0]))


def assert_feasible(result, distance, demand, capacity, vehicles):
    assert sorted(client for stops in result.routes for client in stops) == list(range(1, len(demand)))
    assert all(result.routes)
    assert vehicles in (None, len(result.routes))
    assert all(sum(demand[client] for client in stops) <= capacity * (1 + 1e-11) for stops in result.routes)
    assert result.cost == pytest.approx(length(distance, result.routes))


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for at in range(len(rest)):
            yield [*rest[:at], [items[0], *rest[at]], *rest[at + 1 :]]


def fitting(demand, capacity):
    for groups in partitions(list(range(1, len(demand)))):
        if all(sum(demand[client] for client in group) <= capacity for group in groups):
            yield groups


def brute_force(distance, demand, capacity, vehicles):
    costs = [
        sum(min(length(distance, [order]) for order in permutations(group)) for group in groups)
        for groups in fitting(demand, capacity)
        if vehicles in (None, len(groups))
    ]
    return min(costs, default=None)


def euclidean(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def small_case(seed):
    """Asymmetric or with coincident nodes, at any scale, with demands of 0, and often infeasible."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(3, 8)
    distance = rng.random((nodes, nodes)) if seed % 2 else euclidean(rng.integers(0, 3, (nodes, 2)))
    demand = np.append(0, rng.choice([0, 0, 1.5, 2.25, 3, 3, 4], nodes - 1))
    vehicles = [None, 1, 2, 3][rng.integers(4)]
    return distance * 10.0 ** rng.integers(-6, 9), demand, float(rng.integers(4, 9)), vehicles


@pytest.mark.parametrize("method", ["search", "savings", "vns", "milp"])
def test_rectangle_by_hand(method):
    assert route(SQUARE, [0, 1, 1, 1], 3, method=method).cost == 14
    assert route(SQUARE, [0, 1, 1, 1], 2, method=method).cost == 6 + 12
    assert route(SQUARE, [0, 1, 1, 1], 3, method=method, vehicles=2).cost == 6 + 12
    assert route(SQUARE, [0, 1, 1, 1], 3, method=method, vehicles=3)[1:3] == (24, "optimal")
    assert route(SQUARE, [0, 0, 0, 0], 0, method=method).cost == 14
    assert route(SQUARE, [0, 1, 1, 1], math.inf, method=method).cost == 14
    assert route(SQUARE, [0, 0.1, 0.2, 0], 0.3, method=method, vehicles=1).cost == 14
    assert route([[0]], [0], 1, method=method)[:3] == ([], 0, "optimal")
    assert route([[9, 1], [2, 9]], [0, 1], 1, method=method)[:3] == ([[1]], 3, "optimal")


@pytest.mark.parametrize("seed", range(150))
def test_heuristics_against_brute_force(seed):
    *problem, vehicles = case = small_case(seed)
    best = brute_force(*case)
    for method in ("savings", "vns", "search"):
        result = route(*problem, vehicles=vehicles, method=method)
        if best is None:
            assert result.status == "infeasible"
            continue
        assert_feasible(result, *case)
        assert method == "savings" or result.cost == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize(("solver", "seed"), list(product(["highs", "cplex"], range(30))))
def test_milp_against_brute_force(solver, seed):
    if solver == "cplex":
        pytest.importorskip("cplex")
    *problem, vehicles = case = small_case(seed)
    best = brute_force(*case)
    result = route(*problem, vehicles=vehicles, method="milp", solver=solver, gap=0, iterations=0)
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert_feasible(result, *case)
        assert (result.cost, result.bound) == pytest.approx((best, best), rel=1e-6, abs=0)


@pytest.mark.parametrize("light", [0, 1e-9])
def test_milp_leaves_no_loop_among_far_clients_without_demand(light):
    distance = euclidean(np.array([[0], [1], [100], [101], [102]]))
    result = route(distance, [0, 5, light, light, light], 10, vehicles=1, method="milp", solver="highs")
    assert (result.status, result.cost, result.bound) == ("optimal", 204, pytest.approx(204, rel=1e-4))


def test_milp_refuses_an_overload_within_the_solvers_tolerance():
    distance = euclidean(np.array([[0], [100], [101]]))
    result = route(distance, [0, 0.5, 0.5 + 1e-9], 1, method="milp", solver="highs")
    assert (result.status, result.routes) == ("optimal", [[1], [2]])


@pytest.mark.parametrize("method", ["search", "vns", "milp"])
def test_no_time_still_gives_routes(method):
    distance, demand = euclidean(np.random.default_rng(0).random((20, 2))), [0, *range(1, 20)]
    result = route(distance, demand, 38, vehicles=5, method=method, time_limit_s=0)
    assert result.status == "feasible"
    assert_feasible(result, distance, demand, 38, 5)


@pytest.mark.parametrize(("method", "module"), [("vns", vns), ("search", annealing)])
def test_ctrl_c_returns_the_best_so_far(monkeypatch, method, module):
    advance = module.advance
    monkeypatch.setattr(module, "advance", lambda *args: (advance(*args), signal.raise_signal(signal.SIGINT)))
    result = route(SQUARE, [0, 1, 1, 1], 3, method=method, iterations=10**12)
    assert (result.status, result.cost) == ("feasible", 14)


@pytest.mark.parametrize(("method", "iterations"), [("vns", 200), ("search", 10_000)])
def test_same_seed_same_routes_and_better_than_savings(method, iterations):
    rng = np.random.default_rng(1)
    problem = euclidean(rng.random((120, 2))), np.append(0, rng.random(119)), 5
    first, again = (route(*problem, method=method, iterations=iterations, seed=3) for _ in range(2))
    assert first.routes == again.routes
    assert first.cost < route(*problem, method="savings").cost


@pytest.mark.parametrize(
    ("demand", "capacity", "vehicles", "cause"),
    [
        ([0, 1, 5, 1], 4, None, "Client 2"),
        ([0, 3, 3, 3], 4, 2, "total demand of 9"),
        ([0, 3, 3, 3], 5, 2, "cannot be divided"),
        ([0, 1, 1, 1], 5, 4, "more vehicles (4) than clients (3)"),
        ([0, 0, 0, 0], 5, 0, "no vehicles"),
    ],
)
def test_infeasible_names_the_cause(demand, capacity, vehicles, cause):
    result = route(SQUARE, demand, capacity, vehicles=vehicles)
    assert result[:3] == ([], None, "infeasible")
    assert cause in result.reason


@pytest.mark.parametrize(
    "change",
    [
        {"distance": SQUARE[:3]},
        {"distance": -SQUARE},
        {"distance": np.where(SQUARE == 5, np.nan, SQUARE)},
        {"distance": "far"},
        {"demand": [1, 1, 1, 1]},
        {"demand": [0, 1, np.inf, 1]},
        {"demand": []},
        {"capacity": np.nan},
        {"vehicles": 1.5},
        {"method": "vnz"},
        {"solver": "other"},
        {"time_limit_s": -1},
        {"seed": -1},
    ],
)
def test_bad_input_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        route(**{"distance": SQUARE, "demand": [0, 1, 1, 1], "capacity": 3, **change})


def test_fewest_routes_by_hand():
    assert fewest_routes([0, 5, 4, 4, 3, 2, 2], 10, 1) == 2  # first fit needs 3
    assert fewest_routes([0, 6, 6, 6], 10, 1) == 3
    assert fewest_routes([0, 1, 1, 1], 10, 2) == 2
    assert fewest_routes([0, 0, 0], 0, 0) == 1
    assert fewest_routes([0], 1, 0) == 0
    with pytest.raises(InputError, match="above the capacity"):
        fewest_routes([0, 2], 1, 1)


@pytest.mark.slow
def test_exact_packing_against_brute_force(monkeypatch):
    monkeypatch.setattr(packing, "_REBALANCE_STEPS", 0)
    for seed in range(150):
        demand = np.append(0.0, np.random.default_rng(seed).integers(4, 13, 7))
        fewest = min(map(len, fitting(demand, 20)))
        assert fewest_routes(demand, 20, 1) == fewest
        assert packing.pack(demand, 20, fewest - 1).impossible


@pytest.mark.parametrize("seed", range(6))
def test_routes_exist_for_the_fewest_routes_when_all_are_full(seed):
    rng = np.random.default_rng(seed)
    demand = np.append(0, rng.permutation(rng.dirichlet([4] * 3, 5).ravel()))
    distance = euclidean(rng.random((16, 2)))
    assert fewest_routes(demand, 1, 1) == 5
    assert_feasible(route(distance, demand, 1, vehicles=5, iterations=50), distance, demand, 1, 5)
