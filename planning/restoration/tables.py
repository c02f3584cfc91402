"""The search's working memory, built from a problem."""

import math

import numpy as np

from planning.restoration import state
from planning.restoration.problem import OFFLINE, DepotStock, Fleet, RestorationProblem
from planning.restoration.state import CLOSED, FAR, AssignmentState, BestSolution, TourState
from planning.support.mesh import Mesh

_NEIGHBOURS = 96
_S_PER_H = 3600


def stocks_of(fleet: Fleet) -> tuple[DepotStock, ...]:
    return fleet.stocks or (DepotStock(),) * len(fleet.swap_s)


def depot_nodes(fleet: Fleet) -> slice:
    return slice(len(fleet.service_s), len(fleet.service_s) + len(fleet.swap_s))


def can_run_out(fleet: Fleet) -> bool:
    """Whether some depot has only so many batteries, so that the UAVs may not get to every AP in reach."""
    return any(stock.charged < math.inf and not stock.chargers for stock in stocks_of(fleet))


def shares_depots(fleet: Fleet) -> bool:
    """Whether one UAV's landing can delay another. It cannot where each depot swaps at once, or never."""
    return any(
        stock.pads < math.inf if stock.charged == math.inf else stock.charged or stock.chargers
        for stock in stocks_of(fleet)
    )


def new_assignment_state(problem: RestorationProblem, seed: int) -> AssignmentState:
    """The tables of APs and devices, with everyone offline. `recount` has to run before they are used."""
    demand = problem.demand
    n, m = len(demand.demand), len(demand.capacity)
    density = demand.weight / np.maximum(demand.demand, 1e-300 * (1 + demand.weight))
    rank = np.argsort(np.argsort(-density, kind="stable"))
    by_ap = np.argsort(demand.link_ap.astype(np.int64) * n + rank[demand.link_device])

    aps = np.zeros(m + 1, state.AP)
    aps["capacity"] = np.append(demand.capacity * (1 + state.CAPACITY_SLACK), 0.0)
    aps["on_s"], aps["uav"] = np.append(demand.on_s, math.inf), CLOSED
    aps["needs_visit"][:-1] = np.isinf(demand.on_s)
    aps["begin"], aps["end"] = slices(demand.link_ap, m + 1)
    devices = np.zeros(n, state.DEVICE)
    devices["demand"], devices["weight"], devices["host"] = demand.demand, demand.weight, OFFLINE
    devices["begin"], devices["end"] = slices(demand.link_device, n)
    links = demand.link_ap.astype(np.int32), demand.link_device[by_ap].astype(np.int32)
    scratch = _indices(n), _indices(m), _indices(m)
    return AssignmentState(aps, devices, *links, *scratch, _tally(problem, seed), *_relays(problem))


def _relays(problem: RestorationProblem) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    if not problem.backhaul:
        return np.zeros(0, state.RELAY), _indices(0), _indices(0), _indices(0)
    graph, m = Mesh(*problem.backhaul).graph, len(problem.backhaul.gateway)
    relays = np.zeros(m, state.RELAY)
    relays["free_s"], relays["gateway"] = problem.demand.on_s, problem.backhaul.gateway
    relays["begin"], relays["end"] = graph.indptr[:m], graph.indptr[1:-1]
    return relays, graph.indices.astype(np.int32), np.arange(m, dtype=np.int32), _indices(m)


def _tally(problem: RestorationProblem, seed: int) -> np.ndarray:
    demand, fleet, m = problem.demand, problem.fleet, len(problem.demand.capacity)
    tally = np.zeros(1, state.TALLY)
    tally["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    tally["visit_limit"] = m if problem.ap_limit is None else min(m, problem.ap_limit)
    tally["least_demand"] = demand.demand.min(initial=math.inf)
    tally["weight_slack"] = max(1e-6 * demand.weight.min(initial=FAR), 1e-14 * demand.weight.sum())
    tally["weights_differ"] = (demand.weight != demand.weight[:1]).any()
    tally["has_backhaul"] = bool(problem.backhaul)
    tally["shares_depots"] = shares_depots(fleet)
    recharges = any(stock.charged < math.inf and stock.chargers for stock in stocks_of(fleet))
    tally["shares_chargers"] = recharges and min(len(fleet.kind), len(fleet.swap_s)) > 1
    return tally


def new_tour_state(fleet: Fleet) -> TourState:
    m, count, depots = len(fleet.service_s), len(fleet.kind), depot_nodes(fleet)
    steps = _steps(fleet)
    both_ways = np.empty((len(steps), m, steps.shape[1]), state.BOTH_WAYS)
    both_ways["into_s"], both_ways["out_s"] = steps["s"][:, :, :m].transpose(0, 2, 1), steps["s"][:, :m]
    home_wh = np.ascontiguousarray(steps["wh"][:, :, depots].transpose(0, 2, 1))
    per_node = np.zeros(steps.shape[:2], state.NODE)
    per_node["service_wh"][:, :m] = fleet.service_wh
    if len(fleet.swap_s):
        per_node["exit_wh"], per_node["exit_depot"] = home_wh.min(axis=1), m + home_wh.argmin(axis=1)

    most_stops = 3 * m + 2 * (len(fleet.swap_s) + 1) * (count + 1)  # of all tours together
    return TourState(
        _uavs(fleet),
        np.zeros((count, most_stops + 1), np.uint32),  # unsigned, as numba then indexes with them faster
        np.zeros((count, most_stops + 1), np.uint32),
        np.zeros((count, most_stops + 1), state.STOP),
        _indices(count),
        _indices(count),
        np.zeros(2 * m + 4, state.TOUCHED),
        *_depots(fleet, most_stops + 2 * count),
        steps,
        both_ways,
        home_wh,
        per_node,
        _near(fleet),
    )


def new_best(network: AssignmentState, tours: TourState) -> BestSolution:
    score, nodes = np.full(1, math.inf, state.SCORE), _indices(*tours.nodes.shape)
    return BestSolution(score, nodes, _indices(len(tours.uavs)), _indices(len(network.devices)))


def _steps(fleet: Fleet) -> np.ndarray:
    m, depots = len(fleet.service_s), np.arange(fleet.leg_s.shape[1])[depot_nodes(fleet)]
    steps = np.empty(fleet.leg_s.shape, state.STEP)
    np.minimum(fleet.leg_s, FAR, out=steps["s"])
    too_much_wh = max(FAR, 2 * fleet.full_wh.max(initial=0.0), 2 * fleet.left_wh.max(initial=0.0))
    np.minimum(fleet.leg_wh, too_much_wh, out=steps["wh"])
    steps["wh"][steps["s"] == FAR] = too_much_wh
    steps["s"][steps["wh"] == too_much_wh] = FAR
    steps["s"][:, :, :m] += fleet.service_s
    steps["wh"][:, :, :m] += fleet.service_wh[:, None, :]
    steps[:, depots, depots] = 0.0, 0.0
    return steps


def _uavs(fleet: Fleet) -> np.ndarray:
    uavs = np.zeros(len(fleet.kind), state.UAV)
    for field in ("kind", "start", "ready_s", "left_wh"):
        uavs[field] = getattr(fleet, field)
    uavs["full_wh"] = fleet.full_wh[fleet.kind]
    for stock in stocks_of(fleet):
        uavs["status"][list(stock.parked)] = state.PARKED
        uavs["is_part_charged"][list(stock.part_charged)] = True
        uavs["status"][list(stock.landing)] = state.LANDING
        uavs["status"][list(stock.queue)] = state.QUEUED
        uavs["initial_tie_s"][list(stock.queue)] = np.arange(-len(stock.queue), 0)
    return uavs


def _depots(fleet: Fleet, most_landings: int) -> tuple[np.ndarray, np.ndarray]:
    stocks = stocks_of(fleet)
    jobs = max((len(stock.charging_until_s + stock.swapping_until_s) for stock in stocks), default=0)
    depots, until_s = np.zeros(len(stocks), state.DEPOT), np.zeros((len(stocks), 4, jobs + most_landings))
    depots["swap_s"] = fleet.swap_s
    for depot, own_s, stock in zip(depots, until_s, stocks, strict=True):
        depot["pads"], depot["chargers"] = stock.pads, stock.chargers if stock.charged < math.inf else 0
        depot["charge_s_per_wh"] = _S_PER_H / stock.charge_w
        depot["initial_stock"] = depot["stock"] = stock.charged
        depot["initial_charging"] = len(stock.charging_until_s)
        depot["initial_swapping"] = len(stock.swapping_until_s)
        own_s[state.INITIAL_CHARGING, : depot["initial_charging"]] = stock.charging_until_s
        own_s[state.INITIAL_SWAPPING, : depot["initial_swapping"]] = stock.swapping_until_s
    return depots, until_s


def _near(fleet: Fleet) -> np.ndarray:
    m = len(fleet.service_s)
    if not m:
        return _indices(0, 0)
    leg_s = fleet.leg_s[:, :m, :m].min(axis=0, initial=math.inf)
    apart_s = leg_s + leg_s.T
    np.fill_diagonal(apart_s, -1.0)
    near = np.argpartition(apart_s, min(m - 1, _NEIGHBOURS), axis=1)[:, : _NEIGHBOURS + 1]
    near = np.take_along_axis(near, np.take_along_axis(apart_s, near, 1).argsort(axis=1, kind="stable"), 1)
    return np.ascontiguousarray(near[:, min(1, m - 1) :], np.int32)


def slices(owner: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.bincount(owner, minlength=count)
    return np.cumsum(sizes) - sizes, np.cumsum(sizes)


def _indices(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int32)
