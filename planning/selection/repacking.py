"""Local search for where room is short: anneal towards more weight, then descend towards less cost.

A move takes a random link. Its customer moves onto the link's facility, alone or in exchange for one
who is there. The one who leaves takes the newcomer's old place, which may be no place.
"""

from typing import NamedTuple

import numpy as np

from planning.selection.problem import LinkGraph
from planning.support.deadline import Deadline
from planning.support.jit import kernel

_MOVES_PER_LINK = 3000
_MOST_MOVES = 20_000_000
_BATCHES = 200
_HOTTEST, _COLDEST = 0.1, 0.001


class _PackingArrays(NamedTuple):
    demand: np.ndarray  # (n,)
    weight: np.ndarray  # (n,)
    first_link: np.ndarray  # (n + 1,)
    customer: np.ndarray  # (L,)
    facility: np.ndarray  # (L,)
    cost: np.ndarray  # (L,)
    opening_cost: np.ndarray  # (m,)
    first_seat: np.ndarray  # (m,), where each facility's customers begin in `seated`
    seated: np.ndarray  # (L,)
    headcount: np.ndarray  # (m,)
    room: np.ndarray  # (m,)
    seat: np.ndarray  # (n,), index into `seated`
    link: np.ndarray  # (n,), -1 where unserved


def repack(network: LinkGraph, used: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Moves customers about to serve more weight. The result repeats, unless the deadline cuts in."""
    rng = np.random.default_rng(0)
    moves = min(_MOVES_PER_LINK * len(used), _MOST_MOVES) // _BATCHES
    packing, best = _packing(network, used), used
    for heat in np.geomspace(_HOTTEST, _COLDEST, _BATCHES):
        if deadline.expired or packing.link.min() >= 0:
            break
        _try_moves(packing, rng.random((moves, 3)), heat)
        best = network.better(_used(packing), best)
    packing = _packing(network, best)
    for _ in range(_BATCHES // 10):
        if not deadline.expired:
            _try_moves(packing, rng.random((moves, 3)), 0.0)
    return _used(packing)


def _packing(network: LinkGraph, used: np.ndarray) -> _PackingArrays:
    degree = np.bincount(network.facility, minlength=len(network.capacity))
    packing = _PackingArrays(
        *(network.demand, network.weight, network.first_link),
        *(network.customer, network.facility, network.cost, network.opening_cost),
        first_seat=np.cumsum(degree) - degree,
        seated=np.zeros_like(network.customer),
        headcount=np.zeros_like(degree),
        room=network.most_load,
        seat=np.zeros(len(network.demand), dtype=np.int64),
        link=np.full(len(network.demand), -1),
    )
    for link in np.flatnonzero(used).tolist():
        _move(packing, network.customer[link], link)
    return packing


def _used(packing: _PackingArrays) -> np.ndarray:
    used = np.zeros(len(packing.cost), dtype=bool)
    used[packing.link[packing.link >= 0]] = True
    return used


@kernel
def _move(p: _PackingArrays, customer: int, link: int) -> None:
    """Takes the customer off its facility, and puts it on `link`, if that is not -1."""
    if p.link[customer] >= 0:
        facility = p.facility[p.link[customer]]
        p.headcount[facility] -= 1
        p.room[facility] += p.demand[customer]
        last = p.seated[p.first_seat[facility] + p.headcount[facility]]
        p.seat[last] = p.seat[customer]
        p.seated[p.seat[last]] = last
    p.link[customer] = link
    if link >= 0:
        facility = p.facility[link]
        p.seat[customer] = p.first_seat[facility] + p.headcount[facility]
        p.seated[p.seat[customer]] = customer
        p.headcount[facility] += 1
        p.room[facility] -= p.demand[customer]


@kernel
def _find_link(facilities: np.ndarray, low: int, end: int, facility: int) -> int:
    """Bisects one customer's links for this facility; -1 where there is none."""
    link = low + int(np.searchsorted(facilities[low:end], facility))
    return link if link < end and facilities[link] == facility else -1


@kernel
def _gathers_room(room_from: float, room_to: float, load: float, allowance: float) -> bool:
    """Whether moving this load raises the sum of squared rooms: gathered room fits one more customer."""
    return load * (room_from - room_to + load) >= -allowance


@kernel
def _try_moves(p: _PackingArrays, draws: np.ndarray, heat: float) -> None:
    """Tries a move for each row of three uniform draws. At no heat, it keeps the weight and cuts the cost."""
    for step in range(len(draws)):
        link = int(draws[step, 0] * len(p.cost))
        customer, target = p.customer[link], p.facility[link]
        old, demand = p.link[customer], p.demand[customer]
        if old == link:
            continue
        source = p.facility[old] if old >= 0 else -1
        leeway = -heat * np.log(1.0 - draws[step, 2])
        allowance = leeway * demand * demand
        if demand <= p.room[target]:
            if old < 0:
                accept = True
            elif heat > 0:
                accept = _gathers_room(p.room[source], p.room[target], demand, allowance)
            else:
                saved = p.cost[old] + (p.opening_cost[source] if p.headcount[source] == 1 else 0.0)
                accept = p.cost[link] + (0.0 if p.headcount[target] else p.opening_cost[target]) < saved
            if accept:
                _move(p, customer, link)
                continue
        if p.headcount[target] == 0:
            continue
        other = p.seated[p.first_seat[target] + int(draws[step, 1] * p.headcount[target])]
        load = demand - p.demand[other]
        if load > p.room[target]:
            continue
        back, extra_cost = -1, p.cost[link] - p.cost[p.link[other]]
        if old < 0:
            # Priced at its weight, the room that a move takes up counts against it while the search is hot.
            gain = p.weight[customer] / p.weight[other] - 1.0
            crowding = min(0.9, 20 * heat) * load / max(demand, p.demand[other])
            if heat > 0:
                accept = gain - (crowding if gain else 10 * load / demand) >= -leeway
            else:
                accept = gain > 0 or (gain == 0 and extra_cost < 0)
        else:
            back = _find_link(p.facility, p.first_link[other], p.first_link[other + 1], source)
            if back < 0 or -load > p.room[source]:
                continue
            if heat > 0:
                accept = _gathers_room(p.room[source], p.room[target], load, allowance)
            else:
                accept = extra_cost + p.cost[back] < p.cost[old]
        if accept:
            _move(p, other, back)
            _move(p, customer, link)
