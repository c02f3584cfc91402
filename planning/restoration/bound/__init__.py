"""A proved lower bound on the mean time offline, for any plan: with roaming, handovers or split devices.

docs/bound.md has the method and the proof.
"""

import numpy as np
from scipy import sparse

from planning.restoration.bound.ascent import ascend
from planning.restoration.bound.effort import choose_effort, rounds_for
from planning.restoration.bound.flights import Flights, flights_between, reachable, soonest_visit_s
from planning.restoration.bound.greedy import greedy_outlook
from planning.restoration.bound.layout import Layout, layout_of
from planning.restoration.bound.relaxation import Relaxation, soonest_shares
from planning.restoration.bound.zones import hearing, sites, zones_and_groups
from planning.restoration.problem import RestorationProblem
from planning.support.deadline import Deadline

__all__ = ["mean_time_bound_s"]

_ROUNDING = 1e-9  # relative: far more than floating point can lose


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
        if not heard.nnz or weight <= 0:
            return 0.0
        zone, groups = zones_and_groups(demand, fleet, heard, deadline)
        site = sites(fleet, zone)
        flights = flights_between(fleet, reach, site)
        soonest_s = np.min([demand.on_s, *(soonest_visit_s(kind)[site] for kind in flights)], axis=0)
        bound_s = _mean_if_none_waits_s(heard, soonest_s, demand.weight / weight)
        if reach.any() and not deadline.expired:
            layout = layout_of(demand, zone, site, groups, soonest_s)
            bound_s = max(bound_s, _priced_bound_s(layout, flights, weight, deadline))
    return bound_s * (1 - _ROUNDING)


def _mean_if_none_waits_s(heard: sparse.csr_array, soonest_s: np.ndarray, share: np.ndarray) -> float:
    """The mean if each device had its AP as soon as any UAV could bring that one on."""
    devices = np.flatnonzero(np.diff(heard.indptr))
    wait_s = np.minimum.reduceat(soonest_s[heard.indices], heard.indptr[devices])
    wait_s, share = wait_s[np.isfinite(wait_s)], share[devices][np.isfinite(wait_s)]
    return float((soonest_shares(wait_s, share) * share * wait_s).sum())


def _priced_bound_s(layout: Layout, flights: list[Flights], weight: float, deadline: Deadline) -> float:
    """0 where prices could prove nothing, or there is no time to look for them."""
    outlook = greedy_outlook(layout, flights, weight, deadline)
    effort = outlook and choose_effort(layout, flights, outlook)
    # The graphs take about as long to build as all that came before.
    if not (outlook and effort) or (deadline.remaining_s is not None and deadline.remaining_s <= deadline.elapsed_s):
        return 0.0
    relaxation = Relaxation(layout, flights, weight, effort)
    return ascend(relaxation, rounds_for(effort, relaxation.work, len(layout.site_zone)), outlook, deadline)
