"""A greedy choice of at most p facilities: each in turn is the one that takes on the most weight."""

import heapq

import numpy as np

from planning.selection.problem import LinkGraph


def cover(network: LinkGraph) -> np.ndarray:
    """A solution that keeps the cap. The facilities outside the cap fill up first."""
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
