import signal
from itertools import product

import numpy as np
import pytest

from planning import InputError, route
from planning.instances.cvrplib import read_instance
from planning.mip import solving
from planning.routing import exact
from planning.routing.exact.pairs import best_pair
from planning.routing.problem import checked_problem
from planning.support.deadline import Deadline
from tests.planning.routing.test_routing import assert_feasible, brute_force, euclidean, small_case


def scattered(clients, routes, seed=0):
    rng = np.random.default_rng(seed)
    demand = np.append(0, rng.uniform(1, 30, clients))
    return euclidean(rng.random((clients + 1, 2))), demand, demand.sum() / routes / 0.95


def from_start(case, start, solver="highs"):
    """With no help from the VNS, which would solve these small problems alone."""
    return exact.solve_exact(checked_problem(*case), start, solver, 0.0, Deadline(), False)


@pytest.mark.parametrize(("solver", "seed"), list(product(["highs", "cplex"], range(60))))
def test_against_brute_force(solver, seed):
    if solver == "cplex":
        pytest.importorskip("cplex")
    *problem, vehicles = case = small_case(seed)
    best = brute_force(*case)
    started = route(*problem, vehicles=vehicles, method="exact", solver=solver, gap=0, iterations=0)
    for result in (started, from_start(case, [], solver)):
        assert result.status == ("infeasible" if best is None else "optimal")
        if best is not None:
            assert_feasible(result, *case)
            assert (result.cost, result.bound) == pytest.approx((best, best), rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(16))
def test_a_poor_start_rules_out_no_leg_of_the_optimum(seed):
    distance, demand, capacity = scattered(8, 2, seed)
    distance += seed % 2 * np.random.default_rng(seed).random(distance.shape) * (distance > 0)
    case = distance, demand, capacity, [2, None][seed // 2 % 2]
    result = from_start(case, route(*case[:3], vehicles=case[3], method="savings").routes)
    assert_feasible(result, *case)
    assert (result.status, result.cost) == ("optimal", pytest.approx(brute_force(*case)))


@pytest.mark.parametrize("seed", range(40))
def test_the_best_pair_against_brute_force(seed):
    case = *small_case(seed)[:3], 2
    problem, best = checked_problem(*case), brute_force(*case)
    routes = best_pair(problem)
    assert not problem.overloaded(routes)
    assert bool(routes) == (best is not None)
    assert problem.cost(routes) == pytest.approx(best or 0, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_the_side_rows_agree_with_the_dynamic_programme(seed, monkeypatch):
    monkeypatch.setattr(exact, "MOST_PAIR_CLIENTS", 0)
    monkeypatch.setattr(exact, "_PLAIN_OVERLOADS", 0)
    monkeypatch.setattr(exact._Proof, "cut_lp", lambda _: None)
    problem = checked_problem(*scattered(11, 2, seed), 2)
    result = from_start(problem, route(*problem[:3], vehicles=2, method="savings").routes)
    assert (result.status, result.cost) == ("optimal", pytest.approx(problem.cost(best_pair(problem))))


@pytest.mark.parametrize("light", [0, 1e-9])
def test_no_loop_is_left_among_far_clients_without_demand(light):
    distance = euclidean(np.array([[0], [1], [100], [101], [102]]))
    assert from_start((distance, [0, 5, light, light, light], 10, 1), [])[1:3] == (204, "optimal")


@pytest.mark.parametrize(("second", "cost"), [(0.2, 21), (0.2 + 1e-10, 40)])
def test_a_load_fits_up_to_rounding_and_no_further(second, cost):
    distance = [[0, 10, 10], [10, 0, 1], [10, 1, 0]]
    assert from_start((distance, [0, 0.1, second], 0.3, None), [])[1:3] == (cost, "optimal")


def test_a_barred_leg_does_not_blur_the_others():
    distance, demand, capacity = scattered(7, 2)
    distance[1, 2] = 1e15
    case = distance, demand, capacity, 2
    assert from_start(case, [])[1:3] == (pytest.approx(brute_force(*case)), "optimal")


@pytest.mark.parametrize(
    ("name", "vehicles", "optimum"),
    [("E/E-n13-k4", 4, 247), ("P/P-n19-k2", 2, 212), ("E/E-n22-k4", 4, 375), ("F/F-n45-k4", 4, 724)],
)
def test_published_optima(data, name, vehicles, optimum):
    instance = read_instance(data / f"cvrplib/{name}.vrp")
    result = route(*instance[:3], vehicles=vehicles, method="exact", solver="highs", gap=0, iterations=0)
    assert (result.status, result.cost, result.bound) == ("optimal", optimum, pytest.approx(optimum))


def test_auto_goes_over_to_highs_when_the_cuts_outgrow_cplex(monkeypatch):
    pytest.importorskip("cplex")
    monkeypatch.setattr(solving, "_cplex_limit", lambda: 36)  # the legs among 9 nodes
    monkeypatch.setattr(exact, "_MOST_SLACK", np.inf)
    solve, solvers = exact.solve, []
    monkeypatch.setattr(exact, "solve", lambda *a, **k: (s := solve(*a, **k), solvers.append(s.solver))[0])
    case = *scattered(8, 3), None
    result = from_start(case, [], "auto")
    assert (solvers[0], solvers[-1], result.solver) == ("cplex", "highs", "highs")
    assert (result.status, result.cost) == ("optimal", pytest.approx(brute_force(*case)))


def test_ctrl_c_returns_the_best_so_far_with_a_true_bound(monkeypatch):
    problem, separate = scattered(8, 3), exact.broken_sets
    monkeypatch.setattr(
        exact, "broken_sets", lambda *a: (signal.raise_signal(signal.SIGINT), separate(*a))[1]
    )
    result = route(*problem, method="exact", solver="highs")
    assert_feasible(result, *problem, None)
    assert result.status == "feasible"
    assert 0 < result.bound < brute_force(*problem, None)


def test_no_time_gives_routes_and_no_proof():
    problem = scattered(30, 3)
    result = route(*problem, method="exact", time_limit_s=0)
    assert_feasible(result, *problem, None)
    assert result.status == "feasible"


def test_a_fixed_effort_ends_unproved_and_repeats(monkeypatch):
    monkeypatch.setattr(exact, "_FIXED_WORK", 20_000)
    first, again = (route(*scattered(50, 8), method="exact", iterations=9, fixed_effort=True) for _ in "12")
    assert first[:4] == again[:4]
    assert first.status == "feasible"
    assert 0 < first.bound < first.cost


def test_the_size_limit():
    with pytest.raises(InputError, match=r"201 clients.*at most 200"):
        route(*scattered(201, 5), method="exact")
