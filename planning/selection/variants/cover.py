"""Capacitated maximum cover: the most demand served, unsplit, over links within a radius."""

from dataclasses import replace
from math import fsum

import numpy as np

from planning.selection.problem import LinkGraph, SelectionProblem, SelectionResult, checked
from planning.selection.program import Request
from planning.selection.solving import answer, greedy, unsplit
from planning.selection.variants.program import VariantProgram


def max_cover(problem: SelectionProblem, radius: float, request: Request) -> SelectionResult:
    """Covers the most demand or, if partial, the most weight at the least cost. The bound is an upper one."""
    network = checked(problem, request.partial)
    network = network.only(network.cost <= radius)
    if request.partial:
        result = unsplit(network, request)
        used, solver = network.links_of(result.assignment), result.solver
        is_proved = result.status == "optimal"
        bound = _covered(network, used) if is_proved else _ceiling(network)
    else:
        network, solver = replace(network, weight=network.demand), request.back_end(network)
        used, bound, is_proved = _most_demand(network, request)
        used = _with_stragglers(network, used)
    covered = _covered(network, used)
    is_proved = is_proved or bound - covered <= request.gap * covered
    reason = "" if is_proved else "the search stopped before it proved that no more can be covered"
    return answer(network, used, covered, max(bound, covered), reason, request._replace(solver=solver))


def _covered(network: LinkGraph, used: np.ndarray) -> float:
    return fsum(network.weight[network.customer[used]])


def _most_demand(network: LinkGraph, request: Request) -> tuple[np.ndarray, float, bool]:
    """The links used, an upper bound, and whether the solver proved it."""
    used, bound = greedy(network), _ceiling(network)
    if request.deadline.expired or _covered(network, used) * (1 + request.gap) >= bound:
        return used, bound, False
    program = VariantProgram(network, optional=True)
    scale = program.minimise(program.z, -network.weight)
    solution = program.solve_unsplit(request, request.gap, used)
    if solution.values is not None:
        used = max(solution.values[program.x] > 0.5, used, key=lambda each: _covered(network, each))
        bound = min(bound, -solution.bound / scale)
    return used, bound, solution.status == "optimal"


def _ceiling(network: LinkGraph) -> float:
    """An upper bound: all who have a link, or what the best p facilities could each take with no rivals."""
    demand, weight = network.demand[network.customer], network.weight[network.customer]
    order = np.lexsort((-np.arctan2(weight, demand), network.facility))
    ends = np.searchsorted(network.facility[order], np.arange(1, len(network.capacity)))
    intake = np.zeros(len(network.capacity))
    for facility, (room, links) in enumerate(zip(network.capacity, np.split(order, ends), strict=False)):
        left = room - (np.cumsum(demand[links]) - demand[links])
        share = np.divide(left, demand[links], out=np.ones(len(links)), where=demand[links] > 0)
        intake[facility] = weight[links] @ share.clip(0, 1)
    best = np.sort(intake[network.counted])[::-1][: network.p]
    in_reach = fsum(network.weight[np.unique(network.customer)])
    return min(in_reach, fsum(best) + fsum(intake[~network.counted]))


def _with_stragglers(network: LinkGraph, used: np.ndarray) -> np.ndarray:
    """Adds whoever still fits an open facility, such as a customer with no demand."""
    used, served = used.copy(), network.served(used)
    room = network.most_load - network.load(used)
    links = np.flatnonzero(np.isin(network.facility, network.facility[used]) & ~served[network.customer])
    for link in links[np.argsort(network.cost[links], kind="stable")]:
        customer, facility = network.customer[link], network.facility[link]
        if not served[customer] and network.demand[customer] <= room[facility]:
            used[link] = served[customer] = True
            room[facility] -= network.demand[customer]
    return used
