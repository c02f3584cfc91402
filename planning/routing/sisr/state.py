"""The arrays that the search works on.

Each route is a ring of linked nodes. Clients keep their numbers, and after them comes one copy of the
depot for each route. Loads are whole numbers of a tiny unit, so that no sum of them drifts.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from planning.routing.problem import LOAD_TOLERANCE, Problem, Routes, linked_routes
from planning.support.jit import record

NODE = record(
    **dict.fromkeys(("next", "previous", "route"), np.uint32),
    place=np.uint32,  # its row in the distance matrix; 0 for a copy of the depot
    leg=float,  # the distance to the next node
    best_next=np.uint32,  # the best feasible solution
    stale=np.uint32,  # whether `next` may differ from `best_next`
)
ROUTE = record(load=np.int64, size=np.int32, ruined=np.int32)
REMOVAL = record(client=np.uint32, after=np.uint32, key=float)
TALLY = record(
    random=np.uint64,
    **dict.fromkeys(("limit", "least_excess", "excess", "iterations", "feasible_at"), np.int64),
    **dict.fromkeys(("removed", "ruined", "stale", "spare", "symmetric", "keep_routes", "hasty"), np.int64),
    **dict.fromkeys(("cost", "best_cost", "temperature", "longest_string", "strings"), float),
    **dict.fromkeys(("penalty", "penalty_step", "least_penalty", "most_penalty"), float),
)
Tally = Any  # one TALLY record

# From this size on, a repair is given up once it costs too much. That trusts the triangle inequality.
_HASTY_CLIENTS = 30
_TILE = 256


class SisrState(NamedTuple):
    distance: np.ndarray
    nearest: np.ndarray
    sweep: np.ndarray  # the clients, with near ones together
    demand: np.ndarray
    nodes: np.ndarray
    routes: np.ndarray
    removals: np.ndarray  # this iteration's, in the order made, so that they can be undone
    queue: np.ndarray  # the same, in the order of insertion
    ruined: np.ndarray  # the routes that they came from
    stale: np.ndarray  # the nodes marked as stale


def new_state(
    problem: Problem, nearest: np.ndarray, sweep: np.ndarray, start: Routes, seed: int
) -> tuple[SisrState, Tally]:
    clients, total = problem.clients, float(problem.demand.sum())
    slots = problem.vehicles or min(clients, len(start) + 4 + len(start) // 25)
    shift = 60 - math.frexp(total)[1]
    state = SisrState(
        problem.distance,
        nearest.astype(np.uint32),
        sweep.astype(np.uint32),
        np.rint(np.ldexp(problem.demand, shift)).astype(np.int64),
        np.zeros(clients + 1 + slots, NODE),
        np.zeros(slots, ROUTE),
        np.zeros(clients, REMOVAL),
        np.zeros(clients, REMOVAL),
        np.zeros(slots, np.uint32),
        np.zeros(clients + 1 + slots, np.uint32),
    )
    state.nodes["place"][: clients + 1] = np.arange(clients + 1)
    tally = np.zeros(1, TALLY)[0]
    tally["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    tally["limit"] = int(math.ldexp(min(problem.capacity * (1 + LOAD_TOLERANCE / 2), 2 * total), shift))
    tally["least_excess"] = state.demand.sum() // (50 * clients)
    tally["symmetric"], tally["keep_routes"] = _is_symmetric(problem.distance), problem.vehicles is not None
    tally["hasty"] = tally["symmetric"] and clients >= _HASTY_CLIENTS
    # About what the start pays in distance for a unit of load.
    fair_penalty = (problem.cost(start) or float(problem.distance.max()) or 1.0) / 2**60
    tally["least_penalty"], tally["most_penalty"] = fair_penalty / 100, fair_penalty * 1e4
    tally["penalty"] = 20 * fair_penalty
    begin_at(state, tally, start)
    return state, tally


def begin_at(state: SisrState, tally: Tally, routes: Routes) -> None:
    """Make these routes the current solution, and forget the best one."""
    nodes = state.nodes
    rings = [[len(state.demand) + slot] for slot in range(len(state.routes))]
    for ring, stops in zip(rings, routes, strict=False):
        ring += stops
    tails = np.array([node for ring in rings for node in ring])
    heads = np.array([node for ring in rings for node in (*ring[1:], ring[0])])
    sizes = np.array([len(ring) for ring in rings])
    nodes["next"][tails], nodes["best_next"][tails], nodes["previous"][heads] = heads, heads, tails
    nodes["route"][tails], nodes["stale"] = np.repeat(np.arange(len(rings)), sizes), 0
    nodes["leg"][tails] = state.distance[nodes["place"][tails], nodes["place"][heads]]
    state.routes["size"] = sizes - 1
    state.routes["load"] = np.add.reduceat(state.demand[nodes["place"][tails]], np.cumsum(sizes) - sizes)
    over = state.routes["load"] - tally["limit"]
    tally["excess"] = (over[over > 0] + tally["least_excess"]).sum()
    tally["cost"], tally["stale"], tally["feasible_at"] = nodes["leg"].sum(), 0, tally["iterations"]
    tally["best_cost"] = math.inf if tally["excess"] else tally["cost"]


def best_routes(state: SisrState, tally: Tally) -> Routes:
    """The best feasible solution since `begin_at`; empty if there was none."""
    following, nodes = state.nodes["best_next"].tolist(), len(state.demand)
    return linked_routes(following[nodes:], following, nodes - 1) if tally["best_cost"] < math.inf else []


def by_area(distance: np.ndarray, clients: np.ndarray) -> np.ndarray:
    """These clients with near ones together: halved again and again, between two that are far apart."""
    if len(clients) <= 8:
        return clients
    one_end = clients[distance[clients[0], clients].argmax()]
    other_end = clients[distance[one_end, clients].argmax()]
    across = distance[other_end, clients].astype(float) ** 2 - distance[one_end, clients].astype(float) ** 2
    halves = np.array_split(clients[np.argsort(across, kind="stable")], 2)
    return np.concatenate([by_area(distance, half) for half in halves])


def _is_symmetric(distance: np.ndarray) -> bool:
    """Compares the matrix with its mirror tile by tile, which needs no second matrix."""
    tiles = [slice(first, first + _TILE) for first in range(0, len(distance), _TILE)]
    return all(
        np.array_equal(distance[rows, columns], distance[columns, rows].T)
        for count, rows in enumerate(tiles, 1)
        for columns in tiles[:count]
    )
