"""Every move's incremental cost against a recount, on asymmetric distances."""

from itertools import pairwise, product

import numpy as np
import pytest

from planning.routing.problem import checked_problem
from planning.routing.vns import VnsState
from planning.routing.vns.kernels import COUNT, apply_move, move_at, move_cost, option_count

ROUTES = [[1, 2, 3, 4, 5], [6, 7, 8], [9]]


def recount(problem, routes, penalty):
    legs = sum(problem.distance[a, b] for stops in routes for a, b in pairwise([0, *stops, 0]))
    return legs + penalty * sum(max(0, problem.demand[stops].sum() - problem.capacity) for stops in routes)


def outcomes(hood, vehicles):
    """The routes after each move of a neighbourhood, with its cost as claimed and as recounted."""
    rng = np.random.default_rng(hood)
    problem = checked_problem(rng.random((10, 10)), np.append(0, rng.random(9)), 1.8, vehicles)
    near = problem.nearest_clients(8)
    state = VnsState(problem, near, ROUTES)
    penalty = state.tally["penalty"]
    for client, option in product(range(1, 10), range(option_count(near, hood))):
        move = move_at(state.nodes, near, hood, client, option, state.starts[-1])
        claimed = move_cost(state.nodes, problem.distance, state.tally, hood, move)
        if claimed < np.inf:
            apply_move(state.arrays, state.tally, hood, move)
            routes = state.routes("next")
            yield routes, claimed, recount(problem, routes, penalty) - recount(problem, ROUTES, penalty)
            state.begin_at(ROUTES)


@pytest.mark.parametrize(("hood", "vehicles"), list(product(range(COUNT), [None, 3])))
@pytest.mark.slow
def test_move_costs_match_a_recount(hood, vehicles):
    found = list(outcomes(hood, vehicles))
    assert found
    for routes, claimed, recounted in found:
        assert claimed == pytest.approx(recounted, abs=1e-9)
        assert sorted(client for stops in routes for client in stops) == list(range(1, 10))
        assert vehicles in (None, len(routes))


@pytest.mark.parametrize(
    ("number", "routes"),
    [
        (1, [[1, 4, 2, 5, 3], [6, 7, 8], [9]]),
        (2, [[1, 7, 3, 4, 5], [6, 2, 8], [9]]),
        (3, [[1, 7, 8, 4, 5], [6, 2, 3], [9]]),
        (4, [[1, 3, 2, 4, 5], [6, 7, 8], [9]]),
        (5, [[1, 2, 4, 5], [6, 7, 8], [9, 3]]),
        (6, [[1, 4, 3, 2, 5], [6, 7, 8], [9]]),
        (7, [[1, 5], [6, 2, 3, 4, 7, 8], [9]]),
        (8, [[1, 2, 3, 4, 5], [7, 8, 6], [9]]),
        (9, [[4, 3, 2, 1, 5], [6, 7, 8], [9]]),
    ],
)
@pytest.mark.slow
def test_the_papers_neighbourhoods_come_in_its_order(number, routes):
    assert routes in [found for found, _, _ in outcomes(number - 1, 3)]
