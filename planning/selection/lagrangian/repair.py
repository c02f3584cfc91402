"""From the relaxation's shares to a solution: annealing over a few links of each customer.

A facility may be overfilled on the way, for a fine that rises for as long as it stays so.
"""

import numpy as np

from planning.selection.lagrangian.relaxation import Relaxed
from planning.selection.problem import LinkGraph
from planning.support.jit import inline, inner, kernel, record, wide

_CHOICE = record(cost=float, customer=int, facility=int, seated=int)
_GUEST = record(demand=float, first=int, end=int, choice=int, seat=int, best=int)
_HOST = record(excess=float, fine=float, cost=float, first=int, count=int)

_MOST_CHOICES = 5
_MOST_MOVES = 4_000_000
_COOLING = 30.0


def repair(
    network: LinkGraph, relaxed: Relaxed, allowed: np.ndarray, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray | None, int]:
    """A solution on the `allowed` facilities, if one is found, and the work done."""
    kept = allowed[network.facility[relaxed.node.links]]
    links, share = relaxed.node.links[kept], relaxed.share[kept]
    customer, facility = network.customer[links], network.facility[links]
    counts = np.bincount(customer, minlength=len(network.demand))
    if not counts.all():
        return None, 0
    priced = network.cost[links] + relaxed.sites["room_price"][facility] * network.demand[customer]
    order = np.lexsort((priced, -np.round(share, 1), customer))
    rank = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    regrets = np.abs(priced[order[rank == 1]] - priced[order[np.flatnonzero(rank == 1) - 1]])
    scale = float(np.median(regrets[regrets > 0])) if regrets.any() else 1.0
    links = links[order[rank < _MOST_CHOICES]]
    choices, guests, hosts = _records(network, links)
    hosts["fine"] = relaxed.sites["room_price"] + scale / max(network.demand.mean(), 1e-150)
    movable = np.flatnonzero(counts[choices["customer"]] > 1)
    moves = min(len(movable), _MOST_MOVES // sweeps)
    heat = scale * 10 ** rng.uniform(-1.5, -0.5)
    _anneal(choices, guests, hosts, movable, sweeps, moves, heat, int(rng.integers(2**62)))
    used = np.zeros(len(network.cost), dtype=bool)
    used[links[guests["best"]]] = True
    holds = guests["best"][0] >= 0 and (network.load(used) <= network.most_load).all()
    return (used if holds and network.keeps_cap(used) else None), 15 * sweeps * moves + 50 * len(order)


def _records(network: LinkGraph, links: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    choices = np.zeros(len(links), _CHOICE)
    choices["cost"], choices["customer"] = network.cost[links], network.customer[links]
    choices["facility"] = network.facility[links]
    guests = np.zeros(len(network.demand), _GUEST)
    edges = np.searchsorted(choices["customer"], np.arange(len(guests) + 1))
    guests["first"], guests["end"] = edges[:-1], edges[1:]
    guests["demand"], guests["best"] = network.demand, -1
    hosts = np.zeros(len(network.capacity), _HOST)
    seats = np.bincount(choices["facility"], minlength=len(hosts))
    hosts["excess"], hosts["cost"] = -network.most_load, network.opening_cost
    hosts["first"] = np.cumsum(seats) - seats
    return choices, guests, hosts


@inline
def _next(seed: int) -> int:
    return wide(seed) * 6364136223846793005 + 1442695040888963407


@inline
def _uniform(seed: int) -> float:
    return (seed >> 24 & 2**40 - 1) / 2**40


@inline
def _opening(host: np.void, customers: int) -> float:
    """The facility's opening cost if it has just so many customers, and otherwise 0."""
    return host["cost"] if host["count"] == customers else 0.0


@inline
def _fine(host: np.void, load: float, more: float) -> float:
    """What `more` adds to the fine of a facility that has already taken on `load`."""
    return host["fine"] * (max(0.0, host["excess"] + load + more) - max(0.0, host["excess"] + load))


@inner
def _seat(choices: np.ndarray, guests: np.ndarray, hosts: np.ndarray, choice: int) -> tuple[float, int]:
    """Seats a customer. Returns the change in cost, and in the number of overfilled facilities."""
    guest, host = guests[choices[choice]["customer"]], hosts[choices[choice]["facility"]]
    guest["choice"], guest["seat"] = choice, host["first"] + host["count"]
    choices[guest["seat"]]["seated"] = choices[choice]["customer"]
    host["count"] += 1
    fitted = host["excess"] <= 0
    host["excess"] += guest["demand"]
    return choices[choice]["cost"] + _opening(host, 1), wide(fitted & (host["excess"] > 0))


@inner
def _move(choices: np.ndarray, guests: np.ndarray, hosts: np.ndarray, choice: int) -> tuple[float, int]:
    """As `_seat`, for a customer that has a seat already."""
    guest = guests[choices[choice]["customer"]]
    old = choices[guest["choice"]]
    host = hosts[old["facility"]]
    host["count"] -= 1
    last = choices[host["first"] + host["count"]]["seated"]
    choices[guest["seat"]]["seated"], guests[last]["seat"] = last, guest["seat"]
    overfilled = host["excess"] > 0
    host["excess"] -= guest["demand"]
    saved, eased = old["cost"] + _opening(host, 0), overfilled & (host["excess"] <= 0)
    cost, crowded = _seat(choices, guests, hosts, choice)
    return cost - saved, crowded - eased


@inner
def _try(
    choices: np.ndarray, guests: np.ndarray, hosts: np.ndarray, choice: int, draw: float, leeway: float
) -> tuple[float, int]:
    """Moves a customer if that costs less than `leeway`, alone or with another sent on to make room."""
    new = choices[choice]
    guest = guests[new["customer"]]
    old, demand = choices[guest["choice"]], guest["demand"]
    source, target = hosts[old["facility"]], hosts[new["facility"]]
    change = new["cost"] - old["cost"] + _fine(source, 0.0, -demand) + _fine(target, 0.0, demand)
    if change + _opening(target, 0) - _opening(source, 1) < leeway:
        return _move(choices, guests, hosts, choice)
    if target["count"] == 0 or target["excess"] + demand <= 0:
        return 0.0, 0
    other = guests[choices[target["first"] + wide(draw * target["count"])]["seated"]]
    change += _fine(target, demand, -other["demand"]) - choices[other["choice"]]["cost"]
    onward = wide(-1)
    for each in range(other["first"], other["end"]):
        host = hosts[choices[each]["facility"]]
        load = -demand if choices[each]["facility"] == old["facility"] else 0.0
        total = change + choices[each]["cost"] + _fine(host, load, other["demand"])
        total += _opening(host, 0)
        if total < leeway and each != other["choice"]:
            onward, leeway = each, total
    if onward < 0:
        return 0.0, 0
    cost, crowded = _move(choices, guests, hosts, choice)
    more_cost, more_crowded = _move(choices, guests, hosts, onward)
    return cost + more_cost, crowded + more_crowded


@kernel
def _anneal(
    choices: np.ndarray,
    guests: np.ndarray,
    hosts: np.ndarray,
    movable: np.ndarray,
    sweeps: int,
    moves: int,
    heat: float,
    seed: int,
) -> None:
    """Starts from each customer's first choice, and leaves the best solution that fits in `best`."""
    cost, crowded, best, cooling = 0.0, 0, np.inf, _COOLING ** (-1 / sweeps)
    for i in range(len(guests)):
        crowded += _seat(choices, guests, hosts, guests[i]["first"])[1]
    for _ in range(sweeps):
        for step in range(moves + 1):
            if crowded == 0 and cost < best:
                best = cost
                for i in range(len(guests)):
                    guests[i]["best"] = guests[i]["choice"]
            if step == moves:
                break
            seed = _next(seed)
            choice = movable[wide(_uniform(seed) * len(movable))]
            if guests[choices[choice]["customer"]]["choice"] != choice:
                draw, seed = _uniform(_next(seed)), _next(_next(seed))
                leeway = -heat * np.log(1.0 - _uniform(seed))
                more_cost, more_crowded = _try(choices, guests, hosts, choice, draw, leeway)
                cost, crowded = cost + more_cost, crowded + more_crowded
        heat *= cooling
        for j in range(len(hosts)):
            hosts[j]["fine"] *= 1.15 if hosts[j]["excess"] > 0 else (0.99 if crowded else 0.93)
