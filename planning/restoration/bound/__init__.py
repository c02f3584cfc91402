"""A proved lower bound on the mean time offline, for any plan: with roaming, handovers or split devices."""

import numpy as np
from scipy import sparse

from planning.restoration.bound.ascent import ascend, horizon_s
from planning.restoration.bound.flights import flights_between, reachable, soonest_visit_s
from planning.restoration.bound.relaxation import Relaxation
from planning.restoration.bound.zones import Groups, hearing, sites, zones_and_groups
from planning.restoration.problem import RestorationProblem
from planning.support.deadline import Deadline

__all__ = ["mean_time_bound_s"]

_MOST_ZONES, _MANY_ZONES, _FEW_ZONES = 128, 40, 24
_HORIZON_STRETCH = 1.1  # a better plan than the greedy one may finish later
_ROUNDING = 1e-9  # of the times summed: far more than floating point can lose


def mean_time_bound_s(
    problem: RestorationProblem, weight: float, *, time_limit_s: float | None = None
) -> float:
    """No plan that restores at least `weight`, which some plan must, has a lower mean time offline.

    A time limit or Ctrl-C gives a weaker bound that still holds.
    """
    demand, fleet = problem.demand, problem.fleet
    with Deadline(time_limit_s) as deadline:
        reach = reachable(fleet)
        heard = hearing(demand, reach.any(axis=0) | np.isfinite(demand.on_s))
        if not heard.nnz:
            return 0.0
        zone, groups = zones_and_groups(demand, fleet, heard, _MOST_ZONES)
        bound_s = 0.0
        if zone.max() >= _MANY_ZONES and not deadline.expired:
            # The prices of many overlapping zones settle slowly, so a few large ones may prove more.
            few = zones_and_groups(demand, fleet, heard, _FEW_ZONES)
            bound_s = _bound_s(problem, weight, reach, heard, *few, deadline)
        return max(bound_s, _bound_s(problem, weight, reach, heard, zone, groups, deadline))


def _bound_s(
    problem: RestorationProblem,
    weight: float,
    reach: np.ndarray,
    heard: sparse.csr_array,
    zone: np.ndarray,
    groups: Groups,
    deadline: Deadline,
) -> float:
    demand, fleet = problem.demand, problem.fleet
    site = sites(fleet, zone)
    flights = flights_between(fleet, reach, site)
    soonest_s = np.minimum(demand.on_s, soonest_visit_s(flights)[site])
    wait_s, share = _least_waits(heard, soonest_s, demand.weight, weight)
    bound_s, start_s = float(wait_s @ share), float(soonest_s.min())
    if deadline.expired:
        return bound_s * (1 - _ROUNDING)
    greedy_s = horizon_s(groups, zone, site, demand.capacity, flights, weight)
    end_s = max(wait_s.max(initial=greedy_s), demand.on_s[np.isfinite(demand.on_s)].max(initial=0.0))
    if end_s > start_s:
        end_s = start_s + _HORIZON_STRETCH * (end_s - start_s)
        relaxation = Relaxation(demand, groups, zone, site, flights, weight, start_s, end_s)
        bound_s = max(bound_s, start_s + ascend(relaxation, deadline) / weight)
    return max(0.0, float(bound_s - _ROUNDING * end_s))


def _least_waits(
    heard: sparse.csr_array, soonest_s: np.ndarray, weights: np.ndarray, weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rising waits of the first `weight`, if each device had its soonest AP, and their shares."""
    devices = np.flatnonzero(np.diff(heard.indptr))
    wait_s = np.minimum.reduceat(soonest_s[heard.indices], heard.indptr[devices])
    order = np.argsort(wait_s)
    wait_s, weights = wait_s[order], weights[devices[order]]
    share = np.clip(weight - (weights.cumsum() - weights), 0, weights) / weight
    counts = (share > 0) & np.isfinite(wait_s)
    return wait_s[counts], share[counts]
