"""The whole search: a start that restores the most weight, rounds of annealing, and shorter links."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Literal

import numpy as np

from planning.restoration.annealing import CostWeights, anneal
from planning.restoration.links import shorten_links
from planning.restoration.problem import (
    OFFLINE,
    Demand,
    Fleet,
    RestorationProblem,
    RestorationResult,
    RestorationSolution,
)
from planning.restoration.state import (
    CAPACITY_SLACK,
    BestSolution,
    TourState,
    depot_nodes,
    new_best,
    new_tour_state,
)
from planning.restoration.workspace import Workspace, with_last_landing
from planning.selection import Links, SelectionProblem, most_weight
from planning.support.deadline import Deadline

Measure = Literal["mean", "last", "flight"]

# Temperatures, in the cost of one AP's devices waiting for one more stop. Rounds take the first in turn.
_HOT, _COLD = (1.0, 4.0, 0.3), 0.015
_ROUND = 300  # a round's fewest iterations: this times the APs visited, times those again up to 13
_FEW_VISITS = 7  # up to this many, every round but the first starts from a ruin
_COOLING_STEPS = 20
_BATCH = 5000  # iterations between looks at the clock


def restore(
    problem: RestorationProblem,
    *,
    measure: Measure = "mean",
    start: RestorationSolution | None = None,
    iterations: int | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    solver: str = "auto",
) -> RestorationResult:
    """Restores the most weight, and then minimises the measure.

    `mean` is the mean time offline, `last` the last reconnection, and `flight` the sum of the UAVs' times
    until they are back at a depot.

    `start` keeps to capacities and links; whatever of it can no longer be flown is dropped.
    """
    if not len(problem.fleet.kind):
        # APs that are on still need their devices, and the kernels need a UAV: one that cannot fly.
        idle = problem._replace(fleet=_no_fleet(len(problem.demand.capacity)), ap_limit=0)
        result = restore(idle, iterations=iterations, time_limit_s=time_limit_s, seed=seed, solver=solver)
        return result._replace(solution=result.solution._replace(tours=[]))
    with Deadline(time_limit_s) as deadline:
        host = np.full(len(problem.demand.weight), OFFLINE)
        if len(problem.demand.link_ap):
            tours = new_tour_state(problem.fleet)
            devices, demand = _servable(problem, tours)
            if len(devices):
                work = Workspace(problem._replace(demand=demand), tours, seed)
                _start(work, start and start._replace(host=start.host[devices]), solver, deadline)
                if iterations is None and time_limit_s is None:
                    iterations = default_iterations(demand)
                _improve(work, measure, iterations, Deadline(deadline.share_s(0.97)), start is not None)
                _shorten(work, deadline)
                host[devices] = work.host
                return _result(problem, RestorationSolution(work.flown_tours(), host), work.on_s, deadline)
        landings = [with_last_landing(problem, uav, []) for uav in range(len(problem.fleet.kind))]
        return _result(problem, RestorationSolution(landings, host), problem.demand.on_s, deadline)


def default_iterations(demand: Demand) -> int:
    """More for more APs, and fewer where a move touches many devices."""
    aps = int(np.count_nonzero(np.bincount(demand.link_ap))) or 1
    devices_per_ap = len(demand.link_ap) / aps
    return int(min(2000 * aps**2, 200_000 * math.sqrt(aps)) / math.sqrt(1 + devices_per_ap / 100)) + 30_000


def _no_fleet(aps: int) -> Fleet:
    legs, none = np.ones((1, aps + 1, aps + 1)), np.zeros(1, int)
    return Fleet(legs, legs, np.zeros(aps), np.zeros((1, aps)), none, none, none, none + aps, none, none)


def _servable(problem: RestorationProblem, tours: TourState) -> tuple[np.ndarray, Demand]:
    """Only links to APs that are large enough and within reach, and the devices that have any."""
    demand = problem.demand
    usable = np.isfinite(demand.on_s) | (_reachable(problem, tours) & (problem.ap_limit != 0))
    fits = demand.demand[demand.link_device] <= demand.capacity[demand.link_ap] * (1 + CAPACITY_SLACK)
    kept = usable[demand.link_ap] & fits
    linked = np.bincount(demand.link_device[kept], minlength=len(demand.weight)) > 0
    return np.flatnonzero(linked), demand._replace(
        demand=demand.demand[linked],
        weight=demand.weight[linked],
        link_device=(np.cumsum(linked) - 1)[demand.link_device[kept]],
        link_ap=demand.link_ap[kept],
        link_m=demand.link_m[kept],
    )


def _reachable(problem: RestorationProblem, tours: TourState) -> np.ndarray:
    fleet, m = problem.fleet, len(problem.demand.capacity)
    reachable = np.zeros(m, bool)
    for kind, start, left_wh in set(zip(fleet.kind, fleet.start, fleet.left_wh, strict=True)):
        reachable |= tours.step_wh[kind, start, :m] + tours.exit["wh"][kind, :m] <= left_wh
        depots = tours.step_wh[kind, start, depot_nodes(fleet)] <= left_wh
        reachable |= np.isfinite(tours.relaunch_s[kind, depots]).any(axis=0)
    return reachable


def _start(work: Workspace, given: RestorationSolution | None, solver: str, deadline: Deadline) -> None:
    """Greedy tours. Where they leave someone out, an exact model tells whether more weight fits."""
    if given:
        work.load(given)
    work.complete_greedily()
    if work.offline_weight and not given:
        demand = work.problem.demand
        links = Links(demand.link_device, demand.link_ap, demand.link_m)
        packing = SelectionProblem(
            demand.demand,
            demand.capacity,
            np.zeros(work.ap_count),
            links,
            demand.weight,
            p=work.problem.ap_limit,
            already_open=np.isfinite(demand.on_s),
        )
        host = most_weight(packing, solver=solver, time_limit_s=deadline.share_s(0.5))
        greedy, greedy_offline = work.solution, work.offline_weight
        work.serve(host)
        if work.offline_weight >= greedy_offline:
            work.load(greedy)


def _improve(
    work: Workspace, measure: Measure, iterations: int | None, deadline: Deadline, warm: bool
) -> None:
    best = new_best(work.network, work.tours)
    weight, visits = work.problem.demand.weight.sum() - work.offline_weight, max(1, work.visits)
    step_s = _typical_step_s(work)
    unit_s = step_s / (visits if measure == "mean" else 4)

    def weights(guidance: float) -> CostWeights:
        per_wait = 1 / max(weight, 1e-300)
        if measure == "last":
            return CostWeights(
                per_wait=guidance * per_wait,
                per_last=1.0,
                per_end=guidance / len(work.tours.uavs),
                per_wh=1e-10 * unit_s,
                likely_gain=unit_s,
            )
        if measure == "flight":
            return CostWeights(per_wait=1e-6 * per_wait, per_home=1.0)
        return CostWeights(per_wait=per_wait, per_wh=1e-7 * unit_s, likely_gain=unit_s)

    rng = np.random.default_rng(int(work.network.tally["random"][0]))
    anneal(work.network, work.tours, best, weights(0.3), 0.0, 0)
    for turn, (length, clock) in enumerate(_rounds(_ROUND * visits * min(visits, 13), iterations, deadline)):
        hot = _HOT[(turn - warm) % len(_HOT)]
        if turn and (hot == max(_HOT) or visits <= _FEW_VISITS):
            work.ruin(rng)
        _cool(work, best, weights(0.3), unit_s * hot, unit_s * _COLD, length - length // 20, clock)
        work.load_best(best)
        _cool(
            work,
            best,
            weights(1e-3),
            1e-9 * unit_s,
            1e-9 * unit_s,
            length // 20,
            Deadline(deadline.share_s(0.1)),
        )
        work.load_best(best)


def _typical_step_s(work: Workspace) -> float:
    busy_s = np.maximum(0, work.tours.uavs["end_s"] - work.tours.uavs["ready_s"]).sum()
    return max(float(busy_s) / max(1, work.visits), 1e-3)


def _rounds(length: int, iterations: int | None, deadline: Deadline) -> Iterator[tuple[int, Deadline]]:
    """Equal rounds of at least `length` where the iterations allow. A round also ends on its clock."""
    if iterations is None:
        lengths: Iterator[int] = (int(length * (1 + turn / 4)) for turn in count())
    else:
        rounds = max(1, min(iterations // length, int(5 * math.sqrt(iterations / length))))
        lengths = iter([iterations // rounds] * rounds)
    for each in lengths:
        if deadline.expired:
            return
        yield each, Deadline(deadline.share_s(0.95))


def _cool(
    work: Workspace,
    best: BestSolution,
    weights: CostWeights,
    hot: float,
    cold: float,
    length: int,
    clock: Deadline,
) -> None:
    """Cools by the count, or by the clock where that runs out sooner."""
    batch = min(_BATCH, length // _COOLING_STEPS + 1)
    for done in range(0, length, batch):
        if clock.expired:
            return
        progress = max(done / length, clock.elapsed_s / clock.limit_s if clock.limit_s else 0.0)
        anneal(
            work.network, work.tours, best, weights, hot * (cold / hot) ** progress, min(batch, length - done)
        )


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
