"""The least cost of serving everyone: the relaxation first, and the integer program for what it leaves."""

from math import fsum, inf
from typing import TYPE_CHECKING

import numpy as np

from planning.selection.ilp import PartSolution, cheapest
from planning.selection.problem import LinkGraph
from planning.selection.program import Request

if TYPE_CHECKING:
    from planning.selection.lagrangian.search import Search

LAGRANGIAN = "lagrangian"

_FEWEST_LINKS = 100  # a smaller model is solved sooner than compiled code is loaded
_MOST_FACILITIES = 100  # with more of them undecided, a solver's cuts do better than branching
_WORK = 4e9
_WORK_WHERE_BOUNDED = 3e8
_BRIEF_WORK = 3e7
_CLOSE = 0.999
_SHARE_FOR_BRANCHING = 0.9


def least_cost(network: LinkGraph, used: np.ndarray, request: Request) -> PartSolution:
    """Improves on `used`, which need not serve everyone. CPLEX, asked for by name, does all the work."""
    if request.solver == "cplex" or len(network.cost) < _FEWEST_LINKS or request.deadline.expired:
        return cheapest(network, used, request)
    # Imported late: small problems never need numba.
    from planning.selection.lagrangian.search import Search

    search = Search(network, used, request.gap)
    search.solve_root(request.deadline)
    if search.cost == inf:
        outcome = cheapest(network, used, request)
        return outcome._replace(bound=max(outcome.bound, 0.0 if search.is_finished else search.bound))
    if not (search.is_finished or request.deadline.expired):
        links = search.open_links()
        if len(groups := network.part(links).independent()) > 1:
            return _finish(search, [links[group] for group in groups], request)
    if search.undecided <= _MOST_FACILITIES:
        work = search.work + _branching_work(search, request)
        search.branch(work, request.deadline.part(_SHARE_FOR_BRANCHING))
    if search.is_finished or request.deadline.expired:
        status = "optimal" if search.is_finished else "feasible"
        return PartSolution(search.used, status, search.bound, LAGRANGIAN)
    return _finish(search, [search.open_links()], request)


def mip_solver(outcomes: list[PartSolution]) -> str:
    """The back end that ran, HiGHS where both did, and otherwise the relaxation; empty where nothing ran."""
    ran = {outcome.solver for outcome in outcomes}
    return next((name for name in ("highs", "cplex", LAGRANGIAN) if name in ran), "")


def _branching_work(search: "Search", request: Request) -> float:
    """How long to branch. Prices converge slowly, so the last of the gap is left to the simplex method."""
    if request.frugal or search.bound >= _CLOSE * search.cost:
        return _BRIEF_WORK
    return _WORK if request.node_limit is None else _WORK_WHERE_BOUNDED


def _finish(search: "Search", groups: list[np.ndarray], request: Request) -> PartSolution:
    """Solves what is left: one group of links as an integer program, or several each from the start."""
    used, outcomes = search.used.copy(), []
    solve = cheapest if len(groups) == 1 else least_cost
    for links, turn in request.in_turns(groups):
        outcomes.append(solve(search.network.part(links), used[links], turn))
        used[links] = outcomes[-1].used
    # Whatever uses another link was shown to cost enough.
    bound = max(search.bound, min(search.enough, fsum(outcome.bound for outcome in outcomes)))
    is_proved = all(outcome.status == "optimal" for outcome in outcomes)
    is_proved |= bound >= search.network.objective(used) * (1 - request.gap)
    return PartSolution(
        used, "optimal" if is_proved else "feasible", bound, mip_solver(outcomes) or LAGRANGIAN
    )
