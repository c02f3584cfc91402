"""Check solutions to generated instances from the coordinates, with none of the solvers' code."""

import math
from itertools import pairwise

import numpy as np

from benchmarks.checking import WrongSolution
from planning import RoutingResult, SelectionResult
from planning.instances.generator import Instance

_SLACK = 1 + 1e-9


def check_selection(instance: Instance, result: SelectionResult) -> None:
    hosts = result.assignment.tolist()
    if len(hosts) != len(instance.demand) or min(hosts) < 0 or sorted(set(hosts)) != result.open.tolist():
        raise WrongSolution("a device has no AP, or the open APs are not those in use")
    for ap in set(hosts):
        load = sum(demand for demand, host in zip(instance.demand, hosts, strict=True) if host == ap)
        if load > instance.capacity[ap] * _SLACK:
            raise WrongSolution(f"AP {ap} is overloaded")
    links = sum(math.dist(xy, instance.ap_xy[ap]) for xy, ap in zip(instance.device_xy, hosts, strict=True))
    _check_cost(links + sum(instance.reactivation[ap] for ap in set(hosts)), result.objective, result.bound)


def check_flights(
    xy: np.ndarray, load: np.ndarray, capacity: float, uavs: int, result: RoutingResult
) -> float:
    """Returns the cost. Row 0 of `xy` is the depot."""
    routes = result.routes
    if sorted(ap for stops in routes for ap in stops) != list(range(1, len(xy))):
        raise WrongSolution(f"not every AP is visited exactly once ({result.status}. {result.reason})")
    if len(routes) != uavs or not all(routes):
        raise WrongSolution(f"an empty route, or {len(routes)} routes for {uavs} UAVs")
    if any(sum(load[ap] for ap in stops) > capacity * _SLACK for stops in routes):
        raise WrongSolution("a route is overloaded")
    cost = sum(math.dist(xy[a], xy[b]) for stops in routes for a, b in pairwise([0, *stops, 0]))
    _check_cost(cost, result.cost, result.bound)
    return cost


def check_bounds(results: list[RoutingResult]) -> None:
    """No method's routes may cost less than another's bound."""
    cheapest = min(result.cost for result in results if result.cost is not None)
    if any((result.bound or 0.0) > cheapest * _SLACK for result in results):
        raise WrongSolution(f"a bound lies above routes that cost {cheapest}")


def _check_cost(cost: float, claimed: float | None, bound: float | None) -> None:
    if claimed is None or not math.isclose(cost, claimed, rel_tol=1e-9) or (bound or 0.0) > cost * _SLACK:
        raise WrongSolution(f"the solution costs {cost}, against a claim of {claimed} and a bound of {bound}")
