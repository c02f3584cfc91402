"""Capacitated facility location with split demands (CFLP). A link costs in proportion to its share."""

from collections import defaultdict
from dataclasses import replace
from math import fsum, inf
from typing import NamedTuple

import numpy as np

from planning.mip import Solution
from planning.mip.model import without_values
from planning.selection.problem import (
    COST_UNPROVED,
    NOTHING_FOUND,
    WEIGHT_UNPROVED,
    LinkGraph,
    SelectionProblem,
    SelectionResult,
    checked,
)
from planning.selection.program import MOST_ROUNDS, Request, may_be_left_out
from planning.selection.solving import answer, greedy, no_answer
from planning.selection.variants.flow import Flow
from planning.selection.variants.program import VariantProgram
from planning.support.deadline import Deadline

_MOST_LINKS_AT_FIXED_EFFORT = 30_000
_WIDEST_WEIGHTS = 1e6  # past this ratio a solver's tolerance may hide the lightest customer
_NOISE = 1e-9  # in a solver's shares


class _SplitSolution(NamedTuple):
    shares: np.ndarray
    bound: float  # inf where infeasible
    reason: str


def cflp(problem: SelectionProblem, request: Request) -> SelectionResult:
    demand = checked(problem, request.partial).demand
    # With no demand, the check keeps the links to facilities that can hold only a part of a customer.
    network = replace(checked(problem._replace(demand=0 * demand), request.partial), demand=demand)
    # A facility that is full but for rounding gets no share, whose scale would be beyond the solvers.
    network = network.only(network.capacity[network.facility] >= _NOISE * demand[network.customer])
    if request.partial:
        in_reach = np.bincount(network.customer, network.most_load[network.facility], len(demand))
        network = network.only((demand <= in_reach)[network.customer])
    groups = network.components()
    if groups and (network.is_capped or request.plain):
        groups = [np.arange(len(network.cost))]
    solver = request.back_end(network.part(groups[-1]) if groups else network)
    labelled = request._replace(solver=solver)
    if not request.partial and (reason := _shortage(network, request.deadline)):
        return no_answer(network, inf, reason, labelled)
    shares, bound, reasons = np.zeros(len(network.cost)), 0.0, set()
    for links, step in (labelled if solver == "highs" else request).in_turns(groups):
        outcome = _solve_part(network.part(links), step)
        shares[links], bound = outcome.shares, bound + outcome.bound
        reasons.add(outcome.reason)
    if not request.partial and not network.served(shares > 0).all():
        return no_answer(network, bound, _proved_reason(network) if bound == inf else NOTHING_FOUND, labelled)
    reason = WEIGHT_UNPROVED if WEIGHT_UNPROVED in reasons else max(reasons, default="")
    return _split_answer(network, shares, bound, reason, labelled)


def _shortage(network: LinkGraph, deadline: Deadline) -> str:
    """Why not everyone can be served, where that shows without a solver."""
    for customer in np.flatnonzero(np.diff(network.first_link) == 0).tolist():
        return f"customer {customer} has no link to any facility"
    demand, room = fsum(network.demand), network.most_load
    if demand > fsum(room):
        return f"the total demand, {demand:.12g}, is above the total capacity, {fsum(network.capacity):.12g}"
    largest = np.sort(room[network.counted])[::-1][: network.p]
    if demand > (most := fsum(largest) + fsum(room[~network.counted])):
        return (
            f"the total demand, {demand:.12g}, is above the {most:.9g} that p = {network.p} can hold at most"
        )
    flow = Flow(network, np.ones(len(room), dtype=bool))
    for customer in range(len(network.demand)):
        if not deadline.expired and not flow.admit(customer):
            full = flow.bottleneck(customer)
            confined = ~network.served(~np.isin(network.facility, full))
            return (
                f"customer {customer}, with all who reach only the same {len(full)} of the facilities, has a "
                f"demand of {fsum(network.demand[confined]):.12g}, above their capacity, "
                f"{fsum(network.capacity[full]):.12g}"
            )
    return ""


def _proved_reason(network: LinkGraph) -> str:
    if network.is_capped:
        return f"no choice of facilities within p = {network.p} can serve every customer, even split"
    return "some customers reach too little capacity, even split"


def _solve_part(network: LinkGraph, request: Request) -> _SplitSolution:
    shares, reason = _quick_shares(network, request.deadline), ""
    if request.has_fixed_effort and len(network.cost) > _MOST_LINKS_AT_FIXED_EFFORT:
        request = request._replace(deadline=Deadline(0))
    if request.partial and not network.served(shares > 0).all():
        shares, is_proved = _heaviest(network, shares, request.with_share(0.6))
        reason = "" if is_proved else WEIGHT_UNPROVED
    outcome = _cheapest(network, shares, request)
    return outcome._replace(reason=reason or outcome.reason)


def _quick_shares(network: LinkGraph, deadline: Deadline) -> np.ndarray:
    """The greedy unsplit solution, topped up. Failing that, the customers by falling weight for demand."""
    seed = greedy(network).astype(float)
    if network.served(seed > 0).all():
        return seed
    chosen = np.isin(np.arange(len(network.capacity)), network.facility[seed > 0])
    shares = _poured(network, _within_cap(network, chosen), seed, deadline)
    if network.served(shares > 0).all() or deadline.expired:
        return shares
    if not network.is_capped:
        return network.better(_poured(network, chosen | True, 0 * seed, deadline), shares)
    for preferred in (chosen, np.zeros_like(chosen)):
        afresh = _poured(network, _within_cap(network, preferred), 0 * seed, deadline)
        shares = network.better(afresh, shares)
    return shares


def _within_cap(network: LinkGraph, preferred: np.ndarray) -> np.ndarray:
    """As many facilities as may open: the preferred ones, and then the largest."""
    order = np.lexsort((-network.usable_capacity, ~preferred))
    allowed = ~network.counted
    allowed[order[network.counted[order]][: network.p]] = True
    return allowed


def _poured(network: LinkGraph, allowed: np.ndarray, wanted: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Exact shares, as near to the wanted ones as there is room for, with whoever else then fits."""
    flow = Flow(network, allowed)
    parts = _by_customer(network, np.where(allowed[network.facility], wanted, 0))
    for customer, shares in parts.items():
        flow.admit(customer, shares)
    for customer in np.argsort(network.demand / network.weight, kind="stable").tolist():
        if customer not in parts:
            flow.admit(customer, move_others=not deadline.expired)
    return flow.shares()


def _by_customer(network: LinkGraph, shares: np.ndarray) -> dict[int, dict[int, float]]:
    parts: dict[int, dict[int, float]] = defaultdict(dict)
    for link in np.flatnonzero(shares > 0).tolist():
        parts[network.customer.item(link)][network.facility.item(link)] = shares.item(link)
    return dict(parts)


def _heaviest(network: LinkGraph, shares: np.ndarray, request: Request) -> tuple[np.ndarray, bool]:
    """Improves the shares to the most weight, and tells whether that is proved."""
    if request.deadline.expired:
        return shares, False
    optional = may_be_left_out(network, network.served(shares > 0))
    weight = network.weight[optional]
    program = VariantProgram(replace(network, opening_cost=0 * network.opening_cost), optional, split=True)
    program.model.cost[program.z[optional]] = -weight / max(weight.min(), weight.max() * 1e-12)
    found, solution = _solve_exactly(program, request, 0.0, shares)
    is_proved = solution.status == "optimal" and network.weight_gain(found > 0, shares > 0) >= 0
    return network.better(found, shares), is_proved and weight.max() <= _WIDEST_WEIGHTS * weight.min()


def _cheapest(network: LinkGraph, shares: np.ndarray, request: Request) -> _SplitSolution:
    """The least cost of serving everyone or, in a partial selection, as much weight as `shares`."""
    target = shares > 0 if request.partial else np.ones(len(shares), dtype=bool)
    optional = may_be_left_out(network, network.served(target))
    floor = fsum(np.minimum.reduceat(network.cost, network.first_link[:-1])[~optional])
    if request.deadline.expired:
        return _SplitSolution(shares, floor, COST_UNPROVED)
    program = VariantProgram(network, optional, split=True)
    program.keep_weight(network.served(target))
    scale = program.minimise_cost()
    found, solution = _solve_exactly(program, request, request.gap, shares, target)
    if solution.status == "infeasible" and network.weight_gain(shares > 0, target) >= 0:
        return _SplitSolution(shares, floor, COST_UNPROVED)
    is_proved = solution.status == "optimal" and network.weight_gain(found > 0, target) == 0
    bound = max(floor, solution.bound / scale)
    return _SplitSolution(network.better(found, shares), bound, "" if is_proved else COST_UNPROVED)


def _solve_exactly(
    program: VariantProgram, request: Request, gap: float, start: np.ndarray, target: np.ndarray | None = None
) -> tuple[np.ndarray, Solution]:
    """Solves again, with a cut, while an answer fits or weighs as much as `target` only by a tolerance."""
    network, model = program.network, program.model
    for _ in range(MOST_ROUNDS):
        solution = program.solve(request, gap, start)
        if solution.values is None:
            return start, solution
        is_open, served, wanted = (solution.values[each] for each in (program.y, program.z, program.x))
        wanted = np.where((wanted > _NOISE) & (served[network.customer] > 0), wanted, 0)
        shares = _poured(network, is_open > 0, wanted, request.deadline)
        if not network.served(shares > 0)[served > 0].all():  # drop one of them, or open another facility
            model.add_rows(1, (0, program.z, served), (0, program.y, is_open - 1), upper=served.sum() - 1)
        elif target is not None and network.weight_gain(served[network.customer] > 0, target) < 0:
            # Serve someone else.
            model.add_rows(1, (0, program.z, 1 - served), lower=1)
        else:
            return shares, solution
    return start, without_values("unknown", solution.solver, solution.bound)


def _split_answer(
    network: LinkGraph, shares: np.ndarray, bound: float, reason: str, request: Request
) -> SelectionResult:
    cost = network.objective(shares)
    result = answer(network, shares > 0, cost, min(bound, cost), reason, request)
    splits = {customer: parts for customer, parts in _by_customer(network, shares).items() if len(parts) > 1}
    for customer, parts in splits.items():
        result.assignment[customer] = max(parts, key=parts.__getitem__)
    return result._replace(splits=splits)
