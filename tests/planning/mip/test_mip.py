import os
import signal
import threading
from importlib.util import find_spec
from itertools import product
from math import inf

import numpy as np
import pytest

from planning.mip import Model, choose_solver, solve
from planning.support.deadline import Deadline
from planning.support.errors import InputError

needs_cplex = pytest.mark.skipif(not find_spec("cplex"), reason="no CPLEX")
both_solvers = pytest.mark.parametrize("solver", ["highs", pytest.param("cplex", marks=needs_cplex)])


def market_split():
    """Cornuéjols and Dawande's problem: solutions come at once, and a proof takes days."""
    shares = np.random.default_rng(0).integers(0, 100, (7, 60))
    model, rows, half = Model(), np.arange(7), shares.sum(axis=1) // 2
    x = model.add_variables(np.zeros(60))
    miss = model.add_variables(np.ones((7, 2)), upper=inf, integer=False)
    model.add_rows(7, (rows[:, None], x, shares), (rows[:, None], miss, [1, -1]), lower=half, upper=half)
    return model, np.concatenate([np.zeros(60), np.column_stack([half, 0 * half]).ravel()])


@both_solvers
@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_enumeration(solver, seed, capfd):
    rng = np.random.default_rng(seed)
    cost, matrix, lower = rng.normal(size=6), rng.integers(-4, 5, (3, 6)), rng.integers(-3, 6, 3)
    points = np.array(list(product([0, 1], repeat=6)))
    allowed = np.all((points @ matrix.T >= lower) & (points @ matrix.T <= lower + 4), axis=1)
    model = Model()
    model.add_rows(
        3, (np.arange(3)[:, None], model.add_variables(cost), matrix), lower=lower, upper=lower + 4
    )
    solution = solve(model, solver, gap=0)
    assert (solution.status, solution.solver) == ("optimal" if allowed.any() else "infeasible", solver)
    best = (points @ cost)[allowed].min(initial=inf)
    assert (solution.objective, solution.bound) == pytest.approx((best, best))
    assert capfd.readouterr() == ("", "")


@both_solvers
def test_linear_program_with_repeated_entries(solver):
    model = Model()
    x = model.add_variables([-1, -1], lower=-inf, upper=inf, integer=False)
    model.add_rows(2, ([[0], [1]], x, 1), ([0, 1], x, 1), upper=[2, 3])  # 2a + b <= 2, a + 2b <= 3
    solution = solve(model, solver)
    assert solution.values == pytest.approx([1 / 3, 4 / 3])
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(-5 / 3))


@both_solvers
@pytest.mark.parametrize("variables", [0, 2])
@pytest.mark.parametrize(("lower", "status"), [(0, "optimal"), (1, "infeasible")])
def test_row_with_no_entries(solver, variables, lower, status):
    model = Model()
    model.add_variables(np.ones(variables))
    model.add_rows(1, lower=lower)
    assert solve(model, solver).status == status


@both_solvers
@pytest.mark.parametrize("integer", [False, True])
def test_unbounded_is_not_called_infeasible(solver, integer):
    model = Model()
    model.add_variables([-1], upper=inf, integer=integer)
    assert solve(model, solver).status == "unknown"


@both_solvers
def test_no_time_returns_only_a_feasible_start(solver):
    model, start = market_split()
    assert solve(model, solver, time_limit_s=0, start=start).values.tolist() == start.tolist()
    assert solve(model, solver, time_limit_s=0, start=0 * start)[:2] == ("unknown", None)


@both_solvers
def test_limits_stop_a_hard_model(solver):
    model, start = market_split()
    first, second = (solve(model, solver, node_limit=20, start=start) for _ in range(2))
    assert first.status == "feasible"
    assert first.bound < first.objective < start.sum()
    assert first.values.tolist() == second.values.tolist()
    assert solve(model, solver, time_limit_s=0.2, start=start).status == "feasible"


@both_solvers
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.slow
def test_ctrl_c_keeps_the_best_so_far_and_reaches_the_caller(solver):
    model, start = market_split()
    solve(model, solver, node_limit=1)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    with Deadline() as outer:
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        solution = solve(model, solver, start=start)
        assert outer.expired
    signal.signal(signal.SIGINT, previous)
    assert solution.status == "feasible"


@needs_cplex
def test_community_edition_limit():
    from docplex.mp.model import Model as CplexModel

    if not CplexModel.is_cplex_ce():
        pytest.skip("a full edition")
    model = Model()
    model.add_rows(1000, (np.arange(1000), model.add_variables(np.ones(1000)), 1), lower=1, upper=2)
    assert solve(model)[2:] == (1000, 1000, "cplex")
    model.add_rows(1, (0, 0, 1), upper=1)
    assert solve(model)[2:] == (1000, 1000, "highs")
    with pytest.raises(InputError, match=r"1,001 rows.*Community.*--solver highs"):
        solve(model, "cplex")


def test_misuse_is_named():
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        choose_solver("high", 1, 1)
    with pytest.raises(IndexError):
        Model().add_rows(1, (0, 0, 1))
