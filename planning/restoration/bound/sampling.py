"""Walks that earn nearly the most, drawn at random. They show the search for prices which are too high."""

import numpy as np

from planning.restoration.bound.walks import WalkGraph, WalkTables, offer, top_offer
from planning.support.jit import inline, inner, kernel, wide

WALKS = 24  # from a start with one UAV
_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # of Park and Miller's generator


@kernel
def count_visits(
    graph: WalkGraph,
    tables: WalkTables,
    tolerance: float,  # how far a step may fall short of the best
    seed: int,
    part_ends: np.ndarray,  # (columns + 1,), of each column's parts
    parts: np.ndarray,  # what makes up each column of pay
    counts: np.ndarray,  # (periods + 1, parts), is raised by how often the UAVs newly earn each part
) -> None:
    period_ticks = (len(tables.pay) - 1) // (len(counts) - 1)
    odds, state = np.empty(len(graph.ends)), np.empty(1, np.int64)
    state[0] = seed
    for start, uavs in enumerate(graph.uavs):
        walks = int(WALKS * uavs**0.5)
        for _ in range(walks):
            node, tick, level = len(graph.ends) - 1 - len(graph.uavs) + start, 0, tables.levels - 1
            while True:
                arcs = graph.arcs[graph.ends[node] : graph.ends[node + 1]]
                best = tables.gain[tick, node * tables.levels + level]
                index = _draw(arcs, tick, level, tables, best - tolerance, state, odds) if best > 0 else -1
                if index < 0:
                    break
                arc = arcs[index]
                node, tick = wide(arc["target"]), tick + arc["ticks"] + (_chance(state) < arc["fraction"])
                level = tables.levels - 1 if node < graph.depots else level - arc["levels"]
                period, late = tick // period_ticks, tick % period_ticks / period_ticks
                for part in parts[part_ends[arc["pay"]] : part_ends[arc["pay"] + 1]]:
                    counts[period, part] += (1 - late) * uavs / walks
                    if late:
                        counts[period + 1, part] += late * uavs / walks


@inline
def _chance(state: np.ndarray) -> float:
    state[0] = state[0] * _MULTIPLIER % _MODULUS
    return state[0] / _MODULUS


@inner
def _draw(
    arcs: np.ndarray,
    tick: int,
    level: int,
    tables: WalkTables,
    least: float,
    state: np.ndarray,
    odds: np.ndarray,
) -> int:
    """One of the arcs that offer more than `least`, the better far likelier; -1 if there is none."""
    total, count = 0.0, 0
    for index in range(len(arcs)):
        arc = arcs[index]
        then = tick + arc["ticks"]
        if then >= len(tables.pay) - 1:
            break
        if top_offer(arc, then, tables) > least and arc["levels"] <= level:
            total += max(0.0, offer(arc, then, level, tables) - least) ** 4
        odds[index] = total
        count += 1
    total *= _chance(state)
    for index in range(count):
        if odds[index] > total:
            return index
    return -1
