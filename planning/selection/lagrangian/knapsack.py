"""0-1 knapsacks with real weights, by dynamic programming outwards from the greedy solution's edge.

The method is Pisinger's (1997). Nothing is rounded, and a search that is cut short returns an upper bound.
"""

import numpy as np

from planning.support.jit import inline, inner, record, wide

ITEM = record(profit=float, weight=float, ratio=float, owner=int, taken=int, by_ratio=int, by_bit=int)
# A packing: the greedy one with some items flipped, in or out.
STATE = record(profit=float, weight=float, flips=int)
MOST_STATES = 3000
_MOST_FLIPS = 62


@inline
def put(items: np.ndarray, place: int, owner: int, profit: float, weight: float) -> None:
    item = items[place]
    item["owner"], item["profit"], item["weight"] = owner, profit, weight


@inner
def pack(items: np.ndarray, count: int, room: float, states: np.ndarray) -> tuple[float, float, float, int]:
    """Marks the best packing found of `count` items, whose profits are positive, as taken.

    Returns an upper bound on the profit, the fractional bound, its price of room, and the work done.
    """
    profit = weight = 0.0
    for place in range(count):
        items[place]["taken"] = 1
        profit += items[place]["profit"]
        weight += items[place]["weight"]
    if weight <= room:
        return profit, profit, 0.0, count
    _sort(items, count)
    profit = weight = 0.0
    edge = count
    for rank in range(count):
        item = items[items[rank]["by_ratio"]]
        if rank < edge and weight + item["weight"] <= room:
            profit += item["profit"]
            weight += item["weight"]
        else:
            edge = min(edge, rank)
            item["taken"] = 0
    price = _ratio(items, count, edge)
    first = states[0, 0]
    first["profit"], first["weight"], first["flips"] = profit, weight, 0
    fractional = profit + price * (room - weight)
    bound, work = _search(items, count, edge, room, fractional, states)
    return bound, fractional, price, work + 8 * count


@inner
def _sort(items: np.ndarray, count: int) -> None:
    """Shell sort, by falling ratio of profit to weight."""
    for place in range(count):
        item = items[place]
        item["by_ratio"], item["ratio"] = place, item["profit"] / max(item["weight"], 1e-150)
    stride = count // 4 + 1
    while stride:
        for rank in range(stride, count):
            moved, hole = items[rank]["by_ratio"], rank
            while hole >= stride and items[items[hole - stride]["by_ratio"]]["ratio"] < items[moved]["ratio"]:
                items[hole]["by_ratio"] = items[hole - stride]["by_ratio"]
                hole -= stride
            items[hole]["by_ratio"] = moved
        stride = (stride + 1) // 3


@inline
def _ratio(items: np.ndarray, count: int, rank: int) -> float:
    if rank < 0:
        return np.inf
    return items[items[rank]["by_ratio"]]["ratio"] if rank < count else 0.0


@inner
def _search(
    items: np.ndarray, count: int, edge: int, room: float, fractional: float, states: np.ndarray
) -> tuple[float, int]:
    """Flips items on either side of the edge in turn, and keeps the packings that may yet be best."""
    price, best, best_flips = _ratio(items, count, edge), states[0, 0]["profit"], 0
    low, high, size, bits, work, upper_bound = edge - 1, edge, wide(1), wide(0), 0, fractional
    while size and (low >= 0 or high < count) and bits < _MOST_FLIPS and work < MOST_STATES:
        if low < 0 or (high < count and high - edge < edge - low):
            place, sign, high = items[high]["by_ratio"], 1.0, high + 1
        else:
            place, sign, low = items[low]["by_ratio"], -1.0, low - 1
        profit, weight = sign * items[place]["profit"], sign * items[place]["weight"]
        if fractional - abs(profit - price * weight) <= best:
            continue
        items[bits]["by_bit"] = place
        old, new = bits & 1, 1 - (bits & 1)
        gain, loss = _ratio(items, count, high), _ratio(items, count, low)
        plain = flipped = kept = 0
        richest = upper_bound = -np.inf
        while plain < size or flipped < size:  # a merge, by rising weight
            a, b = states[old, plain], states[old, flipped]
            if flipped == size or (plain < size and a["weight"] <= b["weight"] + weight):
                value, load, flips = a["profit"], a["weight"], a["flips"]
                plain += 1
            else:
                value, load, flips = b["profit"] + profit, b["weight"] + weight, b["flips"] | 1 << bits
                flipped += 1
            if value > richest:
                richest = value
                if load <= room and value > best:
                    best, best_flips = value, flips
                reach = value + (room - load) * (gain if load <= room else loss)
                if reach > best:
                    state = states[new, kept]
                    state["profit"], state["weight"], state["flips"] = value, load, flips
                    kept, upper_bound = kept + 1, max(upper_bound, reach)
        size, bits, work = kept, bits + 1, work + kept
    for bit in range(bits):
        items[items[bit]["by_bit"]]["taken"] ^= best_flips >> bit & 1
    return (max(best, upper_bound) if low >= 0 or high < count else best), 6 * work
