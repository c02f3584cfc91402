"""A proved lower bound on the mean time offline, for any plan: with roaming, handovers or split devices.

docs/bound.md has the method and the proof.
"""

import numpy as np
from scipy import sparse

from planning.restoration.bound.ascent import ascend
from planning.restoration.bound.effort import BATTERIES_DECIDE, choose_effort, most_zones, rounds_for
from planning.restoration.bound.flights import Flights, flights_between, reachable, soonest_visit_s
from planning.restoration.bound.greedy import Outlook, greedy_outlook
from planning.restoration.bound.layout import Layout, layout_of
from planning.restoration.bound.relaxation import ROUNDING, Relaxation, soonest_shares
from planning.restoration.bound.zones import hearing, sites, zones_and_groups
from planning.restoration.problem import RestorationProblem
from planning.support.deadline import Deadline
from planning.support.mesh import Mesh

__all__ = ["mean_time_bound_s"]


def mean_time_bound_s(
    problem: RestorationProblem, weight: float, *, time_limit_s: float | None = None, effort: float = 1.0
) -> float:
    """No plan that restores at least `weight`, which some plan must, has a lower mean time offline.

    A time limit, an `effort` below 1 or Ctrl-C gives a weaker bound that still holds.
    """
    demand, fleet = problem.demand, problem.fleet
    with Deadline(time_limit_s) as deadline:
        reach = reachable(fleet)
        usable = reach.any(axis=0) | np.isfinite(demand.on_s)
        heard = hearing(demand, Mesh(*problem.backhaul).joined(usable) if problem.backhaul else usable)
        if not heard.nnz or weight <= 0:
            return 0.0
        fine, coarse = (most_zones(len(demand.on_s), batteries_decide=decide) for decide in (False, True))
        layout, flights, soonest_s = _simplified(problem, reach, heard, fine, deadline)
        bound_s = _mean_if_none_waits_s(heard, soonest_s, demand.weight / weight)
        outlook = greedy_outlook(layout, flights, weight, deadline) if reach.any() else None
        too_fine = outlook and outlook.after_swaps >= BATTERIES_DECIDE and len(layout.slots.free) > coarse
        if too_fine and _has_time_for_next_stage(deadline):
            layout, flights, _ = _simplified(problem, reach, heard, coarse, deadline)
        if outlook and _has_time_for_next_stage(deadline):
            bound_s = max(bound_s, _priced_bound_s(layout, flights, outlook, weight, deadline, effort))
    return bound_s * (1 - ROUNDING)


def _has_time_for_next_stage(deadline: Deadline) -> bool:
    """Whether as much time is left as has gone. Each stage takes about as long as all before it."""
    return deadline.remaining_s is None or deadline.remaining_s > deadline.elapsed_s


def _simplified(
    problem: RestorationProblem, reach: np.ndarray, heard: sparse.csr_array, zones: int, deadline: Deadline
) -> tuple[Layout, list[Flights], np.ndarray]:
    """The problem with at most so many zones, and the soonest that each AP can serve."""
    demand, fleet = problem.demand, problem.fleet
    zone, groups = zones_and_groups(demand, fleet, heard, zones, deadline)
    site = sites(fleet, zone)
    flights = flights_between(fleet, reach, site)
    soonest_s = np.min([demand.on_s, *(soonest_visit_s(kind)[site] for kind in flights)], axis=0)
    if problem.backhaul:
        soonest_s = Mesh(*problem.backhaul).service_times_s(soonest_s)
    return layout_of(demand, zone, site, groups, soonest_s), flights, soonest_s


def _mean_if_none_waits_s(heard: sparse.csr_array, soonest_s: np.ndarray, share: np.ndarray) -> float:
    """The mean if each device had its AP as soon as any UAV could bring that one on."""
    devices = np.flatnonzero(np.diff(heard.indptr))
    wait_s = np.minimum.reduceat(soonest_s[heard.indices], heard.indptr[devices])
    wait_s, share = wait_s[np.isfinite(wait_s)], share[devices][np.isfinite(wait_s)]
    return float((soonest_shares(wait_s, share) * share * wait_s).sum())


def _priced_bound_s(
    layout: Layout, flights: list[Flights], outlook: Outlook, weight: float, deadline: Deadline, share: float
) -> float:
    if (effort := choose_effort(layout, flights, outlook)) is None:
        return 0.0
    relaxation = Relaxation(layout, flights, weight, effort)
    rounds = rounds_for(effort, relaxation.work, len(layout.site_zone))
    return ascend(relaxation, int(share * rounds), outlook, deadline)
