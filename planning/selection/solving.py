"""Split a problem into independent parts, share out the effort, and put the answers together."""

from dataclasses import replace
from math import fsum, inf

import numpy as np

from planning.mip import choose_solver
from planning.selection.heuristics import quick_solution
from planning.selection.ilp import PartSolution, cheapest, heaviest, model_size
from planning.selection.least_cost import least_cost, mip_solver
from planning.selection.problem import (
    COST_UNPROVED,
    NOTHING_FOUND,
    WEIGHT_UNPROVED,
    LinkGraph,
    SelectionProblem,
    SelectionResult,
    checked,
)
from planning.selection.program import Request
from planning.support.deadline import Deadline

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


def answer(
    network: LinkGraph, used: np.ndarray, objective: float, bound: float, reason: str, request: Request
) -> SelectionResult:
    """The result for a solution. It is optimal unless there is a reason."""
    return SelectionResult(
        status="feasible" if reason else "optimal",
        objective=float(objective),
        bound=float(bound),
        solver=request.solver,
        open=np.unique(network.facility[used]),
        assignment=network.assignment(used),
        seconds=request.deadline.elapsed_s,
        reason=reason,
    )


def no_answer(network: LinkGraph, bound: float, reason: str, request: Request) -> SelectionResult:
    """The result without a solution: infeasible where the bound is infinite, and otherwise unknown."""
    nobody = answer(network, np.zeros(len(network.cost), dtype=bool), inf, bound, reason, request)
    return nobody._replace(status="infeasible" if bound == inf else "unknown")


def ucflp(problem: SelectionProblem, request: Request) -> SelectionResult:
    """The paper's model: serves customers unsplit, at the least cost of links and openings."""
    network, deadline = checked(problem, request.partial), request.deadline
    if not request.partial and (reason := _plain_reason(problem, network)):
        return no_answer(network, inf, reason, request._replace(solver=choose_solver(request.solver, 0, 0)))
    if not request.plain and _cap_may_be_slack(network):
        result = _select(replace(network, p=None), request.with_share(0.5))
        is_final = result.status in ("optimal", "infeasible") or deadline.limit_s is None or deadline.expired
        if is_final and result.status != "unknown" and network.keeps_cap(network.links_of(result.assignment)):
            return result._replace(seconds=deadline.elapsed_s)
    return _select(network, request)


def unsplit(network: LinkGraph, request: Request) -> SelectionResult:
    """The most weight, unsplit, and then the least cost."""
    return ucflp(network.as_problem(), request._replace(partial=True))


def greedy(network: LinkGraph) -> np.ndarray:
    """The links of a solution that is found with no search."""
    return network.links_of(most_weight(network.as_problem(), solver="highs", time_limit_s=0))


def most_weight(
    problem: SelectionProblem, *, solver: str = "auto", time_limit_s: float | None = None
) -> np.ndarray:
    """The first stage of a partial selection alone: each customer's facility, or -1, whatever it costs."""
    with Deadline(time_limit_s) as deadline:
        network = checked(problem, partial=True)
        request = Request(partial=True, plain=False, solver=solver, gap=0.0, deadline=deadline)
        if _cap_may_be_slack(network):
            used, is_proved = _most_weight(replace(network, p=None), request.with_share(0.5))
            if (is_proved or time_limit_s is None or deadline.expired) and network.keeps_cap(used):
                return network.assignment(used)
        return network.assignment(_most_weight(network, request)[0])


def _select(network: LinkGraph, request: Request) -> SelectionResult:
    groups = network.independent()
    if request.plain and groups:
        groups = [np.arange(len(network.cost))]
    parts = [network.part(links) for links in groups]
    chosen = choose_solver(request.solver, *max(map(model_size, parts), key=max, default=(0, 0)))
    if chosen != "cplex":  # a model may outgrow CPLEX by its added rows, so `auto` stays free to fall back
        request = request._replace(solver=chosen)
    if request.partial:
        first = _heaviest(parts, request.with_share(0.7))
    else:
        first = [PartSolution(quick_solution(part, Deadline(0)), "optimal") for part in parts]
    second = _cheapest(parts, first, request)

    request = request._replace(solver=mip_solver(first + second) or chosen)
    statuses, bound = {outcome.status for outcome in second}, fsum(outcome.bound for outcome in second)
    if "infeasible" in statuses:
        return no_answer(network, inf, _proved_reason(network), request)
    if "unknown" in statuses:
        return no_answer(network, bound, NOTHING_FOUND, request)
    reason = COST_UNPROVED if "feasible" in statuses else ""
    if any(outcome.status != "optimal" for outcome in first):
        reason = WEIGHT_UNPROVED
    used = _joined(network, groups, second)
    objective = network.objective(used)
    return answer(network, used, objective, min(bound, objective), reason, request)


def _most_weight(network: LinkGraph, request: Request) -> tuple[np.ndarray, bool]:
    """The links that serve the most weight, and whether that is proved."""
    groups = network.independent()
    outcomes = _heaviest([network.part(links) for links in groups], request)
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


def _bounded(request: Request, part: LinkGraph, used: np.ndarray, most_links: float) -> Request:
    """Limits the nodes where time has no limit. Where room is short, proofs are rare, so the limit is low."""
    if request.deadline.limit_s is not None:
        return request
    is_easy_flow = np.ptp(part.demand) == 0 and not part.is_capped
    if len(part.cost) > most_links and not is_easy_flow:
        return request._replace(deadline=Deadline(0))
    is_short = not part.served(used).all() or part.demand.sum() > _TIGHT * part.capacity.sum()
    nodes = 1 + (_WORK_WHERE_SHORT if is_short else _WORK) // len(part.cost)
    return request._replace(node_limit=min(nodes, _MOST_NODES), frugal=is_short)


def _heaviest(parts: list[LinkGraph], request: Request) -> list[PartSolution]:
    starts = [quick_solution(part, turn.deadline) for part, turn in request.in_turns(parts)]
    outcomes = []
    for (part, turn), used in zip(request.in_turns(parts), starts, strict=True):
        most_links = _MOST_CAPPED_LINKS_FOR_WEIGHT if part.is_capped else _MOST_LINKS_FOR_WEIGHT
        outcomes.append(heaviest(part, used, _bounded(turn, part, used, most_links)))
    return outcomes


def _cheapest(parts: list[LinkGraph], first: list[PartSolution], request: Request) -> list[PartSolution]:
    outcomes, partial = [], request.partial
    for (part, turn), (used, weight_status, *_) in zip(request.in_turns(parts), first, strict=True):
        if partial:
            most_links = _MOST_LINKS_FOR_CAPPED_COST if part.is_capped else _MOST_LINKS_FOR_COST
            turn = _bounded(turn, part, used, inf if weight_status == "optimal" else most_links)
        elif not part.served(used).all():
            used = quick_solution(part, turn.deadline.part(0.5))
        if not request.plain and (not partial or part.served(used).all()):
            outcomes.append(least_cost(part, used, turn._replace(partial=False)))
        else:
            outcomes.append(cheapest(part, used, turn))
        if outcomes[-1].status == "infeasible":
            break
    return outcomes


def _joined(network: LinkGraph, groups: list[np.ndarray], outcomes: list[PartSolution]) -> np.ndarray:
    used = np.zeros(len(network.cost), dtype=bool)
    for links, outcome in zip(groups, outcomes, strict=True):
        used[links] = outcome.used
    return used


def _plain_reason(problem: SelectionProblem, network: LinkGraph) -> str:
    """Why not everyone can be served, where that shows without a solver."""
    for customer in np.flatnonzero(np.diff(network.first_link) == 0):
        in_reach = np.asarray(problem.links.facility, dtype=int)[np.equal(problem.links.customer, customer)]
        if not len(in_reach):
            return f"customer {customer} has no link to any facility"
        return (
            f"customer {customer} has a demand of {network.demand[customer]:.12g}, above the largest "
            f"capacity in its reach, {network.capacity[in_reach].max():.12g}"
        )
    components = network.components()
    for links in components:
        part = network.part(links)
        if fsum(part.demand) > fsum(part.most_load):
            return (
                f"{len(part.demand)} customers, from customer {network.customer[links[0]]} on, have a total "
                f"demand of {fsum(part.demand):.12g}, above the total capacity that they can use, "
                f"{fsum(part.capacity):.12g}"
            )
    if network.p is None:
        return ""
    needed = sum(_fewest_openings(network.part(links)) for links in components)
    if needed > network.p:
        return (
            f"the customers' demands and links need {needed} or more facilities opened, but p is {network.p}"
        )
    return ""


def _proved_reason(network: LinkGraph) -> str:
    """Why not everyone can be served, where it took a solver to show it."""
    if network.is_capped:
        return f"no choice of facilities within p = {network.p} can serve every customer unsplit"
    return "there is enough capacity in total, but the demands cannot be packed into it unsplit"


def _fewest_openings(part: LinkGraph) -> int:
    """A lower bound on the facilities that count towards p, from the largest capacities."""
    short = fsum(part.demand) - fsum(part.most_load[~part.counted])
    held = np.cumsum(np.append(0.0, np.sort(part.most_load[part.counted])[::-1]))
    depends_on_one = not part.served(~part.counted[part.facility]).all()
    return max(int(np.searchsorted(held[:-1], short)), int(depends_on_one))
