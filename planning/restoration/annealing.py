"""The kernels that Python calls: the annealing loop, and two that build a solution."""

import math

import numpy as np

from planning.restoration.assignment import enlist, enqueue, fill_queued
from planning.restoration.backhaul import follow_chains, keep_chains, spread_service
from planning.restoration.move import attempt, begin_move, cost_of, undo
from planning.restoration.problem import OFFLINE
from planning.restoration.state import (
    CLOSED,
    NOBODY,
    NONE,
    AssignmentState,
    BestSolution,
    TourState,
    exponential,
    uniform,
)
from planning.restoration.timing import retime
from planning.restoration.tours import insert, remember, touch
from planning.support.jit import by_reference, flag, inline, kernel, wide

_SHARE_WITHOUT_OVERLOAD = 0.25


@kernel
def anneal(
    network: AssignmentState,
    tours: TourState,
    best: BestSolution,
    chances: np.ndarray,  # of each operator, summed up to it
    temperature: float,
    cooling: float,  # the factor on the temperature with each move
    iterations: int,
) -> None:
    network, tours = by_reference(network), by_reference(tours)
    tally = network.tally[0]
    _keep_if_best(network, tours, best)
    for _ in range(iterations):
        before, offline = (tally.wait, tally.visits), network.aps[OFFLINE].weight
        cost = cost_of(network)
        limit = cost + temperature * exponential(network.tally)
        operator, draw = 0, uniform(network.tally) * chances[-1]
        while chances[operator] <= draw:
            operator += 1
        begin_move(network)
        tally.allowance, tally.needs_tidying = limit - cost, False
        if attempt(network, tours, operator, offline, limit):
            _keep_if_best(network, tours, best)
            if tally.has_backhaul:
                keep_chains(network, tours)
        else:
            undo(network, tours)
            tally.wait, tally.visits = before
        _adapt_overload_price(network)
        temperature *= cooling


@kernel
def append(network: AssignmentState, tours: TourState, uav: int, nodes: np.ndarray) -> bool:
    """Ends a tour with these nodes, if all can then be flown, and gives the last one its devices.

    With CLOSED for the UAV, that node is an AP which needs no visit.
    """
    network, tours = by_reference(network), by_reference(tours)
    tally, wait = network.tally[0], network.tally[0].wait
    begin_move(network)
    if uav != CLOSED:
        touch(network.tally, tours, nodes[-1])
        for node in nodes:
            insert(network.tally, tours, uav, tours.uavs[uav].stops, node)
        retime(network, tours)
        if tally.overload_wh:
            undo(network, tours)
            tally.wait = wait
            return False
        tally.visits += 1
    if tally.has_backhaul:
        spread_service(network, tours, wide(NONE))
        follow_chains(network)
    enqueue(network, nodes[-1])
    fill_queued(network, flag(False))
    if tally.has_backhaul:
        keep_chains(network, tours)
    return True


@kernel
def recount(network: AssignmentState, tours: TourState) -> None:
    """Times every tour, and rebuilds every sum from the hosts, which also clears rounding drift."""
    network, tours = by_reference(network), by_reference(tours)
    tally = network.tally[0]
    begin_move(network)
    for uav in range(len(tours.uavs)):
        remember(network.tally, tours, uav)
    retime(network, tours)
    if tally.has_backhaul:
        spread_service(network, tours, wide(NONE))
    tally.wait, tally.visits = 0.0, 0
    for index in range(len(network.aps)):
        ap = network.aps[index]
        ap.room, ap.weight, ap.users, ap.first_user = ap.capacity, 0.0, 0, NOBODY
        tally.visits += ap.uav != CLOSED
    for device in range(len(network.devices)):
        user = network.devices[device]
        if network.aps[user.host].on_s == math.inf:
            user.host = OFFLINE
        else:
            tally.wait += user.weight * network.aps[user.host].on_s
        enlist(network.aps, network.devices, device, wide(user.host))
    if tally.has_backhaul:
        keep_chains(network, tours)


@inline
def _adapt_overload_price(network: AssignmentState) -> None:
    """Moves the price of an overload towards that at which a set share of the solutions have none."""
    tally = network.tally[0]
    change = _SHARE_WITHOUT_OVERLOAD if tally.overload_wh else _SHARE_WITHOUT_OVERLOAD - 1
    price = tally.overload_price * (1 + tally.price_step * change)
    tally.overload_price = min(max(price, tally.least_price), 1e9 * tally.least_price)


@inline
def _keep_if_best(network: AssignmentState, tours: TourState, best: BestSolution) -> None:
    """Saves the best solution with no overload: by weight offline, then the measure, waiting and energy."""
    tally, score = network.tally[0], best.score[0]
    if tally.overload_wh:
        return
    span_s = tally.last_s if tally.per_last else tally.homes_s if tally.per_home else 0.0
    now = network.aps[OFFLINE].weight, span_s, tally.wait, tally.energy_wh
    kept = score.offline, score.span_s, score.wait, score.energy_wh
    slack = tally.weight_slack, 1e-7, 1e-11 * tally.wait, 1e-6
    rank = 0
    while rank < 3 and abs(now[rank] - kept[rank]) <= slack[rank]:
        rank += 1
    if now[rank] < kept[rank] - slack[rank]:
        score.offline, score.span_s, score.wait, score.energy_wh = now
        for uav in range(len(tours.uavs)):
            best.stops[uav] = tours.uavs[uav].stops
            for place in range(tours.uavs[uav].stops):
                best.tours[uav, place] = tours.nodes[uav, place]
        for device in range(len(network.devices)):
            best.host[device] = network.devices[device].host
