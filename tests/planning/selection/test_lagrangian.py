import signal
from itertools import product
from math import inf

import numpy as np
import pytest

from planning.selection import SelectionProblem, least_cost, select
from planning.selection.heuristics import quick_solution
from planning.selection.lagrangian import search
from planning.selection.lagrangian.relaxation import LagrangianRelaxation, Pace
from planning.selection.problem import checked
from planning.support.deadline import Deadline
from tests.planning.selection.test_selection import brute_force, clustered, needs_cplex, score


def random_problem(seed, facilities, customers):
    """Whole or real, dense or sparse, roomy or tight, with or without a cap."""
    rng = np.random.default_rng(seed)
    amounts = np.floor if seed % 2 else np.asarray
    shape = (facilities, customers)
    linked = rng.random(shape) < rng.choice([0.4, 1])
    linked[rng.integers(0, facilities, customers), np.arange(customers)] = True
    costs = np.where(linked, amounts(rng.uniform(0, 30, shape)), inf)
    demand = amounts(rng.uniform(0, 12, customers))
    capacity = amounts(rng.dirichlet([6] * facilities) * demand.sum() * rng.choice([1.15, 1.6, 3]))
    problem = SelectionProblem.from_costs(costs, demand, capacity, amounts(rng.uniform(0, 60, facilities)))
    if seed % 3:
        return problem
    return problem._replace(p=facilities // 2, already_open=rng.random(facilities) < 0.3)


@pytest.mark.parametrize("seed", range(40))
def test_branching_alone_agrees_with_brute_force(seed, monkeypatch):
    """With no repairs, a wrong bound cannot hide behind a solution that is optimal already."""
    monkeypatch.setattr(search, "repair", lambda *_: (None, 0))
    problem = random_problem(seed, 3, 7)
    best, network = brute_force(problem, partial=False), checked(problem, partial=False)
    if len(set(network.customer)) < 7:
        assert best is None
        return
    tree = search.Search(network, quick_solution(network, Deadline(0)), gap=0)
    tree.solve_root(Deadline())
    if tree.cost == inf:
        assert best is None or tree.bound <= best[1]
        return
    tree.branch(inf, Deadline())
    assert (tree.cost, tree.bound) == pytest.approx((best[1], best[1]), rel=1e-10)


@pytest.mark.parametrize("seed", range(36))
def test_agrees_with_the_plain_model(seed, monkeypatch):
    monkeypatch.setattr(least_cost, "_FEWEST_LINKS", 0)
    if seed % 4 == 0:  # the integer program must finish what a search leaves
        monkeypatch.setattr(least_cost, "_branching_work", lambda *_: 3e5)
    if seed % 5 < 2:
        monkeypatch.setattr(search, "repair", lambda *_: (None, 0))
    problem, gap = random_problem(seed, 6, 20), [0, 0, 0, 0, 0, 0.01, 0.1][seed % 7]
    plain = select(problem, method="ilp", solver="highs", gap=0)
    result = select(problem, solver="highs", gap=gap)
    assert result.status == plain.status
    if plain.status == "optimal":
        assert score(problem, result.assignment) == (0, pytest.approx(result.objective))
        assert result.objective * (1 - gap) - 1e-6 <= result.bound <= plain.objective + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_at_given_prices_is_that_of_the_best_knapsacks(seed):
    """At seed 0 and the like, profits follow demands, which leaves the knapsack's own bounds no grip."""
    rng = np.random.default_rng(seed)
    demand = rng.uniform(1, 2, 16)
    prices, room = demand + rng.uniform(-1, 1, 16) * (seed % 3), 0.6 * demand.sum()
    problem = SelectionProblem.from_costs(np.zeros((2, 16)), demand, [room, room], [1, 2])
    relaxation = LagrangianRelaxation(checked(problem, partial=False))
    node = relaxation.root()._replace(prices=prices, bound=-inf)
    bound = relaxation.solve(node, 0, inf, Pace(1, 0, 1, 1)).node.bound
    packings = np.array(list(product([0, 1], repeat=16)))
    exact = prices.sum() + 3 - 2 * (packings @ prices)[packings @ demand <= room].max()
    assert exact - (1e-6 if seed % 3 else 0.01) <= bound <= exact


def test_a_clustered_problem_needs_no_integer_program_and_repeats():
    problem = clustered(300, 8)
    result, again = select(problem), select(problem, partial=True)
    plain = select(problem, method="ilp", solver="highs", gap=0)
    assert (result.status, result.solver, plain.solver) == ("optimal", "lagrangian", "highs")
    assert result.objective * (1 - 1e-4) <= result.bound <= plain.objective
    assert result.assignment.tolist() == again.assignment.tolist()


@needs_cplex
def test_cplex_runs_when_asked_for():
    assert select(clustered(40, 6), solver="cplex").solver == "cplex"


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    rng = np.random.default_rng(0)
    amounts = rng.integers(5, 35, 60), rng.integers(100, 300, 15), rng.integers(500, 900, 15)
    problem = SelectionProblem.from_costs(rng.integers(0, 200, (15, 60)), *amounts)
    optimum = select(problem, gap=0).objective
    monkeypatch.setattr(
        search.Search, "_children", lambda _, node: signal.raise_signal(signal.SIGINT) or [node]
    )
    result = select(problem, gap=0)
    assert (result.status, result.solver) == ("feasible", "lagrangian")
    assert 0.9 * optimum < result.bound <= optimum <= result.objective == score(problem, result.assignment)[1]
