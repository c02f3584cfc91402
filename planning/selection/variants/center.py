"""Capacitated p-center: the least radius within which the customers can be served, unsplit.

The radius is one of the links' costs. A bisection over them asks of each whether it is enough.
"""

from dataclasses import replace
from math import inf

import numpy as np

from planning.selection.problem import (
    NOTHING_FOUND,
    WEIGHT_UNPROVED,
    LinkGraph,
    SelectionProblem,
    SelectionResult,
    checked,
)
from planning.selection.program import Request, may_be_left_out
from planning.selection.solving import answer, greedy, no_answer, ucflp, unsplit
from planning.selection.variants.program import VariantProgram
from planning.support.deadline import Deadline

_MOST_LINKS_AT_FIXED_EFFORT = 10_000
_ROUGH_GAP = 0.01
_RADIUS_UNPROVED = "the search stopped before it proved the radius"


def p_center(problem: SelectionProblem, request: Request) -> SelectionResult:
    network = checked(problem, request.partial)
    first = _any_solution(problem, network, request)
    if first.status in ("infeasible", "unknown"):
        bound = inf if first.status == "infeasible" else _floor(network, np.ones(len(network.demand), bool))
        return no_answer(network, bound, first.reason or NOTHING_FOUND, request._replace(solver=first.solver))
    solver = request.back_end(network)
    if solver == "highs":  # also for the small radii that CPLEX would take
        request = request._replace(solver=solver)
    search = _minimax if request.plain and not request.partial else _bisect
    if request.has_fixed_effort and first.status != "optimal":
        search = _bisect_nearby
    used, bound = search(network, network.links_of(first.assignment), request)
    if request.partial and used.any():
        used = _tidied(network, used, request)
    radius = _radius(network, used)
    reason = "" if _is_within_gap(radius, bound, request) else _RADIUS_UNPROVED
    if request.partial and first.status != "optimal":
        reason = WEIGHT_UNPROVED
    return answer(network, used, radius, min(bound, radius), reason, request._replace(solver=solver))


def _any_solution(problem: SelectionProblem, network: LinkGraph, request: Request) -> SelectionResult:
    """A solution that serves the most weight, whatever it costs."""
    if request.partial:
        return unsplit(replace(network, cost=0 * network.cost), request.with_share(0.5))
    free = problem._replace(links=problem.links._replace(cost=np.zeros(len(problem.links.cost))))
    return ucflp(free, request._replace(plain=False))


def _radius(network: LinkGraph, used: np.ndarray) -> float:
    return float(network.cost[used].max(initial=0))


def _is_within_gap(radius: float, bound: float, request: Request) -> bool:
    return radius - bound <= request.gap * radius


def _floor(network: LinkGraph, needed: np.ndarray) -> float:
    """A bound on the radius: each of the customers needed takes its cheapest link at best."""
    cheapest = np.full(len(network.demand), inf)
    np.minimum.at(cheapest, network.customer, network.cost)
    return float(cheapest[needed].max(initial=0))


def _bisect(network: LinkGraph, used: np.ndarray, request: Request) -> tuple[np.ndarray, float]:
    """The best solution and a bound. A radius left undecided is passed over, and tried again given time."""
    radii = np.unique(np.append(network.cost, 0.0))
    floor = _floor(network, ~may_be_left_out(network, network.served(used)))
    proved = low = int(np.searchsorted(radii, floor))
    time_share = 0.2
    while not (request.deadline.expired or _is_within_gap(_radius(network, used), radii[proved], request)):
        high = int(np.searchsorted(radii, _radius(network, used)))
        if low >= high or _is_within_gap(radii[high], radii[low], request):
            if request.deadline.limit_s is None or time_share == 1:
                break
            low, time_share = proved, min(1, 2.5 * time_share)
        middle = (low + high - 1) // 2
        found, is_impossible = _try_radius(network, used, radii[middle], request.with_share(time_share))
        if found is not None:
            used = found
        else:
            low = middle + 1
            proved = low if is_impossible else proved
    return used, float(radii[proved])


def _bisect_nearby(network: LinkGraph, used: np.ndarray, request: Request) -> tuple[np.ndarray, float]:
    """A quick bisection among the facilities in use, for where even the weight was too hard to prove."""
    kept = np.isin(network.facility, network.facility[used])
    found = np.zeros_like(used)
    rough = request._replace(gap=max(request.gap, _ROUGH_GAP), work=0)
    found[kept], _ = _bisect(replace(network.only(kept), p=None), used[kept], rough)
    return found, _floor(network, ~may_be_left_out(network, network.served(found)))


def _try_radius(
    network: LinkGraph, used: np.ndarray, radius: float, request: Request
) -> tuple[np.ndarray | None, bool]:
    """A solution within the radius that serves as much weight as `used`, or whether none can exist."""
    kept = network.cost <= radius
    near, found = network.only(kept), np.zeros_like(used)
    if network.weight_gain(kept, used) < 0:
        return None, True
    found[kept] = greedy(near)
    if network.weight_gain(found, used) >= 0:
        return found, False
    served = network.served(used)
    at_once = request._replace(partial=False, plain=False, solver="highs", deadline=Deadline(0))
    if served.all() and ucflp(near.as_problem(), at_once).status == "infeasible":
        return None, True
    if request.has_fixed_effort and len(near.cost) > _MOST_LINKS_AT_FIXED_EFFORT:
        return None, False
    program = VariantProgram(near, may_be_left_out(network, served))
    program.keep_weight(served)
    solution = program.solve_unsplit(request, gap=0)
    if solution.values is None:
        return None, solution.status == "infeasible"
    found[kept] = solution.values[program.x] > 0.5
    if network.weight_gain(found, used) >= 0:
        return found, False
    # The solver's tolerance hid a light customer beside a heavy one. This model compares weights exactly.
    exact = unsplit(replace(near, cost=0 * near.cost), request)
    found[kept] = near.links_of(exact.assignment)
    return (found, False) if network.weight_gain(found, used) >= 0 else (None, exact.status == "optimal")


def _minimax(network: LinkGraph, used: np.ndarray, request: Request) -> tuple[np.ndarray, float]:
    """The textbook model: minimise r, where the cost of each customer's link is at most r."""
    if not _radius(network, used):
        return used, 0.0
    radii, rank = np.unique(network.cost, return_inverse=True)  # ranks are exact at any scale of costs
    program = VariantProgram(network)
    radius, customers = program.model.add_variables([1.0], upper=len(radii)), np.arange(len(network.demand))
    program.model.add_rows(
        len(customers), (network.customer, program.x, rank), (customers, radius, -1), upper=0
    )
    solution = program.solve_unsplit(request, gap=0)
    if solution.values is not None:
        used = min(solution.values[program.x] > 0.5, used, key=lambda each: _radius(network, each))
    least = int(np.ceil(solution.bound - 1e-6)) if 0 < solution.bound < inf else 0
    return used, max(float(radii[least]), _floor(network, network.served(used)))


def _tidied(network: LinkGraph, used: np.ndarray, request: Request) -> np.ndarray:
    """Shortens the links within the radius, which it leaves free to be long. The facilities stay."""
    kept = (network.cost <= _radius(network, used)) & np.isin(network.facility, network.facility[used])
    result = unsplit(replace(network.only(kept), p=None), request)
    return network.better(network.links_of(result.assignment), used)
