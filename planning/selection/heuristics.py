"""Quick solutions: a start for the solver, and the answer where time runs out."""

import heapq

import numpy as np

from planning.selection.problem import LinkGraph
from planning.support.deadline import Deadline


def quick_solution(network: LinkGraph, deadline: Deadline) -> np.ndarray:
    """Serves as much weight as it can find room for. The greedy passes run even with no time left."""
    if not network.is_capped:
        return _pack(network, deadline)
    covering = _cover(network)
    chosen = ~network.counted
    chosen[network.facility[covering]] = True
    links = np.flatnonzero(chosen[network.facility])
    packed = np.zeros_like(covering)
    if len(links):
        packed[links] = _pack(network.part(links), deadline)
    used = network.better(packed, covering)
    uncapped = _pack(network, Deadline(0))
    return network.better(uncapped, used) if network.keeps_cap(uncapped) else used


def _pack(network: LinkGraph, deadline: Deadline) -> np.ndarray:
    """The best of a few greedy passes and a local search, with no heed of the cap."""
    largest_first = np.argsort(-network.demand, kind="stable")
    used = network.better(
        _greedy(network, largest_first, network.opening_cost),
        _greedy(network, largest_first, np.where(_best_value(network), 0.0, 100 * network.opening_cost)),
    )
    if network.served(used).all():
        return used
    densest_first = np.argsort(network.demand / network.weight, kind="stable")
    used = network.better(_greedy(network, densest_first, network.opening_cost), used)
    if network.served(used).all() or deadline.expired:
        return used
    # Imported late: most problems never need numba.
    from planning.selection.repacking import repack

    return network.better(repack(network, used, deadline), used)


def _best_value(network: LinkGraph) -> np.ndarray:
    """Marks the facilities with the most capacity for their cost, enough of them to hold all the demand."""
    order = np.argsort(-np.arctan2(network.capacity, network.opening_cost), kind="stable")
    held_before = np.cumsum(network.capacity[order]) - network.capacity[order]
    return np.isin(np.arange(len(order)), order[held_before < network.demand.sum()])


def _greedy(network: LinkGraph, order: np.ndarray, opening_cost: np.ndarray) -> np.ndarray:
    """Each customer in turn takes the cheapest link with room, and pays its share of a new facility."""
    used = np.zeros(len(network.cost), dtype=bool)
    room, unpaid, first_link = network.most_load, opening_cost.copy(), network.first_link
    cost_per_load = np.divide(unpaid, room, out=np.zeros(len(room)), where=room > 0)
    for customer in order:
        links = np.arange(first_link[customer], first_link[customer + 1])
        demand = network.demand[customer]
        links = links[room[network.facility[links]] >= demand]
        if len(links):
            facilities = network.facility[links]
            # Halfway between the whole opening cost, which shuns good facilities, and a fair share of it.
            opening = np.sqrt(unpaid[facilities] * cost_per_load[facilities] * demand)
            link = links[np.argmin(network.cost[links] + opening)]
            used[link] = True
            room[network.facility[link]] -= demand
            unpaid[network.facility[link]] = 0.0
    return used


def _cover(network: LinkGraph) -> np.ndarray:
    """Opens at most p facilities, each the one that then takes on most weight. Uncounted ones fill first."""
    density = (network.demand / network.weight)[network.customer]
    order = np.lexsort((network.cost, density, network.facility))
    links_of = np.split(order, np.searchsorted(network.facility[order], np.arange(1, len(network.capacity))))
    room = network.most_load
    used, waiting = np.zeros(len(order), dtype=bool), np.ones(len(network.demand), dtype=bool)

    def intake(facility: int) -> np.ndarray:
        links = links_of[facility]
        return _filling(network, links[waiting[network.customer[links]]], room[facility])

    def rank(facility: int) -> tuple[float, float, int]:
        links = intake(facility)
        cost = network.opening_cost[facility] + network.cost[links].sum()
        return -network.weight[network.customer[links]].sum(), cost, facility

    def fill(facility: int) -> None:
        links = intake(facility)
        used[links], waiting[network.customer[links]] = True, False

    for facility in np.flatnonzero(~network.counted).tolist():
        fill(facility)
    queue = sorted(map(rank, np.flatnonzero(network.counted).tolist()))
    openings = network.p
    # An intake seldom grows as others fill, so only the facility at the head of the queue is ranked anew.
    while queue and openings and waiting.any():
        stale = heapq.heappop(queue)
        fresh = rank(stale[-1])
        if fresh != stale:
            heapq.heappush(queue, fresh)
        elif fresh[0] < 0:
            fill(fresh[-1])
            openings -= 1
    return used


def _filling(network: LinkGraph, links: np.ndarray, room: float) -> np.ndarray:
    """Takes the links in order, and passes over those whose demand no longer fits."""
    taken = [links[:0]]
    while len(links := links[network.demand[network.customer[links]] <= room]):
        load = np.cumsum(network.demand[network.customer[links]])
        count = np.searchsorted(load, room, side="right")
        taken.append(links[:count])
        links, room = links[count:], room - load[count - 1]
    return np.concatenate(taken)
