"""Check routes against a CVRPLIB file. Neither the reading nor the arithmetic is the solvers' own."""

import math
from itertools import pairwise
from pathlib import Path

import vrplib


class WrongSolution(Exception):
    pass


def check_routes(
    path: Path, routes: list[list[int]], cost: float | None, vehicles: int | None = None
) -> None:
    """Raises WrongSolution unless the routes are feasible and cost what is claimed."""
    instance = vrplib.read_instance(path, compute_edge_weights=False)
    (depot,) = instance["depot"]
    node_of = [depot, *(node for node in range(instance["dimension"]) if node != depot)]
    if sorted(client for stops in routes for client in stops) != list(range(1, len(node_of))):
        raise WrongSolution(f"{path}: not every client is visited exactly once")
    if not all(routes) or vehicles not in (None, len(routes)):
        raise WrongSolution(f"{path}: an empty route, or {len(routes)} routes for {vehicles} vehicles")
    true_cost = 0.0
    for stops in routes:
        tour = [node_of[client] for client in (0, *stops, 0)]
        if sum(instance["demand"][node] for node in tour) > instance["capacity"]:
            raise WrongSolution(f"{path}: route {stops} is overloaded")
        true_cost += sum(_leg(instance, tail, head) for tail, head in pairwise(tour))
    if cost is None or not math.isclose(cost, true_cost, rel_tol=1e-12):
        raise WrongSolution(f"{path}: the routes cost {true_cost}, not {cost}")


def _leg(instance: dict, tail: int, head: int) -> float:
    if instance["edge_weight_type"] == "EXPLICIT":
        return instance["edge_weight"][tail][head]
    return math.floor(math.dist(instance["node_coord"][tail], instance["node_coord"][head]) + 0.5)
