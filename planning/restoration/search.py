"""The whole search: a start that restores the most weight, a race of coolings, and shorter links."""

import math

import numpy as np

from planning.restoration.checks import check_options, checked_problem, checked_start
from planning.restoration.links import shorten_links
from planning.restoration.problem import (
    OFFLINE,
    Backhaul,
    Measure,
    RestorationProblem,
    RestorationResult,
    RestorationSolution,
)
from planning.restoration.race import Race
from planning.restoration.reach import Reach
from planning.restoration.state import CAPACITY_SLACK, TourState
from planning.restoration.tables import new_tour_state
from planning.restoration.workspace import Workspace
from planning.selection import Links, SelectionProblem, most_weight
from planning.support.deadline import Deadline
from planning.support.jit import wait_for_second_core
from planning.support.mesh import Mesh

_FEWEST_MOVES = 500
_EFFORT_WITH_BACKHAUL = 2


def restore(
    problem: RestorationProblem,
    *,
    measure: Measure = "mean",
    start: RestorationSolution | None = None,
    iterations: int | None = None,
    time_limit_s: float | None = None,
    effort: float = 1.0,
    seed: int = 0,
    solver: str = "auto",
) -> RestorationResult:
    """Restores the most weight, and then minimises the measure.

    `mean` is the mean time offline, `last` the last reconnection, and `flight` the sum of the UAVs' times
    until they are back at a depot. Whatever of `start` cannot be flown, or does not fit, is dropped.

    The search stops at `iterations` or at `time_limit_s`, whichever comes first. With neither, it makes
    `effort` times a number of moves that depends on the size. Ctrl-C returns the best so far.
    """
    check_options(measure, solver, iterations=iterations, seed=seed, time_limit_s=time_limit_s, effort=effort)
    with Deadline(None if time_limit_s == math.inf else time_limit_s) as deadline:
        problem = checked_problem(problem)
        start = None if start is None else checked_start(problem, start)
        tours, host = new_tour_state(problem.fleet), np.full(len(problem.demand.weight), OFFLINE)
        devices, servable = _servable(problem, tours)
        work = Workspace(servable, tours, seed)
        if len(devices):
            given = start and start._replace(host=start.host[devices])
            least_offline = _start(work, given, solver, deadline)
            wait_for_second_core()
            race = Race(work, measure, least_offline)
            if iterations is None and deadline.limit_s is None:
                iterations = int(effort * _default_moves(work)) + _FEWEST_MOVES
            race.run(iterations, deadline.part(0.99))
            _shorten(work, deadline)
        host[devices] = work.host
        return _result(problem, RestorationSolution(work.flown_tours(), host), work.on_s, deadline)


def _default_moves(work: Workspace) -> float:
    """How many moves to make: more for more visits, and fewer where a move takes longer.

    The times are rough ones from the sizes. No clock enters, so that results repeat.
    """
    visits, demand = max(2, work.visits), work.problem.demand
    devices_per_ap = len(demand.link_ap) / np.count_nonzero(np.bincount(demand.link_ap))
    queues_us = visits * (0.04 + 0.001 * len(work.tours.uavs)) if work.tally["shares_depots"] else 0.0
    move_us = 3 + 0.012 * (devices_per_ap + visits) + 0.002 * len(demand.weight) + queues_us
    budget_us = min(5e3 * visits**2, 1.3e5 * visits, 2.1e6 * visits**0.25)
    if work.problem.backhaul:  # every move traces all chains, and the order matters in more ways
        move_us += 0.015 * work.ap_count + 0.002 * len(work.network.neighbours)
        budget_us *= _EFFORT_WITH_BACKHAUL
    packing_us = min(4e3 * len(demand.weight), 2e6)  # a few APs may still be hard to fill well
    return max(budget_us, packing_us) / move_us


def _servable(problem: RestorationProblem, tours: TourState) -> tuple[np.ndarray, RestorationProblem]:
    """The devices that hear an AP which is large enough and within reach, and the problem of only those."""
    demand = problem.demand
    usable = np.isfinite(demand.on_s) | (Reach(problem.fleet, tours).servable() & (problem.ap_limit != 0))
    if backhaul := problem.backhaul:
        usable = Mesh(*backhaul).joined(usable)
        backhaul = Backhaul(backhaul.gateway & usable, backhaul.links[usable[backhaul.links].all(axis=1)])
    fits = demand.demand[demand.link_device] <= demand.capacity[demand.link_ap] * (1 + CAPACITY_SLACK)
    kept = usable[demand.link_ap] & fits
    linked = np.bincount(demand.link_device[kept], minlength=len(demand.weight)) > 0
    demand = demand._replace(
        demand=demand.demand[linked],
        weight=demand.weight[linked],
        link_device=(np.cumsum(linked) - 1)[demand.link_device[kept]],
        link_ap=demand.link_ap[kept],
        link_m=demand.link_m[kept],
    )
    return np.flatnonzero(linked), problem._replace(demand=demand, backhaul=backhaul)


def _start(work: Workspace, given: RestorationSolution | None, solver: str, deadline: Deadline) -> float:
    """Loads a first solution. If greedy tours leave someone out, an exact model tells whether more fits.

    Returns the weight that is expected to stay offline however many batteries there are.
    """
    if given:
        work.load(given)
    work.complete_greedily()
    if not work.offline_weight:
        return 0.0
    demand = work.problem.demand
    packing = SelectionProblem(
        demand.demand,
        demand.capacity,
        np.zeros(work.ap_count),
        Links(demand.link_device, demand.link_ap, demand.link_m),
        demand.weight,
        p=work.problem.ap_limit,
        already_open=np.isfinite(demand.on_s),
    )
    host = most_weight(packing, solver=solver, time_limit_s=deadline.share_s(0.5))
    greedy, greedy_offline = work.solution, work.offline_weight
    least_offline = float(demand.weight[host == OFFLINE].sum())
    if least_offline < greedy_offline - work.tally["weight_slack"]:
        work.serve(host)
        if work.offline_weight >= greedy_offline:
            work.load(greedy)
    return least_offline


def _shorten(work: Workspace, deadline: Deadline) -> None:
    link_m = np.ascontiguousarray(work.problem.demand.link_m, float)
    nearer_aps = max(2, 30_000 // len(work.network.devices))
    for _ in range(8):
        if not shorten_links(work.network, link_m, nearer_aps) or deadline.expired:
            break
    work.load(work.solution)


def _result(
    problem: RestorationProblem, solution: RestorationSolution, on_s: np.ndarray, deadline: Deadline
) -> RestorationResult:
    served = solution.host != OFFLINE
    weight, online_s = problem.demand.weight[served], on_s[solution.host[served]]
    mean_s = float(np.average(online_s, weights=weight)) if served.any() else 0.0
    last_s = float(online_s.max(initial=0.0))
    return RestorationResult(solution, on_s, float(weight.sum()), mean_s, last_s, deadline.elapsed_s)
