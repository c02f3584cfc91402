"""Whether K routes can hold the load, whatever the distances: bin packing.

Effort is counted in steps and not in seconds, so a question always gets the same answer.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planning.routing.problem import LOAD_TOLERANCE, checked_demand
from planning.support.checks import check_counts
from planning.support.errors import InputError

_REBALANCE_STEPS = 1_500
_REBALANCE_SAMPLE = 12
_EXACT_STEPS = 1_000_000


class Packing(NamedTuple):
    bin_of: np.ndarray | None  # for each item; None where no packing was found
    impossible: bool = False  # proved


def fewest_routes(demand: ArrayLike, capacity: float, at_least: int) -> int:
    """The smallest K >= at_least whose routes can hold the load.

    `route` finds a solution for this K, given at least K clients. Where a smaller K can be neither
    packed nor ruled out with bounded effort, it is passed over.
    """
    loads = checked_demand(demand, capacity)
    check_counts(at_least=at_least)
    if loads.max(initial=0) > capacity * (1 + LOAD_TOLERANCE):
        raise InputError(f"demand[{loads.argmax()}] is {loads.max():g}, above the capacity of {capacity:g}.")
    sizes, limit = np.sort(loads[loads > 0])[::-1], _limit(capacity)
    low = max(int(at_least), _lower_bound(sizes, limit), int(len(loads) > 1))
    high = max(low, int(_first_fit(sizes, limit).max(initial=-1)) + 1)
    while low < high:
        middle = (low + high) // 2
        if pack(loads, capacity, middle).bin_of is None:
            low = middle + 1
        else:
            high = middle
    return high


def pack(demand: np.ndarray, capacity: float, bins: int) -> Packing:
    """Items, none above the capacity, in at most this many bins."""
    order = np.argsort(-demand, kind="stable")[: np.count_nonzero(demand)]
    sizes, limit = demand[order], _limit(capacity)
    if _lower_bound(sizes, limit) > bins:
        return Packing(None, impossible=True)
    found: np.ndarray | None = _first_fit(sizes, limit)
    if found is not None and found.max(initial=-1) >= bins:
        starts = _level_fit(sizes, bins), found % bins
        tries = (_rebalance(sizes, limit, bins, start) for start in starts)
        found = next((packed for packed in tries if packed is not None), None)
    if found is None:
        found, impossible = _BinCompletion(sizes.tolist(), limit).solve(bins)
        if found is None:
            return Packing(None, impossible)
    bin_of = np.zeros(len(demand), int)
    bin_of[order] = found
    return Packing(bin_of)


def _limit(capacity: float) -> float:
    """The most that a bin holds. With half the tolerance, it passes as a route in any order of adding."""
    return min(capacity * (1 + LOAD_TOLERANCE / 2), 1e100)


def _lower_bound(sizes: np.ndarray, limit: float) -> int:
    """Martello and Toth's L2, and a count of how many of the largest items fit together. Sizes fall."""
    if len(sizes) == 0:
        return 0
    rising, total = sizes[::-1], np.append(0.0, np.cumsum(sizes))
    small = np.append(0.0, sizes[sizes <= limit / 2])
    alone = len(sizes) - np.searchsorted(rising, limit - small, side="right")
    counted = len(sizes) - np.searchsorted(rising, small, side="left")
    by_volume = (alone + (total[counted] - total[alone]) / limit).max()
    by_count = (np.arange(1, len(sizes) + 1) / np.floor(np.maximum(limit / sizes, 1) + 1e-9)).max()
    return max(1, math.ceil(max(by_volume, by_count) - 1e-9))


def _first_fit(sizes: np.ndarray, limit: float) -> np.ndarray:
    load, bin_of = np.zeros(len(sizes)), np.zeros(len(sizes), int)
    for item, size in enumerate(sizes):
        bin_of[item] = np.argmax(load[: item + 1] + size <= max(limit, size))
        load[bin_of[item]] += size
    return bin_of


def _level_fit(sizes: np.ndarray, bins: int) -> np.ndarray:
    """Each item in the emptiest bin, whether it fits or not."""
    load, bin_of = np.zeros(bins), np.zeros(len(sizes), int)
    for item, size in enumerate(sizes):
        bin_of[item] = load.argmin()
        load[bin_of[item]] += size
    return bin_of


def _rebalance(sizes: np.ndarray, limit: float, bins: int, bin_of: np.ndarray) -> np.ndarray | None:
    """Swap items out of overfull bins, under a short tabu."""
    rng = np.random.default_rng(0)
    # One item of size 0 stays in each bin: a swap with it is a plain move.
    items = len(sizes)
    size, home = np.append(sizes, np.zeros(bins)), np.append(bin_of, np.arange(bins))
    free_at = np.zeros(len(size))
    for step in range(min(_REBALANCE_STEPS, 3_000_000 // len(size))):
        over = np.bincount(home, size) - limit
        if over.max() <= 0:
            return home[:items]
        source = rng.choice(np.flatnonzero(over > 0))
        leaving = rng.permutation(np.flatnonzero(home[:items] == source))[:_REBALANCE_SAMPLE]
        shift = size[leaving, None] - size
        excess = np.maximum(over[source] - shift, 0) + np.maximum(over[home] + shift, 0)
        excess += rng.random(len(size)) * 1e-9 * limit - np.maximum(over[home], 0)
        excess[(shift == 0) | (home == source) | (free_at > step)] = np.inf
        row, other = np.unravel_index(excess.argmin(), excess.shape)
        home[leaving[row]], free_at[leaving[row]] = home[other], step + rng.integers(2, 8)
        if other < items:
            home[other] = source
    return None


class _BinCompletion:
    """The exact step: fill one bin at a time around the largest item left, within the room to spare."""

    def __init__(self, sizes: list[float], limit: float) -> None:
        self.sizes, self.limit, self.steps_left = sizes, limit, _EXACT_STEPS

    def solve(self, bins: int) -> Packing:
        bin_of = np.zeros(len(self.sizes), int)
        stack = [self._fillings(list(range(len(self.sizes))), bins)]
        while stack and self.steps_left > 0:
            filling = next(stack[-1], None)
            if filling is None:
                stack.pop()
                continue
            packed, left = filling
            bin_of[packed] = len(stack) - 1
            if not left:
                return Packing(bin_of)
            if len(stack) < bins:
                stack.append(self._fillings(left, bins - len(stack)))
        return Packing(None, impossible=self.steps_left > 0)

    def _fillings(self, items: list[int], bins: int) -> Iterator[tuple[list[int], list[int]]]:
        """Each way to fill the next bin, as the items in it and the items left."""
        sizes = [self.sizes[item] for item in items]
        negated = [-size for size in sizes]
        from_here = [*accumulate(reversed(sizes), initial=0.0)][::-1]
        spare = bins * self.limit * (1 + 1e-9) - from_here[0]
        chosen, rooms, place = [0], [max(0.0, self.limit - sizes[0])], 1
        while self.steps_left > 0:
            self.steps_left -= 1
            place = bisect_left(negated, -rooms[-1], place)
            if place < len(items) and rooms[-1] - from_here[place] <= spare:
                chosen.append(place)
                rooms.append(rooms[-1] - sizes[place])
                place += 1
                continue
            # A bin with room for the smallest item is no better than that bin with the item in it.
            if rooms[-1] <= spare and (chosen[-1] == len(items) - 1 or rooms[-1] < sizes[-1]):
                self.steps_left -= len(items) // 4
                packed = {items[at] for at in chosen}
                yield list(packed), [item for item in items if item not in packed]
            if len(chosen) == 1:
                return
            rooms.pop()
            # Go on with a strictly smaller item: an equal one would repeat the same fillings.
            place = bisect_left(negated, math.nextafter(negated[chosen.pop()], math.inf))
