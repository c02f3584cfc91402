from fractions import Fraction
from importlib.util import find_spec
from itertools import product
from math import inf

import numpy as np
import pytest

from planning.instances.generator import generate
from planning.selection import Links, SelectionProblem, ilp, most_weight, select, solving
from planning.support.errors import InputError

needs_cplex = pytest.mark.skipif(not find_spec("cplex"), reason="no CPLEX")
both_solvers = pytest.mark.parametrize("solver", ["highs", pytest.param("cplex", marks=needs_cplex)])
WEIGHTS = [[0, 1, 2, 3], [0.25, 1.5, 7.125], [1, 2, 1e12, 1e12 + 1, 2e12], [2**-20, 1, 3, 2**30, 2**70]]


def small_problem(seed):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((3, 6)) < 0.75, rng.integers(0, 20, (3, 6)), inf)
    amounts = rng.integers(0, 9, 6), rng.integers(0, 16, 3), rng.integers(0, 3, 3) * 7
    return SelectionProblem.from_costs(costs, *amounts)._replace(weight=rng.choice(WEIGHTS[seed % 4], 6))


def score(problem, assignment):
    """The exact weight left out and the cost; None for an assignment that breaks a rule."""
    costs = {(i, j): cost for i, j, cost in zip(*(part.tolist() for part in problem.links), strict=True)}
    pairs = [(i, j) for i, j in enumerate(assignment) if j >= 0]
    loads = {j: sum(problem.demand[i] for i, k in pairs if k == j) for j in {j for _, j in pairs}}
    if not set(pairs) <= set(costs) or any(loads[j] > problem.capacity[j] * (1 + 1e-9) for j in loads):
        return None
    exempt = [] if problem.already_open is None else np.flatnonzero(problem.already_open)
    if problem.p is not None and len(set(loads) - set(exempt)) > problem.p:
        return None
    weight = np.ones(len(assignment)) if problem.weight is None else problem.weight
    lost = sum(Fraction(float(weight[i])) for i, j in enumerate(assignment) if j < 0)
    return lost, sum(costs[pair] for pair in pairs) + sum(problem.opening_cost[j] for j in loads)


def brute_force(problem, partial):
    links = problem.links
    choices = [
        [-1] * partial + links.facility[links.customer == i].tolist() for i in range(len(problem.demand))
    ]
    return min(filter(None, (score(problem, each) for each in product(*choices))), default=None)


def clustered(devices, aps, demand_factor=1.0):
    instance = generate(devices, aps, 2, seed=0)
    costs = np.linalg.norm(instance.ap_xy[:, None] - instance.device_xy, axis=2)
    return SelectionProblem.from_costs(costs, instance.demand * demand_factor, *instance[3:])


@both_solvers
@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_brute_force(solver, seed):
    problem = small_problem(seed)
    best = brute_force(problem, partial=False)
    result = select(problem, solver=solver, gap=0, method=["auto", "ilp"][seed % 2])
    assert result.status == ("optimal" if best else "infeasible")
    if best:
        assert score(problem, result.assignment) == best
        assert (result.objective, result.bound) == pytest.approx((best[1], best[1]))
        assert result.open.tolist() == sorted(set(result.assignment))


@both_solvers
@pytest.mark.parametrize("seed", range(24))
def test_partial_agrees_with_brute_force(solver, seed, monkeypatch):
    problem = small_problem(seed)
    best = brute_force(problem, partial=True)
    assert score(problem, most_weight(problem, solver=solver))[0] == best[0]
    if seed % 3:  # the models must be right without the heuristic's help too
        monkeypatch.setattr(solving, "quick_solution", lambda part, _: np.zeros(len(part.cost), dtype=bool))
    result = select(problem, partial=True, solver=solver, gap=0)
    assert (result.status, score(problem, result.assignment), result.objective) == ("optimal", best, best[1])


def capped_problem(seed):
    """Sparse, so that it often falls into parts that only the cap ties together."""
    rng = np.random.default_rng(seed)
    linked = (rng.random((5, 6)) < seed % 3 * 0.25) | (np.arange(5)[:, None] == rng.integers(0, 5, 6))
    costs = np.where(linked, rng.integers(0, 20, (5, 6)), inf)
    amounts = rng.integers(0, 7, 6), rng.integers(4, 16, 5), rng.integers(0, 3, 5) * 3
    return SelectionProblem.from_costs(costs, *amounts)._replace(
        weight=rng.choice(WEIGHTS[seed % 4], 6), p=rng.integers(0, 4), already_open=rng.random(5) < 0.25
    )


@both_solvers
@pytest.mark.parametrize("seed", range(30))
def test_a_cap_agrees_with_brute_force(solver, seed):
    problem, method = capped_problem(seed), ["auto", "ilp"][seed % 5 == 0]
    best = brute_force(problem, partial=True)
    result = select(problem, partial=True, solver=solver, gap=0, method=method)
    assert (result.status, score(problem, result.assignment)) == ("optimal", best)
    assert score(problem, most_weight(problem, solver=solver))[0] == best[0]
    assert score(problem, most_weight(problem, time_limit_s=0)) >= best
    assert score(problem, select(problem, partial=True, time_limit_s=0).assignment) >= best

    best = brute_force(problem, partial=False)
    result = select(problem, solver=solver, gap=0, method=method)
    assert (result.status, result.objective) == (("optimal", best[1]) if best else ("infeasible", inf))
    assert not best or score(problem, result.assignment) == best
    hasty = select(problem, time_limit_s=0)
    assert hasty.bound <= result.objective <= hasty.objective


def test_with_no_time_a_cap_goes_to_the_heaviest_parts():
    problem = SelectionProblem.from_costs(np.where(np.eye(4), 1, inf), [1] * 4, [1] * 4, [1] * 4)
    problem = problem._replace(weight=[1, 2, 9, 5], p=2, already_open=[True, False, False, False])
    assert most_weight(problem, time_limit_s=0).tolist() == [0, -1, 2, 3]


@pytest.mark.parametrize(
    ("demand", "p", "reason"),
    [
        (0, 0, "need 1 or more"),
        (6, 1, "need 2 or more facilities opened, but p is 1"),
        (6, 2, "within p = 2"),
    ],
)
def test_infeasible_names_the_cap(demand, p, reason):
    result = select(
        SelectionProblem.from_costs(np.ones((3, 3)), [demand] * 3, [10] * 3, [1] * 3)._replace(p=p)
    )
    assert result.status == "infeasible"
    assert reason in result.reason


@both_solvers
@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize("excess", [1e-8, 2e-7])
def test_tolerance_never_overfills(solver, scale, excess):
    demand = np.full(6, (1 + excess) / 3) * scale
    problem = SelectionProblem.from_costs(np.zeros((3, 6)), demand, [scale] * 3, np.array([1, 2, 4]) * scale)
    result = select(problem, solver=solver)
    assert (result.status, np.bincount(result.assignment).tolist()) == ("optimal", [2, 2, 2])


@both_solvers
def test_rounding_is_neither_overload_nor_weight(solver):
    problem = SelectionProblem.from_costs([[5, 5, 1]], [0.1, 0.2, 0.3], [0.3], [0])
    for weight, assignment in [([1, 1, 1], [0, 0, -1]), ([0.1, 0.2, 0.3], [-1, -1, 0])]:
        result = select(problem._replace(weight=weight), partial=True, solver=solver)
        assert (result.status, result.assignment.tolist()) == ("optimal", assignment)


@both_solvers
def test_one_more_in_a_trillion_outranks_cost(solver):
    problem = SelectionProblem.from_costs([[1, 9]], [1, 1], [1], [0])._replace(weight=[1e12, 1e12 + 1])
    result = select(problem, partial=True, solver=solver)
    assert (result.status, result.assignment.tolist()) == ("optimal", [-1, 0])


@pytest.mark.parametrize(("facilities", "customers"), [(0, 0), (2, 0), (0, 2)])
def test_nothing_to_choose(facilities, customers):
    ones = np.ones((facilities, customers)), np.ones(customers), np.ones(facilities), np.ones(facilities)
    problem = SelectionProblem.from_costs(*ones)
    result = select(problem, partial=True)
    assert (result.status, result.objective, result.open.tolist()) == ("optimal", 0, [])
    assert result.assignment.tolist() == most_weight(problem).tolist() == [-1] * customers
    assert select(problem).status == ("infeasible" if customers else "optimal")


@pytest.mark.parametrize(
    ("cost", "demand", "reason"),
    [
        (inf, [1, 1, 1], "customer 2 has no link"),
        (1, [1, 11, 1], "customer 1 has a demand of 11"),
        (1, [7, 7, 7], "total demand of 21"),
        (1, [6, 6, 6], "cannot be packed"),
    ],
)
def test_infeasible_names_the_cause(cost, demand, reason):
    result = select(SelectionProblem.from_costs([[1, 1, cost]] * 2, demand, [10, 10], [1, 1]))
    assert result.status == "infeasible"
    assert reason in result.reason


@pytest.mark.parametrize(("partial", "demand_factor"), [(False, 1), (True, 1), (True, 4)])
def test_no_time_still_gives_a_solution(partial, demand_factor):
    problem = clustered(100, 20, demand_factor)
    result = select(problem, partial=partial, time_limit_s=0)
    lost, cost = score(problem, result.assignment)
    assert (result.status, result.objective) == ("feasible", pytest.approx(cost))
    assert lost == (0 if demand_factor == 1 else 60)  # demands of 360 to 400: two fit each AP
    assert 0 <= result.bound < cost


@pytest.mark.slow
def test_a_hard_packing_ends_and_is_only_feasible():
    problem = clustered(80, 6, 4)
    problem = problem._replace(weight=problem.demand)
    result = select(problem, partial=True, solver="highs")
    assert result.status == "feasible"
    assert 0.99 * 6000 < problem.demand.sum() - score(problem, result.assignment)[0] <= 6000
    assert "no more weight" in result.reason


def test_local_search_finds_a_planted_packing(monkeypatch):
    monkeypatch.setattr(solving, "heaviest", lambda _, used, __: ilp.PartSolution(used, "feasible"))
    cuts = np.sort(np.random.default_rng(0).uniform(0, 995, (10, 4)))
    demand = np.diff(cuts, prepend=0, append=995).ravel()
    problem = SelectionProblem.from_costs(np.ones((10, 50)), demand, [1000] * 10, [1] * 10)
    assert score(problem, most_weight(problem, time_limit_s=0))[0] > 0
    assert score(problem, most_weight(problem))[0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": [1, np.nan]}, r"demand\[1\] is nan"),
        ({"weight": [1, -1]}, r"weight\[1\] is -1"),
        ({"p": -1}, "p: -1 is not a whole"),
        ({"p": 1.5}, "p: 1.5 is not a whole"),
        ({"already_open": [2]}, r"already_open\[0\] is 2"),
        ({"opening_cost": [1, 1]}, "opening_cost: its shape is"),
        ({"links": Links([0], [1], [1])}, r"links.facility\[0\] is 1"),
        ({"links": Links([0, 0], [0, 0], [1, 2])}, "twice"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(InputError, match=message):
        select(SelectionProblem.from_costs([[1, 1]], [1, 1], [5], [1])._replace(**change), partial=True)


@both_solvers
@pytest.mark.parametrize("unit", [1e-30, 1e-12, 1e40])
def test_the_least_cost_is_found_in_any_unit(solver, unit):
    rng = np.random.default_rng(1)
    costs, opening_cost = rng.uniform(1, 100, (3, 7)) * unit, rng.uniform(20, 90, 3) * unit
    problem = SelectionProblem.from_costs(costs, rng.uniform(1, 20, 7), [40, 40, 40], opening_cost)
    result = select(problem, solver=solver)
    assert result.status == "optimal"
    assert result.objective / unit == pytest.approx(brute_force(problem, False)[1] / unit)
