"""The relaxation, and the search for its best prices.

The rows that serve each customer once are priced instead of kept. Each facility then packs the customers
that pay more than their links cost, and one more knapsack chooses the facilities: enough of them to hold
all the demand or, under a cap, at most p.
"""

import numpy as np

from planning.selection.lagrangian.knapsack import pack, put
from planning.support.jit import inner, kernel, wide

FREE, OPEN, CLOSED = 0, 1, 2


def _record(floats: str, integers: str) -> np.dtype:
    return np.dtype([(name, float) for name in floats.split()] + [(name, "i8") for name in integers.split()])


# A share is a running mean of the relaxation's choices, and so close to a fractional solution.
LINK = _record("cost demand share", "customer taken")
# packed, fractional and room_price come from its knapsack; size is its weight in the choice of facilities.
SITE = _record(
    "cost room size packed fractional room_price share if_open if_closed", "first end state chosen filled"
)
CUSTOMER = _record("price best_price waiting unserved direction", "")
# spare is p under a cap, and otherwise minus the demand. pull is the newest choice's weight in the shares.
RUN = _record("paid spare target cutoff bound step decay pull", "capped iterations work")

_MOST_PROBED = 200
_ROUNDING = 1e-13


@inner
def _estimate(site: np.void, links: np.ndarray, customers: np.ndarray) -> None:
    """Bounds the facility's knapsack from above, by its last price of room."""
    total = site["room_price"] * site["room"]
    for k in range(site["first"], site["end"]):
        link = links[k]
        profit = customers[link["customer"]]["price"] - link["cost"]
        total += max(0.0, profit - site["room_price"] * link["demand"])
    site["packed"] = site["fractional"] = total


@inner
def _fill(
    site: np.void, links: np.ndarray, customers: np.ndarray, items: np.ndarray, states: np.ndarray
) -> int:
    """Solves the facility's knapsack, and returns the work done."""
    count = wide(0)
    for k in range(site["first"], site["end"]):
        link = links[k]
        link["taken"] = 0
        profit = customers[link["customer"]]["price"] - link["cost"]
        put(items, count, k, profit, link["demand"])
        count += profit > 0
    site["packed"], site["fractional"], site["room_price"], work = pack(items, count, site["room"], states)
    for place in range(count):
        links[items[place]["owner"]]["taken"] = items[place]["taken"]
    site["filled"] = 1
    return work


@inner
def _choose(run: np.void, sites: np.ndarray, items: np.ndarray, states: np.ndarray) -> float:
    """The least net cost of the facilities. The knapsack closes them or, under a cap, opens them."""
    total, room, count = 0.0, run["spare"], wide(0)
    sign = -1.0 if run["capped"] else 1.0
    for j in range(len(sites)):
        site = sites[j]
        net = site["cost"] - site["packed"]
        site["chosen"] = site["state"] == OPEN or (site["state"] == FREE and not run["capped"])
        if site["chosen"]:
            total, room = total + net, room + sign * site["size"]
        if site["state"] == FREE and sign * net > 0:
            put(items, count, j, sign * net, site["size"])
            count += 1
    if room < 0:
        return np.inf
    gain, _, _, work = pack(items, count, room, states)
    run["work"] += work
    for place in range(count):
        sites[items[place]["owner"]]["chosen"] ^= items[place]["taken"]
    return total - gain


@inner
def _relax(
    run: np.void,
    links: np.ndarray,
    sites: np.ndarray,
    customers: np.ndarray,
    items: np.ndarray,
    states: np.ndarray,
) -> float:
    """As `_choose`, at new prices. Only the facilities that get chosen need more than an estimate."""
    run["work"] += len(links) + 4 * len(customers)
    for j in range(len(sites)):
        sites[j]["filled"] = 0
        if not sites[j]["chosen"]:
            _estimate(sites[j], links, customers)
    total, is_stale = 0.0, True
    while True:
        for j in range(len(sites)):
            if sites[j]["chosen"] and not sites[j]["filled"]:
                run["work"] += _fill(sites[j], links, customers, items, states)
                is_stale = True
        if not is_stale:
            return total
        total, is_stale = _choose(run, sites, items, states), False


@inner
def _income(run: np.void, sites: np.ndarray, customers: np.ndarray) -> float:
    """The part of the bound that no choice changes, less an allowance for rounding."""
    total = size = run["paid"]
    for i in range(len(customers)):
        total += customers[i]["price"] * customers[i]["waiting"]
        size += abs(customers[i]["price"]) * customers[i]["waiting"]
    for j in range(len(sites)):
        size += sites[j]["fractional"] + (sites[j]["cost"] if sites[j]["state"] != CLOSED else 0.0)
    return total - _ROUNDING * size


@inner
def _blend(links: np.ndarray, sites: np.ndarray, customers: np.ndarray, pull: float) -> tuple[float, float]:
    """Blends the choices into the shares. Returns the squared lengths of the subgradient and its mean."""
    for i in range(len(customers)):
        customers[i]["unserved"] = customers[i]["waiting"]
    for j in range(len(sites)):
        site = sites[j]
        has_shares = site["chosen"] or site["share"] > 0
        site["share"] += pull * (site["chosen"] - site["share"])
        for k in range(site["first"], site["end"] if has_shares else 0):
            link = links[k]
            used = link["taken"] & site["chosen"]
            link["share"] += pull * (used - link["share"])
            if used:
                customers[link["customer"]]["unserved"] -= 1.0
    newest = mean = 0.0
    for i in range(len(customers)):
        customer = customers[i]
        customer["direction"] += pull * (customer["unserved"] - customer["direction"])
        newest += customer["unserved"] * customer["unserved"]
        mean += customer["direction"] * customer["direction"]
    return newest, mean


@inner
def _probe(run: np.void, sites: np.ndarray, items: np.ndarray, states: np.ndarray, income: float) -> None:
    """The bound with each facility open, and with it closed."""
    bound, unlinked, free = income + _choose(run, sites, items, states), income, 0
    for j in range(len(sites)):
        net = sites[j]["cost"] - sites[j]["packed"]
        free += sites[j]["state"] == FREE
        if sites[j]["state"] == OPEN or (sites[j]["state"] == FREE and net < 0):
            unlinked += net
    for j in range(len(sites)):
        site = sites[j]
        site["if_open"] = site["if_closed"] = bound
        if site["state"] == FREE and free <= _MOST_PROBED:
            site["state"] = OPEN
            site["if_open"] = income + _choose(run, sites, items, states)
            site["state"] = CLOSED
            site["if_closed"] = income + _choose(run, sites, items, states)
            site["state"] = FREE
        elif site["state"] == FREE:
            site["if_open"] = unlinked + max(0.0, site["cost"] - site["packed"])
            site["if_closed"] = unlinked + max(0.0, site["packed"] - site["cost"])
    _choose(run, sites, items, states)


@kernel
def ascend(
    run: np.void,
    links: np.ndarray,
    sites: np.ndarray,
    customers: np.ndarray,
    items: np.ndarray,
    states: np.ndarray,
    most_work: int,
) -> None:
    """Barahona and Anbil's volume algorithm (2000). It leaves the records as they are at the best prices."""
    run["bound"] = -np.inf
    for iteration in range(run["iterations"]):
        bound = _relax(run, links, sites, customers, items, states) + _income(run, sites, customers)
        newest, mean = _blend(links, sites, customers, max(run["pull"], 1 / (1 + iteration)))
        if bound > run["bound"]:
            run["bound"], run["step"] = bound, min(2.0, run["step"] * 1.15)
            for i in range(len(customers)):
                customers[i]["best_price"] = customers[i]["price"]
        else:
            run["step"] *= run["decay"]
        if newest == 0:  # everyone is served once, so the shares become this solution
            _blend(links, sites, customers, 1.0)
        if newest == 0 or bound >= run["cutoff"] or run["work"] > most_work:
            break
        length = run["step"] * abs(run["target"] - run["bound"]) / max(mean, 0.01)
        for i in range(len(customers)):
            customers[i]["price"] = customers[i]["best_price"] + length * customers[i]["direction"]
    for i in range(len(customers)):
        customers[i]["price"] = customers[i]["best_price"]
    if run["bound"] < run["cutoff"]:
        for j in range(len(sites)):
            _fill(sites[j], links, customers, items, states)
        _probe(run, sites, items, states, _income(run, sites, customers))
