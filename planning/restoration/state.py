"""The search's working memory, as record arrays that kernels change in place."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from planning.restoration.problem import OFFLINE, Demand, Fleet

CLOSED = -1  # an AP's `uav`, where it is in no tour
NOBODY = -1  # the end of a list of devices
NO_BREAK = -1
CAPACITY_SLACK = 5e-10  # relative, and below the twin's, so that what fits here fits there
_NEIGHBOURS = 96


def _record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


AP = _record(
    capacity=float,
    room=float,
    weight=float,  # of its users
    on_s=float,  # inf while closed
    users=np.int64,
    first_user=np.int64,
    uav=np.int64,
    begin=np.int64,  # its slice of `devices_in_range`
    end=np.int64,
    queued=np.int64,
    seen=np.int64,  # the last chain search that reached it
    entrant=np.int64,  # the device that this chain would move onto it
)
DEVICE = _record(
    demand=float,
    weight=float,
    host=np.int32,
    old_host=np.int32,  # before this move; valid where `move` is the current one
    previous=np.int32,  # among its host's users
    next=np.int32,
    move=np.int64,
    begin=np.int32,  # its slice of `aps_in_range`
    end=np.int32,
)
UAV = _record(
    kind=np.int64,
    start=np.int64,
    ready_s=float,
    left_wh=float,
    stops=np.int64,
    old_stops=np.int64,
    move=np.int64,  # the last move that changed its tour
    end_s=float,  # when its last AP comes on
    home_s=float,  # when it is back at a depot
    energy_wh=float,
)
TALLY = _record(
    wait=float,  # the sum of weight x time offline, over connected devices
    energy_wh=float,
    visits=np.int64,
    visit_limit=np.int64,
    move=np.int64,
    moved_devices=np.int64,
    moved_uavs=np.int64,
    queued=np.int64,
    chains=np.int64,
    least_demand=float,
    weight_slack=float,
    weights_differ=np.int64,
    random=np.uint64,
)
EXIT = _record(wh=float, s=float)  # the step to the depot that takes the least energy
SCORE = _record(offline=float, span_s=float, wait=float, energy_wh=float)


class AssignmentState(NamedTuple):
    """Who is on which AP."""

    aps: np.ndarray  # (m + 1,) of AP; the last, at index OFFLINE, holds the offline devices
    devices: np.ndarray  # (n,) of DEVICE
    aps_in_range: np.ndarray  # (L,), each device's APs, rising
    devices_in_range: np.ndarray  # (L,), each AP's devices, by falling weight for their demand
    moved: np.ndarray  # (n,), the devices that this move has moved
    queue: np.ndarray  # (m,), APs to fill
    frontier: np.ndarray  # (m,), scratch for chain searches
    tally: np.ndarray  # (1,) of TALLY


class TourState(NamedTuple):
    """Who flies where. Steps are legs with the service or swap at their end."""

    uavs: np.ndarray  # (uavs,) of UAV
    nodes: np.ndarray  # (uavs, most stops)
    old_nodes: np.ndarray  # before this move
    moved: np.ndarray  # (uavs,), those whose tours this move has changed
    step_s: np.ndarray  # (kinds, nodes, nodes)
    step_wh: np.ndarray
    exit: np.ndarray  # (kinds, nodes) of EXIT
    full_wh: np.ndarray  # (kinds,)
    relaunch_s: np.ndarray  # (kinds, depots, m), from full at the depot until the AP is on
    launch: np.ndarray  # (kinds, depots, m), the last depot on that way
    breaks: np.ndarray  # (most stops,), where the tour timed last had to land before each stop
    near: np.ndarray  # (m, neighbours), nearest first


class BestSolution(NamedTuple):
    score: np.ndarray  # (1,) of SCORE
    tours: np.ndarray
    stops: np.ndarray
    host: np.ndarray


def new_assignment_state(demand: Demand, ap_limit: int | None, seed: int) -> AssignmentState:
    """With everyone offline, once `recount` has run."""
    n, m = len(demand.demand), len(demand.capacity)
    density = demand.weight / np.maximum(demand.demand, 1e-300 * (1 + demand.weight))
    rank = np.argsort(np.argsort(-density, kind="stable"))
    by_ap = np.argsort(demand.link_ap.astype(np.int64) * n + rank[demand.link_device])

    aps = np.zeros(m + 1, AP)
    aps["capacity"] = np.append(demand.capacity * (1 + CAPACITY_SLACK), 0.0)
    aps["on_s"], aps["uav"] = np.append(demand.on_s, math.inf), CLOSED
    aps["begin"], aps["end"] = _slices(demand.link_ap, m + 1)
    devices = np.zeros(n, DEVICE)
    devices["demand"], devices["weight"], devices["host"] = demand.demand, demand.weight, OFFLINE
    devices["begin"], devices["end"] = _slices(demand.link_device, n)
    tally = np.zeros(1, TALLY)
    tally["visit_limit"] = m if ap_limit is None else min(m, ap_limit)
    tally["least_demand"] = demand.demand.min()
    tally["weight_slack"] = max(1e-6 * demand.weight.min(), 1e-14 * demand.weight.sum())
    tally["weights_differ"] = np.ptp(demand.weight) > 0
    tally["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    aps_in_range, devices_in_range = (
        demand.link_ap.astype(np.int32),
        demand.link_device[by_ap].astype(np.int32),
    )
    return AssignmentState(
        aps, devices, aps_in_range, devices_in_range, _indices(n), _indices(m), _indices(m), tally
    )


def new_tour_state(fleet: Fleet) -> TourState:
    m, depots = len(fleet.service_s), depot_nodes(fleet)
    step_s, step_wh = fleet.leg_s.astype(float), fleet.leg_wh.astype(float)
    step_s[:, :, :m] += fleet.service_s
    step_s[:, :, depots] += fleet.swap_s
    step_wh[:, :, :m] += fleet.service_wh[:, None, :]
    cheapest = m + step_wh[:, :, depots].argmin(axis=2, keepdims=True)
    exits = np.empty(step_s.shape[:2], EXIT)
    exits["wh"], exits["s"] = (np.take_along_axis(step, cheapest, 2)[..., 0] for step in (step_wh, step_s))

    relaunch_s = np.empty((len(step_s), len(fleet.swap_s), m))
    launch = np.empty(relaunch_s.shape, np.int32)
    for kind, full_wh in enumerate(fleet.full_wh):
        fits = step_wh[kind, depots, :m] + exits["wh"][kind, :m] <= full_wh
        direct_s = np.where(fits, step_s[kind, depots, :m], math.inf)
        for depot, ferry_s in enumerate(ferries(fleet, kind)[0]):
            by_way_of_s = ferry_s[:, None] + direct_s
            relaunch_s[kind, depot], launch[kind, depot] = by_way_of_s.min(0), m + by_way_of_s.argmin(0)

    uavs = np.zeros(len(fleet.kind), UAV)
    for field in ("kind", "start", "ready_s", "left_wh"):
        uavs[field] = getattr(fleet, field)
    most_stops = 2 * m + 2 * len(fleet.swap_s) + 2
    tours = _indices(len(uavs), most_stops)
    tables = step_s, step_wh, exits, fleet.full_wh.astype(float), relaunch_s, launch
    return TourState(
        uavs, tours, tours.copy(), _indices(len(uavs)), *tables, _indices(most_stops), _near(fleet)
    )


def new_best(network: AssignmentState, tours: TourState) -> BestSolution:
    score = np.full(1, math.inf, SCORE)
    return BestSolution(score, tours.nodes.copy(), _indices(len(tours.uavs)), _indices(len(network.devices)))


def depot_nodes(fleet: Fleet) -> slice:
    return slice(len(fleet.service_s), len(fleet.service_s) + len(fleet.swap_s))


def ferries(fleet: Fleet, kind: int) -> tuple[np.ndarray, np.ndarray]:
    """The least time from full at one depot to full at another, and the last depot but one."""
    if len(fleet.swap_s) == 1:  # the usual case, in which the graph would take a tenth of a replan
        return np.zeros((1, 1)), np.zeros((1, 1), int)
    depots = depot_nodes(fleet)
    fits = fleet.leg_wh[kind, depots, depots] <= fleet.full_wh[kind]
    hop_s = np.where(fits, fleet.leg_s[kind, depots, depots] + fleet.swap_s, math.inf)
    return shortest_path(csgraph_from_dense(hop_s, null_value=math.inf), return_predecessors=True)


def _near(fleet: Fleet) -> np.ndarray:
    m = len(fleet.service_s)
    leg_s = fleet.leg_s[:, :m, :m].min(axis=0, initial=math.inf)
    apart_s = leg_s + leg_s.T
    np.fill_diagonal(apart_s, -1.0)
    near = np.argpartition(apart_s, min(m - 1, _NEIGHBOURS), axis=1)[:, : _NEIGHBOURS + 1]
    near = np.take_along_axis(near, np.take_along_axis(apart_s, near, 1).argsort(axis=1, kind="stable"), 1)
    return np.ascontiguousarray(near[:, min(1, m - 1) :], np.int32)


def _slices(owner: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.bincount(owner, minlength=count)
    return np.cumsum(sizes) - sizes, np.cumsum(sizes)


def _indices(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int32)
