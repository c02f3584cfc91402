"""The most that a UAV can earn on a walk: a dynamic programme over nodes, ticks and battery levels.

An arc mostly ends between two ticks. What can be earned from there on is convex in the time, so the
straight line between those ticks does not fall short of it.

These loops take most of the bound's time. Their indices are unsigned, which spares a test for each.
"""

from typing import Any, NamedTuple

import numpy as np

from planning.support.jit import inline, inner, kernel, record

ARC = record(
    target=np.uint32,  # a node
    pay=np.uint32,  # a column of the pay table
    fraction=np.float32,  # of one more tick
    ticks=np.uint16,  # the whole ticks that it takes
    levels=np.uint16,  # of the battery that it takes
)
_ROUNDING = 12 * 2.0**-24  # for each tick: a stop and a swap round a float32 at most twelve times


class WalkGraph(NamedTuple):
    """The depots come first and the starts last. An arc of no whole ticks leads to an earlier node."""

    arcs: np.ndarray  # of ARC; each node's are sorted by time
    ends: np.ndarray  # (nodes + 1,), of each node's arcs
    depots: int
    uavs: np.ndarray  # (starts,), how many share each


class WalkTables(NamedTuple):
    """All of float32. A gain is the most that is still to be earned from a node on; the last tick's are 0."""

    pay: np.ndarray  # (ticks + 1, columns), what an arc earns if it ends then; falling and convex
    gain: np.ndarray  # (ticks + 1, nodes * levels)
    top_gain: np.ndarray  # (ticks + 1, nodes), at the highest level
    levels: int


def empty_tables(graph: WalkGraph, ticks: int, columns: int, levels: int) -> WalkTables:
    nodes = len(graph.ends) - 1
    pay, gain, top_gain = (
        np.zeros((ticks + 1, width), np.float32) for width in (columns, nodes * levels, nodes)
    )
    return WalkTables(pay, gain, top_gain, levels)


def most_earned(graph: WalkGraph, pay: np.ndarray, tables: WalkTables) -> float:
    """Fills in the tables, and returns no less than all the UAVs can earn together.

    `pay` is (columns, periods + 1), and runs straight from the start of one period to that of the next.
    """
    _fill_pay(pay, tables.pay)
    _fill_gains(graph, tables)
    largest = float(tables.top_gain[0].max() + tables.pay[0].max() - tables.pay[-1].min())
    earned = tables.top_gain[0, -len(graph.uavs) :].astype(float) + _ROUNDING * len(tables.pay) * largest
    return float(earned @ graph.uavs)


@kernel
def _fill_pay(by_period: np.ndarray, by_tick: np.ndarray) -> None:
    """Interpolates the pay for each tick, a few columns at a time so as to stay in the processor's cache."""
    periods, ticks = by_period.shape[1] - 1, len(by_tick) - 1
    for first in range(0, len(by_period), 128):
        for tick in range(ticks + 1):
            period = min(tick * periods // ticks, periods - 1)
            late = tick * periods / ticks - period
            source = by_period[first:, period:]
            row = by_tick[tick, first:]
            for column in range(min(128, len(row))):
                row[column] = source[column, 0] + late * (source[column, 1] - source[column, 0])


@kernel
def _fill_gains(graph: WalkGraph, tables: WalkTables) -> None:
    nodes, levels = len(graph.ends) - 1, tables.levels
    best, barrier = np.empty(levels, np.float32), np.empty(2 * levels, np.float32)
    for level in range(2 * levels):
        barrier[level] = -np.inf if level < levels else 0.0
    for tick in range(len(tables.pay) - 2, -1, -1):
        for node in range(nodes - len(graph.uavs) if tick else nodes):
            arcs = graph.arcs[graph.ends[node] : graph.ends[node + 1]]
            if levels == 1 or node < graph.depots:
                gain = _best_offer(arcs, tick, tables)
                for level in range(levels):
                    best[level] = gain
            else:
                _best_offers(arcs, tick, tables, barrier, best)
            tables.top_gain[tick, node] = best[levels - 1]
            gains = tables.gain[tick, node * levels :]
            for level in range(levels):
                gains[level] = best[level]


@inline
def _between(table: np.ndarray, tick: int, column: int, fraction: float) -> float:
    early = table[np.uint64(tick), np.uint64(column)]
    return early + fraction * (table[np.uint64(tick + 1), np.uint64(column)] - early)


@inline
def offer(arc: np.void, then: int, level: int, tables: WalkTables) -> float:
    """What the arc and the best walk after it earn from this level, if its whole ticks end at `then`."""
    earned = _between(tables.pay, then, arc["pay"], arc["fraction"])
    column = arc["target"] * tables.levels + level - arc["levels"]
    return earned + _between(tables.gain, then, column, arc["fraction"])


@inline
def top_offer(arc: np.void, then: int, tables: WalkTables) -> float:
    """The same if the arc ended at the highest level. It is quicker to look up, and never less."""
    earned = _between(tables.pay, then, arc["pay"], arc["fraction"])
    return earned + _between(tables.top_gain, then, arc["target"], arc["fraction"])


@inner
def _best_offer(arcs: np.ndarray, tick: int, tables: WalkTables) -> float:
    """The most that any of these arcs offers to a full battery."""
    best: Any = np.float32(0)
    top = tables.levels - 1
    for index in range(len(arcs)):
        arc = arcs[index]
        then = tick + arc["ticks"]
        if then >= len(tables.pay) - 1:
            break
        offered = offer(arc, then, top, tables) if top else top_offer(arc, then, tables)
        best = offered if offered > best else best
    return best


@inner
def _best_offers(
    arcs: np.ndarray, tick: int, tables: WalkTables, barrier: np.ndarray, best: np.ndarray
) -> None:
    """Puts in `best` the most that any of these arcs offers at each level."""
    for level in range(tables.levels):
        best[level] = 0.0
    for index in range(len(arcs)):
        arc = arcs[index]
        then = tick + arc["ticks"]
        if then >= len(tables.pay) - 1:
            break
        if top_offer(arc, then, tables) > best[arc["levels"]]:
            _raise_to_offers(arc, then, tables, barrier, best)


@inline
def _raise_to_offers(
    arc: np.void, then: int, tables: WalkTables, barrier: np.ndarray, best: np.ndarray
) -> None:
    """Raises `best` to the arc's offers. `barrier` rules out low levels, so that the loop is vectorised."""
    levels, fraction = tables.levels, arc["fraction"]
    earned = _between(tables.pay, then, arc["pay"], fraction)
    first, bar = np.uint64(arc["target"] * levels - arc["levels"]), np.uint64(levels - arc["levels"])
    early, late = tables.gain[np.uint64(then)], tables.gain[np.uint64(then + 1)]
    for level in range(levels):
        at = first + np.uint64(level)
        offered = earned + barrier[bar + np.uint64(level)] + early[at] + fraction * (late[at] - early[at])
        # Adding 0 keeps the compiler from making this a masked store, which some processors are slow at.
        best[level] = (offered if offered > best[level] else best[level]) + np.float32(0)
