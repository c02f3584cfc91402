"""The least cost of serving everyone: the relaxation first, and the integer program for what it leaves."""

from math import fsum, inf
from typing import TYPE_CHECKING

import numpy as np

from planning.selection.ilp import PartSolution, SolverLimits, cheapest
from planning.selection.problem import LinkGraph
from planning.support.deadline import Deadline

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


def least_cost(network: LinkGraph, used: np.ndarray, gap: float, effort: SolverLimits) -> PartSolution:
    """Improves on `used`, which need not serve everyone. CPLEX, asked for by name, does all the work."""
    if effort.solver == "cplex" or len(network.cost) < _FEWEST_LINKS or effort.deadline.expired:
        return cheapest(network, used, gap, effort, partial=False, warm=True)
    # Imported late: small problems never need numba.
    from planning.selection.lagrangian.search import Search

    search = Search(network, used, gap)
    search.solve_root(effort.deadline)
    if search.cost == inf:
        outcome = cheapest(network, used, gap, effort, partial=False, warm=True)
        return outcome._replace(bound=max(outcome.bound, 0.0 if search.is_finished else search.bound))
    if not (search.is_finished or effort.deadline.expired) and len(groups := _parts(search)) > 1:
        return _finish(search, groups, gap, effort)
    if search.undecided <= _MOST_FACILITIES:
        deadline = Deadline(effort.deadline.share_s(_SHARE_FOR_BRANCHING))
        search.branch(search.work + _branching_work(search, effort), deadline)
    if search.is_finished or effort.deadline.expired:
        return PartSolution(
            search.used, "optimal" if search.is_finished else "feasible", search.bound, LAGRANGIAN
        )
    return _finish(search, [_remaining(search)], gap, effort)


def mip_solver(outcomes: list[PartSolution]) -> str:
    """The back end that ran, HiGHS where both did, and otherwise the relaxation; empty where nothing ran."""
    ran = {outcome.solver for outcome in outcomes}
    return next((name for name in ("highs", "cplex", LAGRANGIAN) if name in ran), "")


def _branching_work(search: "Search", effort: SolverLimits) -> float:
    """How long to branch. Prices converge slowly, so the last of the gap is left to the simplex method."""
    if effort.frugal or search.bound >= _CLOSE * search.cost:
        return _BRIEF_WORK
    return _WORK if effort.node_limit is None else _WORK_WHERE_BOUNDED


def _remaining(search: "Search") -> np.ndarray:
    """The links of the best solution, and those that a better one may use."""
    return np.union1d(search.open_links(), np.flatnonzero(search.used))


def _parts(search: "Search") -> list[np.ndarray]:
    links = _remaining(search)
    return [links[group] for group in search.network.part(links).independent()]


def _finish(search: "Search", groups: list[np.ndarray], gap: float, effort: SolverLimits) -> PartSolution:
    """Solves what is left: one group of links as an integer program, or several each from the start."""
    used, outcomes = search.used.copy(), []
    for waiting, links in zip(range(len(groups), 0, -1), groups, strict=True):
        part = search.network.part(links)
        share = effort._replace(deadline=Deadline(effort.deadline.share_s(1 / waiting)))
        if len(groups) == 1:
            outcomes.append(cheapest(part, used[links], gap, share, partial=False, warm=True))
        else:
            outcomes.append(least_cost(part, used[links], gap, share))
        used[links] = outcomes[-1].used
    # Whatever uses another link was shown to cost enough.
    bound = max(search.bound, min(search.enough, fsum(outcome.bound for outcome in outcomes)))
    is_proved = all(outcome.status == "optimal" for outcome in outcomes)
    is_proved |= bound >= search.network.objective(used) * (1 - gap)
    return PartSolution(
        used, "optimal" if is_proved else "feasible", bound, mip_solver(outcomes) or LAGRANGIAN
    )
