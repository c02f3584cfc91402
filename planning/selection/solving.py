"""Split a problem into independent parts, share out the effort, and put the answers together."""

from dataclasses import replace
from math import fsum, inf

import numpy as np

from planning.mip import choose_solver
from planning.selection.heuristics import quick_solution
from planning.selection.ilp import PartSolution, SolverLimits, cheapest, heaviest, model_size
from planning.selection.infeasibility import plain_reason, proved_reason
from planning.selection.least_cost import least_cost, mip_solver
from planning.selection.problem import (
    NOTHING_FOUND,
    WEIGHT_UNPROVED,
    LinkGraph,
    SelectionProblem,
    SelectionResult,
    checked,
)
from planning.support.deadline import Deadline
from planning.support.errors import InputError, suggestion

METHODS = ("auto", "ilp")

# With no time limit, a partial selection gives each model this many nodes, divided by its links.
_WORK = 2_000_000
_WORK_WHERE_SHORT = 100_000
_MOST_NODES = 2000
_TIGHT = 0.85  # demand over capacity
# Past these many links even the root node of a packing is slow, and seldom betters the local search.
_MOST_LINKS_FOR_WEIGHT = 30_000
_MOST_CAPPED_LINKS_FOR_WEIGHT = 6000
_MOST_LINKS_FOR_COST = 5000
_MOST_LINKS_FOR_CAPPED_COST = 2000
_NEARLY_ALL = 0.95


def select(
    problem: SelectionProblem,
    *,
    partial: bool = False,
    method: str = "auto",
    solver: str = "auto",
    gap: float = 1e-4,
    time_limit_s: float | None = None,
) -> SelectionResult:
    """Serves every customer from one facility, at the least cost of links and openings.

    With `partial`, it serves the most weight possible, and at the least cost among such solutions. That
    is never infeasible, and with no time limit it stops after a fixed effort, proved or not.
    """
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method. {suggestion(method, METHODS)}")
    if not 0 <= gap < inf:
        raise InputError(f"gap is {gap}. Give a number of 0 or more.")
    with Deadline(time_limit_s) as deadline:
        network = checked(problem, partial)
        if not partial and (reason := plain_reason(problem, network, network.components())):
            return _no_solution(network, "infeasible", inf, choose_solver(solver, 0, 0), deadline, reason)
        if method == "auto" and _cap_may_be_slack(network):
            trial = Deadline(deadline.share_s(0.5))
            result = _select(replace(network, p=None), partial, method, solver, gap, trial)
            is_final = result.status in ("optimal", "infeasible") or time_limit_s is None or deadline.expired
            if (
                is_final
                and result.status != "unknown"
                and network.keeps_cap(_used(network, result.assignment))
            ):
                return result._replace(seconds=deadline.elapsed_s)
        return _select(network, partial, method, solver, gap, deadline)


def most_weight(
    problem: SelectionProblem, *, solver: str = "auto", time_limit_s: float | None = None
) -> np.ndarray:
    """The first stage of a partial selection alone: each customer's facility, or -1, whatever it costs."""
    with Deadline(time_limit_s) as deadline:
        network = checked(problem, partial=True)
        if _cap_may_be_slack(network):
            used, is_proved = _most_weight(replace(network, p=None), solver, Deadline(deadline.share_s(0.5)))
            if (is_proved or time_limit_s is None or deadline.expired) and network.keeps_cap(used):
                return _assignment(network, used)
        return _assignment(network, _most_weight(network, solver, deadline)[0])


def _select(
    network: LinkGraph, partial: bool, method: str, solver: str, gap: float, deadline: Deadline
) -> SelectionResult:
    groups = network.independent()
    if method == "ilp" and groups:
        groups = [np.arange(len(network.cost))]
    parts = [network.part(links) for links in groups]
    chosen = _one_solver(solver, parts)
    # A model may outgrow CPLEX by its added rows, so `auto` stays free to fall back.
    solver = solver if chosen == "cplex" else chosen
    if partial:
        first = _heaviest(parts, solver, deadline, time_share=0.7)
    else:
        first = [PartSolution(quick_solution(part, Deadline(0)), "optimal") for part in parts]
    second = _cheapest(parts, first, solver, gap, deadline, partial=partial, method=method)
    return _result(network, groups, first, second, mip_solver(first + second) or chosen, deadline)


def _most_weight(network: LinkGraph, solver: str, deadline: Deadline) -> tuple[np.ndarray, bool]:
    """The solution, and whether it is proved."""
    groups = network.independent()
    outcomes = _heaviest([network.part(links) for links in groups], solver, deadline, time_share=1.0)
    return _joined(network, groups, outcomes), all(outcome.status == "optimal" for outcome in outcomes)


def _cap_may_be_slack(network: LinkGraph) -> bool:
    """Whether to try without the cap first, where the parts are independent and far easier."""
    if not network.is_capped:
        return False
    linked = network.part(np.arange(len(network.cost)))
    capped, uncapped = (
        linked.weight @ linked.served(quick_solution(each, Deadline(0)))
        for each in (linked, replace(linked, p=None))
    )
    return bool(capped >= _NEARLY_ALL * uncapped)


def _one_solver(solver: str, parts: list[LinkGraph]) -> str:
    return choose_solver(solver, *max(map(model_size, parts), key=max, default=(0, 0)))


def _shares(parts: list[LinkGraph]) -> list[float]:
    """Each part's share of the time that is left when its turn comes."""
    return [1 / waiting for waiting in range(len(parts), 0, -1)]


def _bounded(effort: SolverLimits, part: LinkGraph, used: np.ndarray, most_links: float) -> SolverLimits:
    """Where there is no time limit, a node limit: a low one where room is short, as proofs are rare there."""
    if effort.deadline.limit_s is not None:
        return effort
    is_easy_flow = np.ptp(part.demand) == 0 and not part.is_capped
    if len(part.cost) > most_links and not is_easy_flow:
        return effort._replace(deadline=Deadline(0))
    is_short = not part.served(used).all() or part.demand.sum() > _TIGHT * part.capacity.sum()
    nodes = 1 + (_WORK_WHERE_SHORT if is_short else _WORK) // len(part.cost)
    return effort._replace(node_limit=min(nodes, _MOST_NODES), frugal=is_short)


def _heaviest(parts: list[LinkGraph], solver: str, whole: Deadline, time_share: float) -> list[PartSolution]:
    deadline = Deadline(whole.share_s(time_share))
    starts = [
        quick_solution(part, Deadline(deadline.share_s(share)))
        for part, share in zip(parts, _shares(parts), strict=True)
    ]
    outcomes = []
    for part, used, share in zip(parts, starts, _shares(parts), strict=True):
        effort = SolverLimits(solver, Deadline(deadline.share_s(share)))
        most_links = _MOST_CAPPED_LINKS_FOR_WEIGHT if part.is_capped else _MOST_LINKS_FOR_WEIGHT
        outcomes.append(heaviest(part, used, _bounded(effort, part, used, most_links)))
    return outcomes


def _cheapest(
    parts: list[LinkGraph],
    first: list[PartSolution],
    solver: str,
    gap: float,
    deadline: Deadline,
    *,
    partial: bool,
    method: str,
) -> list[PartSolution]:
    outcomes = []
    for part, (used, weight_status, *_), share in zip(parts, first, _shares(parts), strict=True):
        part_deadline = Deadline(deadline.share_s(share))
        if not partial and not part.served(used).all():
            used = quick_solution(part, Deadline(part_deadline.share_s(0.5)))
        effort = SolverLimits(solver, part_deadline)
        if partial:
            most_links = _MOST_LINKS_FOR_CAPPED_COST if part.is_capped else _MOST_LINKS_FOR_COST
            effort = _bounded(effort, part, used, inf if weight_status == "optimal" else most_links)
        if method == "auto" and (not partial or part.served(used).all()):
            outcomes.append(least_cost(part, used, gap, effort))
        else:
            outcomes.append(cheapest(part, used, gap, effort, partial=partial, warm=partial))
        if outcomes[-1].status == "infeasible":
            break
    return outcomes


def _joined(network: LinkGraph, groups: list[np.ndarray], outcomes: list[PartSolution]) -> np.ndarray:
    used = np.zeros(len(network.cost), dtype=bool)
    for links, outcome in zip(groups, outcomes, strict=True):
        used[links] = outcome.used
    return used


def _assignment(network: LinkGraph, used: np.ndarray) -> np.ndarray:
    assignment = np.full(len(network.demand), -1)
    assignment[network.customer[used]] = network.facility[used]
    return assignment


def _used(network: LinkGraph, assignment: np.ndarray) -> np.ndarray:
    return assignment[network.customer] == network.facility


def _result(
    network: LinkGraph,
    groups: list[np.ndarray],
    first: list[PartSolution],
    second: list[PartSolution],
    solver: str,
    deadline: Deadline,
) -> SelectionResult:
    statuses, bound = {outcome.status for outcome in second}, fsum(outcome.bound for outcome in second)
    if "infeasible" in statuses:
        return _no_solution(network, "infeasible", inf, solver, deadline, proved_reason(network))
    if "unknown" in statuses:
        return _no_solution(network, "unknown", bound, solver, deadline, NOTHING_FOUND)
    reason = "the search stopped before it proved the least cost" if "feasible" in statuses else ""
    if any(outcome.status != "optimal" for outcome in first):
        reason = WEIGHT_UNPROVED
    used = _joined(network, groups, second)
    objective = network.objective(used)
    return SelectionResult(
        status="feasible" if reason else "optimal",
        objective=objective,
        bound=min(bound, objective),
        solver=solver,
        open=np.unique(network.facility[used]),
        assignment=_assignment(network, used),
        seconds=deadline.elapsed_s,
        reason=reason,
    )


def _no_solution(
    network: LinkGraph, status: str, bound: float, solver: str, deadline: Deadline, reason: str
) -> SelectionResult:
    nobody = np.full(len(network.demand), -1)
    return SelectionResult(status, inf, bound, solver, nobody[:0], nobody, deadline.elapsed_s, reason)
