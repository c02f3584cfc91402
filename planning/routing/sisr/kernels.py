"""One iteration: remove strings of nearby clients, put each back where it costs least, keep or undo."""

import numpy as np

from planning.routing.sisr.state import SisrState, Tally
from planning.support.jit import inline, inner, kernel, wide

BLINK_CHANCE = 0.01
SPLIT_CHANCE = 0.5
OVERLOADED_CHANCE = 0.05  # that a ruin seeks out an overloaded route
MOST_KEPT = 50  # clients in the middle of a split string
LONG_ROUTE = 50  # a longer one is tried only at its ends and beside near clients
NEIGHBOURS, OTHER_ROUTES = 20, 64  # tried for each insertion, beyond the ruined routes
WINDOW, DWELL = 32, 4  # clients, and iterations before the window moves on by one
NOWHERE = 0  # node 0 is on no route

Offer = tuple[float, int]  # what an insertion costs, and the node that it follows


@inline
def _random(tally: Tally) -> float:
    """Uniform in [0, 1), from Knuth's 64-bit congruence. A call to numpy's generator costs far more."""
    tally.random = tally.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return wide(tally.random >> np.uint64(11)) * 2.0**-53


@inline
def _excess(tally: Tally, load: int) -> int:
    """A route's overload. Even the slightest counts for something, or no penalty would drive it out."""
    return load - tally.limit + tally.least_excess if load > tally.limit else 0


@inline
def _join(state: SisrState, tail: int, head: int) -> None:
    first, second = state.nodes[np.uint32(tail)], state.nodes[np.uint32(head)]
    leg = state.distance[first.place, second.place]
    first.next, first.leg, second.previous = head, leg, tail


@inline
def _carry(state: SisrState, tally: Tally, client: int, sign: int) -> None:
    route = state.routes[state.nodes[np.uint32(client)].route]
    load = route.load + sign * state.demand[np.uint32(client)]
    tally.excess += _excess(tally, load) - _excess(tally, route.load)
    route.load = load
    route.size += sign


@inline
def _unlink(state: SisrState, tally: Tally, client: int) -> None:
    node = state.nodes[np.uint32(client)]
    before = state.nodes[node.previous]
    old = before.leg + node.leg
    _join(state, wide(node.previous), wide(node.next))
    tally.cost += before.leg - old
    _carry(state, tally, client, wide(-1))
    node.next = NOWHERE


@inline
def _link(state: SisrState, tally: Tally, client: int, after: int) -> None:
    node, before = state.nodes[np.uint32(client)], state.nodes[np.uint32(after)]
    old = before.leg
    _join(state, client, wide(before.next))
    _join(state, after, client)
    tally.cost += before.leg + node.leg - old
    node.route = before.route
    _carry(state, tally, client, wide(1))


@inline
def _stretch_start(nodes: np.ndarray, tally: Tally, client: int, length: int) -> int:
    """The first node of a random stretch of so many clients that holds this one."""
    first = last = np.uint32(client)
    ahead, left = int(_random(tally) * length), length - 1
    while left and ahead and nodes[nodes[last].next].place:
        last, ahead, left = nodes[last].next, ahead - 1, left - 1
    while left and nodes[nodes[first].previous].place:
        first, left = nodes[first].previous, left - 1
    return wide(first)


@inline
def _remove_string(state: SisrState, tally: Tally, client: int) -> None:
    """Removes a string through this client. A split string leaves a stretch in its middle in place."""
    nodes = state.nodes
    size = state.routes[nodes[client].route].size
    length, kept, kept_from = min(size, 1 + int(_random(tally) * min(size, tally.longest_string))), 0, 0
    if 1 < length < size and _random(tally) < SPLIT_CHANCE:
        kept = min(size - length, 1 + int(_random(tally) * MOST_KEPT))
        kept_from = 1 + int(_random(tally) * (length - 1))
    node = _stretch_start(nodes, tally, client, length + kept)
    for at in range(length + kept):
        following = wide(nodes[node].next)
        if not kept_from <= at < kept_from + kept:
            removal = state.removals[tally.removed]
            removal.client, removal.after = node, nodes[node].previous
            tally.removed += 1
            _unlink(state, tally, node)
        node = following


@inline
def _centre(state: SisrState, tally: Tally) -> int:
    """Where to ruin: a client from a window that sweeps the map, or at times one on an overloaded route.

    Working in one area for a while keeps its distances in the processor's cache.
    """
    client = wide(state.sweep[(tally.iterations // DWELL + int(_random(tally) * WINDOW)) % len(state.sweep)])
    if tally.excess and _random(tally) < OVERLOADED_CHANCE:
        slot = wide(state.nodes[client].route)
        while state.routes[slot].load <= tally.limit:
            slot = (slot or len(state.routes)) - 1
        client = len(state.demand) + slot
        for _ in range(1 + int(_random(tally) * state.routes[slot].size)):
            client = wide(state.nodes[client].next)
    return client


@inner
def _ruin(state: SisrState, tally: Tally) -> None:
    centre, strings = _centre(state, tally), 1 + int(_random(tally) * tally.strings)
    tally.removed = tally.ruined = 0
    for rank in range(-1, state.nearest.shape[1]):
        client = centre if rank < 0 else wide(state.nearest[centre, rank])
        slot = state.nodes[client].route
        if not state.routes[slot].ruined:
            state.routes[slot].ruined, state.ruined[tally.ruined] = 1, slot
            tally.ruined += 1
            _remove_string(state, tally, client)
            if tally.ruined == strings:
                break


@inner
def _sort_queue(state: SisrState, tally: Tally) -> None:
    """Orders the removed clients: at random, or heaviest, farthest or nearest first, at odds 4:4:2:1."""
    rule, queue = _random(tally) * 11, state.queue
    for count in range(tally.removed):
        client, key = state.removals[count].client, _random(tally)
        if rule >= 8:
            key = float(state.distance[0, client]) * (-1 if rule < 10 else 1)
        elif rule >= 4:
            key = -state.demand[client] * (1 + 1e-6 * key)
        at = count
        while at and queue[at - 1].key > key:
            queue[at].client, queue[at].key = queue[at - 1].client, queue[at - 1].key
            at -= 1
        queue[at].client, queue[at].key = client, key


@inline
def _try_legs(
    state: SisrState, tally: Tally, client: int, after: int, legs: int, fine: float, best: Offer
) -> Offer:
    """The best of the offer so far and the insertions into so many legs from `after` on.

    The search may blink at one of them, though never before it has an offer.
    """
    distance, here, tail = state.distance, np.uint32(client), np.uint32(after)
    blink = int(_random(tally) / BLINK_CHANCE) + (best[1] == NOWHERE)
    least, place = best[0] - fine, best[1]
    outbound = distance[here, state.nodes[tail].place]
    for at in range(legs):
        node = state.nodes[tail]
        inbound = outbound if tally.symmetric else distance[node.place, here]
        outbound = distance[here, state.nodes[node.next].place]
        detour = inbound + outbound - node.leg
        better = (detour < least) & (at != blink)
        least, place = detour if better else least, wide(tail) if better else place
        tail = node.next
    return least + fine, place


@inline
def _try_route(state: SisrState, tally: Tally, client: int, slot: int, fine: float, best: Offer) -> Offer:
    after, legs = len(state.demand) + slot, state.routes[np.uint32(slot)].size + 1
    if legs > LONG_ROUTE:
        after, legs = wide(state.nodes[after].previous), 2
    return _try_legs(state, tally, client, after, legs, fine, best)


@inline
def _fine(tally: Tally, load: int, demand: int) -> float:
    return tally.penalty * (_excess(tally, load + demand) - _excess(tally, load))


@inline
def _try_ruined_routes(state: SisrState, tally: Tally, client: int, best: Offer) -> Offer:
    for at in range(tally.ruined):
        slot = wide(state.ruined[at])
        fine = _fine(tally, state.routes[slot].load, state.demand[client])
        if fine < best[0]:
            best = _try_route(state, tally, client, slot, fine, best)
    return best


@inline
def _try_neighbours(state: SisrState, tally: Tally, client: int, best: Offer) -> Offer:
    for rank in range(min(NEIGHBOURS, state.nearest.shape[1])):
        near = state.nodes[state.nearest[client, rank]]
        route = state.routes[near.route]
        fine = _fine(tally, route.load, state.demand[client])
        untried = (route.ruined == 0) | (route.size >= LONG_ROUTE)
        if untried & (near.next != NOWHERE) & (fine < best[0]):
            best = _try_legs(state, tally, client, wide(near.previous), wide(2), fine, best)
    return best


@inline
def _try_other_routes(state: SisrState, tally: Tally, client: int, best: Offer) -> Offer:
    """Tries places beside the depot, in an empty route and in a random block of the routes with room."""
    routes, depots = state.routes, len(state.demand)
    if routes[tally.spare].size == 0:
        best = _try_legs(state, tally, client, depots + tally.spare, wide(1), 0.0, best)
    first = int(_random(tally) * len(routes)) // OTHER_ROUTES * OTHER_ROUTES
    most_load = tally.limit - state.demand[client]
    for slot in range(first, min(first + OTHER_ROUTES, len(routes))):
        route = routes[np.uint32(slot)]
        if (route.load <= most_load) & (route.ruined == 0) & (route.size > 0):
            last = wide(state.nodes[depots + slot].previous)
            best = _try_legs(state, tally, client, last, wide(2), 0.0, best)
    return best


@inline
def _best_place(state: SisrState, tally: Tally, client: int) -> int:
    best = _try_ruined_routes(state, tally, client, (np.inf, wide(NOWHERE)))
    best = _try_neighbours(state, tally, client, best)
    return _try_other_routes(state, tally, client, best)[1]


@inline
def _route_to_fill(state: SisrState, tally: Tally, clients_left: int) -> int:
    """With a fixed fleet, the depot of an empty route once every client left is needed for one."""
    depot = NOWHERE
    if tally.keep_routes and clients_left <= tally.ruined:
        for at in range(tally.ruined):
            if state.routes[state.ruined[at]].size == 0:
                depot, clients_left = len(state.demand) + state.ruined[at], clients_left - 1
    return depot if clients_left <= 0 else NOWHERE


@inner
def _recreate(state: SisrState, tally: Tally, excess: int, most_cost: float) -> int:
    """Puts the clients back until the cost, with fines beyond `excess`, is too high. Returns how many."""
    for count in range(tally.removed):
        if tally.hasty and tally.cost + tally.penalty * (tally.excess - excess) > most_cost:
            return count
        client = wide(state.queue[count].client)
        after = _route_to_fill(state, tally, tally.removed - count) or _best_place(state, tally, client)
        state.queue[count].after = after
        _link(state, tally, client, after)
    return tally.removed


@inner
def _undo(state: SisrState, tally: Tally, inserted: int) -> None:
    for at in range(inserted - 1, -1, -1):
        _unlink(state, tally, wide(state.queue[at].client))
    for at in range(tally.removed - 1, -1, -1):
        _link(state, tally, wide(state.removals[at].client), wide(state.removals[at].after))


@inner
def _keep(state: SisrState, tally: Tally) -> None:
    """Accepts the move, and notes which links changed, so that saving a new best copies only those."""
    nodes = state.nodes
    for at in range(tally.removed):
        for node in (state.removals[at].client, state.removals[at].after, state.queue[at].after):
            if not nodes[node].stale:
                nodes[node].stale, state.stale[tally.stale] = 1, node
                tally.stale += 1
    if tally.excess == 0 and tally.cost < tally.best_cost:
        for at in range(tally.stale):
            changed = nodes[state.stale[at]]
            changed.best_next, changed.stale = changed.next, 0
        tally.best_cost, tally.stale = tally.cost, 0


@inline
def _steer_penalty(tally: Tally) -> None:
    """Moves the penalty so that about a third of the iterations are without overload."""
    if tally.excess:
        tally.penalty = min(tally.penalty * (1 + tally.penalty_step), tally.most_penalty)
    else:
        tally.penalty = max(tally.penalty * (1 - 2 * tally.penalty_step), tally.least_penalty)
        tally.feasible_at = tally.iterations


@kernel
def advance(state: SisrState, tally: Tally, iterations: int) -> None:
    for _ in range(iterations):
        cost, excess = tally.cost, tally.excess
        most_cost = cost - tally.temperature * np.log(1 - _random(tally))
        _ruin(state, tally)
        _sort_queue(state, tally)
        inserted = _recreate(state, tally, excess, most_cost)
        if inserted == tally.removed and tally.cost + tally.penalty * (tally.excess - excess) <= most_cost:
            _keep(state, tally)
        else:
            _undo(state, tally, inserted)
            tally.cost = cost
        for at in range(tally.ruined):
            state.routes[state.ruined[at]].ruined = 0
        if state.routes[tally.spare].size:  # walk on towards an empty route
            tally.spare = (tally.spare or len(state.routes)) - 1
        tally.iterations += 1
        _steer_penalty(tally)
