"""The VNS's inner loops.

Routes are linked lists in one array of NODE records. Clients keep their numbers, and after them
come two copies of the depot for each route: its start, then its end. A stretch (a, x) is the
clients after node a up to and including x, and is empty where x == a. Running sums along each
route give any move's cost in constant time, also where distances are asymmetric.
"""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from planning.support.jit import inline, inner, kernel, record

NODE = record(
    **dict.fromkeys(("next", "previous", "position"), np.int64),
    place=np.int64,  # its row in the distance matrix; 0 for a copy of the depot
    start=np.int64,  # of its route, whose end is start + 1
    **dict.fromkeys(("load", "forward", "backward"), float),  # sums from the start to here
    demand=float,
    unsearched=np.int64,  # a bit for each neighbourhood that may hold a better move from here
    changed=np.int64,  # on a start: whether the route differs from the kept one
    kept_next=np.int64,  # the solution that a failed shake goes back to
    best_next=np.int64,  # the best feasible solution
)
TALLY = record(
    **dict.fromkeys(("first_start", "iterations", "awake", "shake_from", "keep_routes"), np.int64),
    **dict.fromkeys(("limit", "penalty", "least_penalty", "most_penalty", "epsilon"), float),
    **dict.fromkeys(("kept_cost", "kept_excess", "best_cost", "temperature"), float),
)

PERMUTE, REVERSE, EXCHANGE, TWO_OPT, TAILS = range(5)
# A kind of move, the clients that it takes from one place, and those that it takes from the other.
NEIGHBOURHOODS = np.array(
    [
        (PERMUTE, 4, 0),  # the paper's nine, in its order
        (EXCHANGE, 1, 1),
        (EXCHANGE, 2, 2),
        (REVERSE, 2, 0),
        (EXCHANGE, 1, 0),
        (REVERSE, 3, 0),
        (EXCHANGE, 3, 0),
        (PERMUTE, 3, 0),
        (REVERSE, 4, 0),
        (TWO_OPT, 0, 0),  # ours
        (TAILS, 0, 0),
        (EXCHANGE, 2, 0),
        (EXCHANGE, 2, 1),
    ]
)
COUNT = len(NEIGHBOURHOODS)
# Sets of neighbourhoods, as bits. All along an overloaded route, single clients are exchanged or moved.
EVERY, UNLOADING = (1 << COUNT) - 1, 1 << 1 | 1 << 4
# The orders of four clients but their own. The first five leave the fourth in place.
ORDERS = np.array(sorted(permutations(range(4)), key=lambda order: order[3] != 3)[1:])
NONE = -1
NO_MOVE = (NONE, NONE, NONE, NONE)
MOST_SHAKE_MOVES = 5
FAR_SHAKE_CHANCE = 0.15
PENALTY_STEP = 1.02

Move = tuple[int, int, int, int]  # stretches (a, x) and (b, y); in a permutation, b is a row of ORDERS
Tally = Any  # one TALLY record


class Arrays(NamedTuple):
    nodes: np.ndarray
    distance: np.ndarray
    near: np.ndarray  # each node's nearest clients
    awake: np.ndarray  # the clients with a neighbourhood still to search


@inline
def _leg(nodes: np.ndarray, distance: np.ndarray, tail: int, head: int) -> float:
    return distance[np.uint64(nodes[tail].place), np.uint64(nodes[head].place)]


@inline
def _walk(nodes: np.ndarray, node: int, steps: int) -> int:
    """The far end of a stretch of so many clients, backwards if negative; NONE if the route is too short."""
    for _ in range(steps):
        node = nodes[node].next
        if nodes[node].place == 0:
            return NONE
    for _ in range(-steps):
        if nodes[node].place == 0:
            return NONE
        node = nodes[node].previous
    return node


@inline
def option_count(near: np.ndarray, hood: int) -> int:
    kind, size = NEIGHBOURHOODS[hood, 0], NEIGHBOURHOODS[hood, 1]
    if kind == PERMUTE:
        return 23 if size == 4 else 5
    return 1 if kind == REVERSE else 2 * near.shape[1] + 3


@inline
def move_at(nodes: np.ndarray, near: np.ndarray, hood: int, client: int, option: int, extra: int) -> Move:
    """One of the moves from a client; it holds a NONE where there is no such move.

    Moves between two places put the client just after a partner (even options) or just before it.
    The partners are its near clients, the depot on its own route, and the node `extra`.
    """
    kind, size, other_size = NEIGHBOURHOODS[hood, 0], NEIGHBOURHOODS[hood, 1], NEIGHBOURHOODS[hood, 2]
    previous, start = nodes[client].previous, nodes[client].start
    if kind in (PERMUTE, REVERSE):
        return previous, _walk(nodes, previous, size), option, 0
    slot, before, width = option >> 1, option & 1, near.shape[1]
    partner = near[client, slot] if slot < width else start + before if slot == width else extra
    if partner == NONE:
        return NO_MOVE
    here, there = (client, nodes[partner].previous) if before else (previous, partner)
    other_start = nodes[partner].start
    if kind == EXCHANGE and before:
        return _walk(nodes, here, -size), here, _walk(nodes, there, -other_size), there
    if kind == EXCHANGE:
        return here, _walk(nodes, here, size), there, _walk(nodes, there, other_size)
    if kind == TAILS and start != other_start:
        return here, nodes[start + 1].previous, there, nodes[other_start + 1].previous
    if kind == TWO_OPT and start == other_start:
        here = previous if before else client
        span = nodes[there].position - nodes[here].position
        if abs(span) > 1:
            return (here, there, 0, 0) if span > 0 else (there, here, 0, 0)
    return NO_MOVE


@inline
def _window(nodes: np.ndarray, a: int) -> tuple[int, int, int, int]:
    first = nodes[a].next
    second = nodes[first].next
    third = nodes[second].next
    return first, second, third, nodes[third].next


@inline
def _splice_cost(nodes: np.ndarray, distance: np.ndarray, a: int, x: int, b: int, y: int) -> float:
    """The legs that join stretch (b, y) in where stretch (a, x) is."""
    if b == y:
        return _leg(nodes, distance, a, nodes[x].next)
    return _leg(nodes, distance, a, nodes[b].next) + _leg(nodes, distance, y, nodes[x].next)


@inline
def move_cost(nodes: np.ndarray, distance: np.ndarray, tally: Tally, hood: int, move: Move) -> float:
    """The change in distance and in penalty for overload; infinite for a move that is not allowed."""
    a, x, b, y = move
    if a == NONE or x == NONE or b == NONE or y == NONE:
        return np.inf
    kind, first, after = NEIGHBOURHOODS[hood, 0], nodes[a].next, nodes[x].next
    change = nodes[a].forward - nodes[after].forward
    if kind == PERMUTE:
        window = _window(nodes, a)
        for at in range(NEIGHBOURHOODS[hood, 1]):
            change += _leg(nodes, distance, a, window[ORDERS[b, at]])
            a = window[ORDERS[b, at]]
        return change + _leg(nodes, distance, a, after)
    if kind in (REVERSE, TWO_OPT):
        change += nodes[x].backward - nodes[first].backward
        return change + _leg(nodes, distance, a, x) + _leg(nodes, distance, first, after)
    change = _splice_cost(nodes, distance, a, x, b, y) - _splice_cost(nodes, distance, a, x, a, x)
    change += _splice_cost(nodes, distance, b, y, a, x) - _splice_cost(nodes, distance, b, y, b, y)
    if nodes[a].start == nodes[b].start:
        apart = nodes[x].position < nodes[b].position or nodes[y].position < nodes[a].position
        return change if apart else np.inf
    empties_one = b == y and nodes[a].place == 0 and nodes[after].place == 0
    empties_other = a == x and nodes[b].place == 0 and nodes[nodes[y].next].place == 0
    if tally.keep_routes and (empties_one or empties_other):
        return np.inf
    shift = (nodes[x].load - nodes[a].load) - (nodes[y].load - nodes[b].load)
    over, other = nodes[nodes[a].start + 1].load - tally.limit, nodes[nodes[b].start + 1].load - tally.limit
    excess = (max(over - shift, 0.0) - max(over, 0.0)) + (max(other + shift, 0.0) - max(other, 0.0))
    return change + tally.penalty * excess


@kernel
def refresh(nodes: np.ndarray, distance: np.ndarray, start: int) -> None:
    """Work out all else about a route from its `next` links."""
    node = start
    nodes[start].changed = 1
    while node != start + 1:
        head = nodes[node].next
        last, this = nodes[node], nodes[head]
        this.previous, this.start, this.position = node, start, last.position + 1
        this.load = last.load + this.demand
        this.forward = last.forward + distance[last.place, this.place]
        this.backward = last.backward + distance[this.place, last.place]
        node = head


@inline
def _wake(nodes: np.ndarray, awake: np.ndarray, tally: Tally, node: int, hoods: int) -> None:
    if nodes[node].place != 0:
        if nodes[node].unsearched == 0:
            awake[tally.awake] = node
            tally.awake += 1
        nodes[node].unsearched |= hoods


@inner
def apply_move(arrays: Arrays, tally: Tally, hood: int, move: Move) -> None:
    """Make a move, and wake the clients from which the descent may now find a better one."""
    nodes, distance, _, awake = arrays
    a, x, b, y = move
    kind, first, after = NEIGHBOURHOODS[hood, 0], nodes[a].next, nodes[x].next
    for node in (a, first, x, after):
        _wake(nodes, awake, tally, node, EVERY)
    starts = nodes[a].start, nodes[b if kind in (EXCHANGE, TAILS) else a].start
    if kind == PERMUTE:
        window = _window(nodes, a)
        for at in range(NEIGHBOURHOODS[hood, 1]):
            nodes[a].next = window[ORDERS[b, at]]
            a = nodes[a].next
            _wake(nodes, awake, tally, a, EVERY)
        nodes[a].next = after
    elif kind in (REVERSE, TWO_OPT):
        nodes[a].next, nodes[first].next = x, after
        while x != first:
            nodes[x].next = nodes[x].previous
            x = nodes[x].previous
    else:
        other_first, other_after = nodes[b].next, nodes[y].next
        for node in (b, other_first, y, other_after):
            _wake(nodes, awake, tally, node, EVERY)
        nodes[x].next, nodes[y].next = other_after, after
        nodes[a].next = after if b == y else other_first
        nodes[b].next = other_after if a == x else first
    for start in starts:
        load_before = nodes[start + 1].load
        refresh(nodes, distance, start)
        if starts[0] != starts[1] and nodes[start + 1].load > max(load_before, tally.limit):
            node = nodes[start].next
            while node != start + 1:
                _wake(nodes, awake, tally, node, UNLOADING)
                node = nodes[node].next


@inline
def _empty_route(nodes: np.ndarray, tally: Tally) -> int:
    if not tally.keep_routes:
        for start in range(len(nodes) - 2, tally.first_start - 1, -2):
            if nodes[start].next == start + 1:
                return start
    return NONE


@inner
def _descend(arrays: Arrays, tally: Tally) -> int:
    """Make the best move of the first neighbourhood that has a better one. Returns the work done."""
    nodes, distance, near, awake = arrays
    spare, work = _empty_route(nodes, tally), 0
    for hood in range(COUNT):
        best_change, best_move, still_awake = 0.0, NO_MOVE, 0
        options = option_count(near, hood)
        for at in range(tally.awake):
            client = awake[at]
            if nodes[client].unsearched >> hood & 1:
                nodes[client].unsearched ^= 1 << hood
                work += options
                for option in range(options):
                    move = move_at(nodes, near, hood, client, option, spare)
                    change = move_cost(nodes, distance, tally, hood, move)
                    if change < -tally.epsilon:
                        nodes[client].unsearched |= 1 << hood
                        if change < best_change:
                            best_change, best_move = change, move
            if nodes[client].unsearched:
                awake[still_awake] = client
                still_awake += 1
        tally.awake = still_awake
        if best_change < 0:
            apply_move(arrays, tally, hood, best_move)
            break
    return work + len(nodes) // 16


@inner
def _settle(nodes: np.ndarray, distance: np.ndarray, tally: Tally, chance: float) -> None:
    """After a descent: note a new best, keep the result or go back, and steer the penalty."""
    cost = excess = 0.0
    for end in range(tally.first_start + 1, len(nodes), 2):
        cost += nodes[end].forward
        excess += max(nodes[end].load - tally.limit, 0.0)
    if excess == 0 and cost < tally.best_cost:
        tally.best_cost = cost
        for node in range(len(nodes)):
            nodes[node].best_next = nodes[node].next
    change = cost - tally.kept_cost + tally.penalty * (excess - tally.kept_excess)
    keep = change < -tally.temperature * np.log(1 - chance)
    if keep:
        tally.kept_cost, tally.kept_excess = cost, excess
    tally.shake_from = 0 if change < -tally.epsilon else (tally.shake_from + 1) % COUNT
    penalty = tally.penalty * PENALTY_STEP if excess > 0 else tally.penalty / PENALTY_STEP
    tally.penalty = min(max(penalty, tally.least_penalty), tally.most_penalty)
    for start in range(tally.first_start, len(nodes), 2):
        if nodes[start].changed:
            node = start
            while node != start + 1:
                following = nodes[node].next if keep else nodes[node].kept_next
                nodes[node].next = nodes[node].kept_next = following
                node = following
            refresh(nodes, distance, start)
            nodes[start].changed = 0


@kernel
def _shake(arrays: Arrays, tally: Tally, rng: np.random.Generator) -> None:
    """A random move from the neighbourhood whose turn it is, then a few from any, close by."""
    nodes, distance, near, _ = arrays
    clients, hood = tally.first_start - 1, tally.shake_from
    client, moves = 1 + int(rng.random() * clients), 1 + int(rng.random() * MOST_SHAKE_MOVES)
    for _ in range(8 * moves):
        options = option_count(near, hood)
        option = options - 1 if rng.random() < FAR_SHAKE_CHANCE else int(rng.random() * options)
        anywhere = nodes[1 + int(rng.random() * (len(nodes) - 1))]
        move = move_at(nodes, near, hood, client, option, nodes[anywhere.next].previous)
        if move_cost(nodes, distance, tally, hood, move) < np.inf:
            apply_move(arrays, tally, hood, move)
            moves -= 1
            if moves == 0:
                break
        hood = int(rng.random() * COUNT)
        client = near[client, int(rng.random() * near.shape[1])]


@kernel
def advance(arrays: Arrays, tally: Tally, rng: np.random.Generator, last_iteration: int, work: int) -> None:
    """Search on for about this many move costings, so that the caller can watch the clock."""
    while work > 0 and tally.iterations <= last_iteration:
        work -= _descend(arrays, tally) + 1
        if tally.awake == 0:
            _settle(arrays.nodes, arrays.distance, tally, rng.random())
            _shake(arrays, tally, rng)
            tally.iterations += 1
