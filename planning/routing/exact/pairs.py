"""The best two routes through a few clients, by Held and Karp's dynamic programme over sets of clients.

Its time depends on the size alone, so it settles the small problems where capacity cuts are weak.
A set is a bit mask, in which client i + 1 is bit i.
"""

import numpy as np

from planning.routing.problem import Problem, Routes
from planning.support.jit import kernel

MOST_PAIR_CLIENTS = 20  # 170 MB


def best_pair(problem: Problem) -> Routes:
    """The shortest two routes; none where the load cannot be divided between two."""
    load = np.zeros(1)
    for demand in problem.demand[1:]:
        load = np.append(load, load + demand)
    path, tour = np.empty((len(load), problem.clients)), np.full(len(load), np.inf)
    _fill(problem.distance, load <= problem.load_limit, path, tour, np.empty(problem.clients, np.int64))
    both = tour + tour[::-1]  # reversed, each set stands opposite the rest
    first = int(both.argmin())
    if both[first] == np.inf:
        return []
    return [_trace(problem.distance, path, clients) for clients in (first, len(load) - 1 - first)]


@kernel
def _fill(
    distance: np.ndarray, fits: np.ndarray, path: np.ndarray, tour: np.ndarray, bits: np.ndarray
) -> None:
    """path[set, last]: the shortest way from the depot through the set. tour[set]: the same, and home."""
    for clients in range(1, len(fits)):
        if not fits[clients]:
            continue
        count = 0
        for bit in range(len(bits)):
            bits[count] = bit
            count += clients >> bit & 1
        for last in bits[:count]:
            earlier = clients ^ 1 << last
            shortest = np.inf if earlier else distance[0, last + 1]
            for before in bits[:count]:
                if before != last:
                    shortest = min(shortest, path[earlier, before] + distance[before + 1, last + 1])
            path[clients, last] = shortest
            tour[clients] = min(tour[clients], shortest + distance[last + 1, 0])


def _trace(distance: np.ndarray, path: np.ndarray, clients: int) -> list[int]:
    stops = [0]
    while clients:
        bits = np.flatnonzero(clients >> np.arange(path.shape[1]) & 1)
        last = int(bits[(path[clients, bits] + distance[bits + 1, stops[0]]).argmin()])
        stops.insert(0, last + 1)
        clients ^= 1 << last
    return stops[:-1]
