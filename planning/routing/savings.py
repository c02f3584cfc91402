"""Clarke and Wright's savings routes, brought to exactly K where that is asked for."""

import numpy as np

from planning.routing.problem import Problem, Routes
from planning.support.jit import kernel


def savings_routes(problem: Problem, nearest: np.ndarray) -> Routes:
    """Join clients to their `nearest`. Only bringing the routes down to `vehicles` can overload one."""
    distance, nodes = problem.distance, len(problem.demand)
    heads = nearest[1:]
    tails = np.repeat(np.arange(1, nodes, dtype=np.int32), heads.shape[1])
    heads = heads.ravel()
    between = distance[tails, heads]
    symmetric = np.array_equal(between, distance[heads, tails])
    symmetric &= np.array_equal(distance[0], distance[:, 0])
    saving = distance[tails, 0].astype(float) + distance[0, heads] - between
    order = np.argsort(-saving, kind="stable")
    if problem.vehicles is None:
        order = order[saving[order] >= 0]
    links = np.zeros((nodes, 2), np.int64)
    merges = problem.clients - (problem.vehicles or 1)
    load, far_end = problem.demand.copy(), np.arange(nodes)
    _merge(tails[order], heads[order], links, load, far_end, problem.load_limit, merges, symmetric)
    routes = _follow(links.tolist(), symmetric)
    return routes if problem.vehicles in (None, len(routes)) else _dissolve_lightest(problem, routes)


@kernel
def _merge(
    tails: np.ndarray,
    heads: np.ndarray,
    links: np.ndarray,
    load: np.ndarray,
    far_end: np.ndarray,
    limit: float,
    merges: int,
    symmetric: bool,
) -> None:
    """Join routes end to end. `links` holds each client's two neighbours, 0 being the depot.

    `load` and `far_end` are kept true at the ends of routes only. A route may be turned round to
    make a join only where distances are symmetric.
    """
    for pair in range(len(tails)):
        tail, head = tails[pair], heads[pair]
        way_out = 0 if symmetric and links[tail, 1] else 1
        way_in = 1 if symmetric and links[head, 0] else 0
        joined = load[tail] + load[head]
        if merges == 0 or links[tail, way_out] or links[head, way_in]:
            continue
        if far_end[tail] != head and joined <= limit:
            links[tail, way_out], links[head, way_in] = head, tail
            first, last = far_end[tail], far_end[head]
            far_end[first], far_end[last] = last, first
            load[first] = load[last] = joined
            merges -= 1


def _follow(links: list[list[int]], symmetric: bool) -> Routes:
    routes: Routes = []
    ends = {0}
    for first, (before, after) in enumerate(links):
        if first not in ends and (before == 0 or (symmetric and after == 0)):
            stops = [0, first]
            while following := sum(links[stops[-1]]) - stops[-2]:
                stops.append(following)
            ends.add(stops[-1])
            routes.append(stops[1:])
    return routes


def _dissolve_lightest(problem: Problem, routes: Routes) -> Routes:
    """Keep the K heaviest routes. Each other client goes where it overloads least, then adds least."""
    distance, demand = problem.distance, problem.demand
    routes = sorted(routes, key=lambda stops: -demand[stops].sum())
    kept, dissolved = routes[: problem.vehicles], routes[problem.vehicles :]
    load = np.array([demand[stops].sum() for stops in kept])
    tour = np.array([node for stops in kept for node in (0, *stops)] + [0])
    for client in sorted((client for stops in dissolved for client in stops), key=lambda c: -demand[c]):
        route_of_leg = np.cumsum(tour[:-1] == 0) - 1
        excess = np.maximum(load + demand[client] - problem.load_limit, 0)
        legs = np.flatnonzero((excess == excess.min())[route_of_leg])
        before, after = tour[legs], tour[legs + 1]
        detour = distance[before, client].astype(float) + distance[client, after]
        leg = legs[np.argmin(detour - distance[before, after])]
        load[route_of_leg[leg]] += demand[client]
        tour = np.insert(tour, leg + 1, client)
    return [stops[1:].tolist() for stops in np.split(tour, np.flatnonzero(tour == 0))[1:-1]]


def routes_from_bins(problem: Problem, bin_of: np.ndarray) -> Routes:
    """Exactly K routes from a packing into at most K bins, each in nearest-neighbour order."""
    routes: Routes = []
    for label in np.unique(bin_of[1:]):
        left, stops = np.flatnonzero(bin_of[1:] == label) + 1, [0]
        while len(left):
            stops.append(int(left[problem.distance[stops[-1], left].argmin()]))
            left = left[left != stops[-1]]
        routes.append(stops[1:])
    while len(routes) < (problem.vehicles or 0):
        routes.append([max(routes, key=len).pop()])
    return routes
