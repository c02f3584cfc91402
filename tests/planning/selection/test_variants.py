"""The other models of phase I, against enumeration."""

import json
import signal
from itertools import combinations, product
from math import fsum, inf

import numpy as np
import pytest
from scipy.optimize import linprog

from planning.instances.generator import generate
from planning.selection import SelectionProblem, select
from planning.selection.variants.program import VariantProgram
from planning.support.errors import InputError
from tests.planning.commands.test_select import TINY, run

MODELS = ["cflp", "max-cover", "p-center", "p-median"]


def drawn(seed):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((3, 5)) < 0.15, inf, rng.integers(0, 20, (3, 5)))
    problem = SelectionProblem.from_costs(
        costs, rng.integers(0, 8, 5), rng.integers(2, 16, 3), rng.integers(0, 15, 3)
    )
    p, already_open = [None, 1, 2, 2, 3, 0][rng.integers(6)], rng.random(3) < 0.2
    return problem._replace(weight=rng.choice([0, 1, 1, 2.5, 7], 5), p=p, already_open=already_open)


def cost_table(problem):
    costs = np.full((len(problem.demand), len(problem.capacity)), inf)
    costs[problem.links.customer, problem.links.facility] = problem.links.cost
    return costs


def keeps_cap(problem, opened):
    exempt = problem.already_open
    return problem.p is None or sum(exempt is None or not exempt[j] for j in opened) <= problem.p


def subsets(count):
    return [list(each) for size in range(count + 1) for each in combinations(range(count), size)]


def unsplit_solutions(problem, model, radius):
    """The customers served and the objective, of every assignment."""
    costs, (n, m) = cost_table(problem), cost_table(problem).shape
    for hosts in product(range(-1, m), repeat=n):
        served = [i for i in range(n) if hosts[i] >= 0]
        links = [costs[i, hosts[i]] for i in served]
        fits = all(
            sum(problem.demand[i] for i in served if hosts[i] == j) <= problem.capacity[j] for j in range(m)
        )
        if fits and keeps_cap(problem, set(hosts) - {-1}) and all(c < inf and c <= radius for c in links):
            yield served, max(links, default=0) if model == "p-center" else sum(links)


def split_cost(problem, served, opened):
    """A transportation problem, after Hall's condition has shown that it has a solution."""
    costs, demand = cost_table(problem)[np.ix_(served, opened)], problem.demand[served]
    for group in subsets(len(served))[1:]:
        heard = np.isfinite(costs[group]).any(axis=0)
        if not heard.any() or demand[group].sum() > problem.capacity[opened][heard].sum():
            return inf
    if not served:
        return 0
    return (
        problem.opening_cost[opened].sum()
        + linprog(
            np.nan_to_num(costs, posinf=0).ravel(),
            np.kron(demand, np.eye(len(opened))),
            problem.capacity[opened],
            np.kron(np.eye(len(served)), np.ones(len(opened))),
            np.ones(len(served)),
            [(0, int(cost < inf)) for cost in costs.ravel()],
        ).fun
    )


def best(problem, model, partial, radius=inf):
    """The most weight and then the best objective; None where not everyone can be served but must be."""
    count, weight = len(problem.demand), problem.weight if partial else np.ones(len(problem.demand))
    if model == "cflp":
        choices = [opened for opened in subsets(len(problem.capacity)) if keeps_cap(problem, opened)]
        solutions = []
        for served in sorted(
            subsets(count) if partial else [[*range(count)]], key=lambda s: -fsum(weight[s])
        ):
            if solutions and fsum(weight[served]) < fsum(weight[solutions[0][0]]):
                break
            if (cost := min(split_cost(problem, served, opened) for opened in choices)) < inf:
                solutions.append((served, cost))
    else:
        solutions = list(unsplit_solutions(problem, model, radius))
    if model == "max-cover":
        return (max(fsum((weight if partial else problem.demand)[served]) for served, _ in solutions),) * 2
    ranked = [(-fsum(weight[served]), cost) for served, cost in solutions if partial or len(served) == count]
    return (-min(ranked)[0], min(ranked)[1]) if ranked else None


def recount(problem, result, model, partial, radius=inf):
    """Checks the rules, and returns what `best` does."""
    costs = cost_table(problem)
    shares = (result.assignment[:, None] == np.arange(costs.shape[1])).astype(float)
    for customer, parts in (result.splits or {}).items():
        assert model == "cflp"
        shares[customer, list(parts)] = list(parts.values())
    served, links = result.assignment >= 0, costs[shares > 0]
    assert shares.sum(axis=1) == pytest.approx(served.astype(float), abs=1e-12)
    assert np.all(problem.demand @ shares <= problem.capacity * (1 + 1e-9))
    assert np.all(np.isfinite(links) & (links <= radius))
    assert result.open.tolist() == np.flatnonzero(shares.any(axis=0)).tolist()
    assert keeps_cap(problem, result.open)
    weight = fsum(problem.weight[served]) if partial else served.sum()
    if model == "max-cover":
        return (weight if partial else fsum(problem.demand[served]),) * 2
    if model == "p-center":
        return weight, links.max(initial=0)
    return weight, links @ shares[shares > 0] + (model == "cflp") * problem.opening_cost[result.open].sum()


def check(problem, model, partial, **options):
    within = {"radius": 11} if model == "max-cover" else {}
    result = select(problem, model=model, partial=partial, gap=0, **within, **options)
    if (expected := best(problem, model, partial, **within)) is None:
        assert (result.status, result.bound, bool(result.reason)) == ("infeasible", inf, True)
        return result
    weight, objective = recount(problem, result, model, partial, **within)
    assert (weight, objective, result.objective) == (expected[0], *[pytest.approx(expected[1])] * 2)
    if result.status == "optimal":
        assert result.bound == pytest.approx(objective, abs=1e-5)
    return result


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_matches_enumeration(model, partial):
    for seed in range(16):
        options = {"solver": ["highs", "auto"][seed % 2], "method": "ilp" if seed % 3 == 0 else "auto"}
        assert check(drawn(seed), model, partial, **options).status in ("optimal", "infeasible")


@pytest.mark.parametrize("model", ["cflp", "p-center"])
@pytest.mark.slow
def test_a_light_customer_counts_beside_heavy_ones(model):
    for seed in range(8):
        check(drawn(seed)._replace(weight=np.array([1e9, 1, 1e9, 1, 1e9]), p=1), model, True)


@pytest.mark.parametrize("model", MODELS)
def test_with_no_time_the_solution_and_the_bound_still_hold(model):
    for seed in range(8):
        problem = drawn(seed)
        result = select(problem, model=model, partial=True, time_limit_s=0)
        weight, objective = recount(problem, result, model, True)
        most, least = best(problem, model, True)
        assert objective == pytest.approx(result.objective)
        assert result.bound >= most if model == "max-cover" else result.bound <= least + 1e-9
        assert result.status == "feasible" or (weight, objective) == pytest.approx((most, least))


@pytest.mark.parametrize("model", ["cflp", "max-cover", "p-center"])
def test_ctrl_c_returns_the_best_so_far(model, monkeypatch):
    town, solve = generate(60, 12, 3, seed=1, layout="dispersed"), VariantProgram.solve
    costs = np.hypot(*(town.ap_xy[:, None] - town.device_xy).transpose(2, 0, 1))
    problem = SelectionProblem.from_costs(costs, town.demand, town.capacity, town.reactivation)._replace(p=6)
    within = {"radius": 120} if model == "max-cover" else {}

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        return solve(*arguments, **options)

    monkeypatch.setattr(VariantProgram, "solve", interrupted)
    result = select(problem, model=model, **within)
    assert result.status == "feasible"
    assert recount(problem, result, model, False, **within)[1] == pytest.approx(result.objective)


@pytest.mark.parametrize("solver", ["highs", "auto"])
def test_a_split_never_leans_on_the_solvers_tolerance(solver):
    problem = SelectionProblem.from_costs([[1], [2], [3]], [2 + 2e-8], [1, 1, 1], [0, 0, 100])
    result = select(problem, model="cflp", solver=solver)
    assert recount(problem, result, "cflp", False) == (1, pytest.approx(101.5))


@pytest.mark.parametrize(
    ("costs", "demand", "p", "cause"),
    [
        ([[1, inf], [1, inf]], [1, 1], None, "customer 1 has no link"),
        ([[1, 1], [1, 1]], [11, 10], None, "total demand, 21, is above the total capacity, 20"),
        ([[1, 1], [1, 1]], [6, 6], 1, "above the 10 that p = 1"),
        ([[1, 1], [inf, inf]], [6, 6], None, "demand of 12, above their capacity, 10"),
        ([[1, inf], [inf, 1]], [1, 1], 1, "within p = 1"),
    ],
)
def test_an_infeasible_split_names_the_cause(costs, demand, p, cause):
    result = select(SelectionProblem.from_costs(costs, demand, [10, 10], [1, 1]), model="cflp", p=p)
    assert result.status == "infeasible"
    assert cause in result.reason


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("facilities", "customers"), [(0, 0), (2, 0), (0, 2)])
def test_nothing_to_choose(model, facilities, customers):
    ones = np.ones(facilities)
    problem = SelectionProblem.from_costs(np.ones((facilities, customers)), np.ones(customers), ones, ones)
    result = select(problem, model=model, partial=True)
    assert (result.status, result.objective, result.assignment.tolist()) == ("optimal", 0, [-1] * customers)


@pytest.mark.parametrize(
    "options", [{"model": "pmedian"}, {"radius": 1}, {"model": "max-cover", "radius": -1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=r"p-median|radius"):
        select(drawn(0), **options)


@pytest.mark.parametrize(
    ("flags", "objective", "assignment"),
    [
        ("cflp", 5 + 7 + 1 + 0.5 * 2 + 0.5 * 8 + 3, [0, {"0": 0.5, "1": 0.5}, 1]),
        ("max-cover --p 2 --radius 1", 4, [0, None, None]),
        ("p-median --p 2", 1 + 8 + 3, [0, 1, 1]),
    ],
)
def test_the_command_on_a_hand_worked_file(tmp_path, capsys, flags, objective, assignment):
    code, out, _ = run(tmp_path, capsys, TINY.replace("10 5.", "6 5."), "--json", "--model", *flags.split())
    result = json.loads(out)
    assert (code, result["status"], result["assignment"]) == (0, "optimal", assignment)
    assert (result["objective"], result["bound"]) == pytest.approx((objective, objective))


@pytest.mark.parametrize(
    ("flags", "mend"),
    [("p-center", "needs --p"), ("max-cover --p 1", "needs --radius"), ("cflp --radius 3", "Leave it out")],
)
def test_missing_and_meaningless_flags(tmp_path, capsys, flags, mend):
    code, out, err = run(tmp_path, capsys, TINY, "--model", *flags.split())
    assert (code, out) == (2, "")
    assert mend in err


@pytest.mark.parametrize("solver", ["highs", "auto"])
def test_a_capacity_that_is_only_rounding_noise_takes_no_share(solver):
    """A full AP leaves such noise. 400 takes 300 at a cost of 2 and 100 at 3, and both facilities cost 20."""
    problem = SelectionProblem.from_costs(
        np.array([[1.0], [2.0], [3.0]]), [400], [1e-14, 300, 300], [0, 20, 20]
    )
    result = select(problem, model="cflp", partial=True, solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(40 + 0.75 * 2 + 0.25 * 3))
    assert result.splits == {0: pytest.approx({1: 0.75, 2: 0.25})}
