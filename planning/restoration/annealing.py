"""The annealing loop: change the tours, let the devices follow, and keep or undo the whole."""

import math
from typing import NamedTuple

from planning.restoration.assignment import delist, enlist, enqueue, fill_queued, find_room, release
from planning.restoration.moves import NONE, Change, propose, shake_devices
from planning.restoration.problem import OFFLINE
from planning.restoration.random_numbers import exponential, uniform
from planning.restoration.state import CLOSED, NOBODY, AssignmentState, BestSolution, TourState
from planning.restoration.tours import close, insert, place_of, remove, restore_tours, retime, retime_moved
from planning.support.jit import flag, inline, inner, kernel, wide

_PATIENCE = 200  # links that a chain search may look at
_NEIGHBOURS_FILLED = 3


class CostWeights(NamedTuple):
    """What a second of each measure costs. Weight restored comes before them all."""

    per_wait: float
    per_last: float = 0.0
    per_end: float = 0.0  # for each UAV's last AP; it guides a search for the earliest finish
    per_home: float = 0.0  # for each UAV's return
    per_wh: float = 0.0
    likely_gain: float = 0.0  # about what devices can gain by following a change of the tours


@kernel
def anneal(
    network: AssignmentState,
    tours: TourState,
    best: BestSolution,
    weights: CostWeights,
    temperature: float,
    iterations: int,
) -> None:
    _recount(network, tours)
    _keep_if_best(network, tours, best, weights)
    tally, cost = network.tally[0], _cost(network, tours, weights)
    for _ in range(iterations):
        before = tally.wait, tally.energy_wh, tally.visits
        offline = network.aps[OFFLINE].weight
        _begin(network)
        limit = cost + temperature * exponential(network.tally)
        if _attempt(network, tours, weights, offline, limit):
            cost = _cost(network, tours, weights)
            _keep_if_best(network, tours, best, weights)
        else:
            _undo(network, tours)
            tally.wait, tally.energy_wh, tally.visits = before


@kernel
def append(network: AssignmentState, tours: TourState, uav: int, ap: int) -> bool:
    """Ends a tour with this AP and fills it. With `uav` CLOSED, fills an AP that needs no visit."""
    _begin(network)
    if uav != CLOSED:
        insert(network.tally, tours, uav, tours.uavs[uav].stops, ap)
        if not retime(network, tours, uav):
            _undo(network, tours)
            return False
        network.tally[0].visits += 1
    enqueue(network, ap)
    fill_queued(network, flag(False))
    return True


@kernel
def time_tour(network: AssignmentState, tours: TourState, uav: int) -> bool:
    return retime(network, tours, uav)


@kernel
def recount(network: AssignmentState, tours: TourState) -> None:
    _recount(network, tours)


@inner
def _recount(network: AssignmentState, tours: TourState) -> None:
    """Rebuilds every sum from the hosts and the times, which also clears rounding drift."""
    tally = network.tally[0]
    tally.wait, tally.energy_wh, tally.visits = 0.0, 0.0, 0
    for index in range(len(network.aps)):
        ap = network.aps[index]
        ap.room, ap.weight, ap.users, ap.first_user = ap.capacity, 0.0, 0, NOBODY
        tally.visits += ap.uav != CLOSED
    for device in range(len(network.devices)):
        user = network.devices[device]
        enlist(network.aps, network.devices, device, wide(user.host))
        if user.host != OFFLINE:
            tally.wait += user.weight * network.aps[user.host].on_s
    for uav in range(len(tours.uavs)):
        tally.energy_wh += tours.uavs[uav].energy_wh


@inline
def _begin(network: AssignmentState) -> None:
    tally = network.tally[0]
    tally.move, tally.moved_devices, tally.moved_uavs = tally.move + 1, 0, 0


@inner
def _attempt(
    network: AssignmentState, tours: TourState, weights: CostWeights, offline: float, limit: float
) -> bool:
    """Makes one move, and tells whether it is to be kept."""
    tally, draw = network.tally[0], uniform(network.tally)
    if draw < 0.06 and not weights.per_home:
        shake_devices(network)
    else:
        change = propose(network, tours, weights.per_home > 0)
        if not (
            tally.moved_uavs
            and retime_moved(network, tours)
            and _promising(network, tours, weights, change, limit)
        ):
            return False
        _disturb(network, tours, change)
    if offline > 0:
        fill_queued(network, draw < 0.01)
    if not _rehouse(network, offline):
        return False
    fill_queued(network, draw < 0.01)
    if not _drop_idle_aps(network, tours):
        return False
    gain = offline - network.aps[OFFLINE].weight
    return gain > tally.weight_slack or (
        gain >= -tally.weight_slack and _cost(network, tours, weights) <= limit
    )


@inline
def _promising(
    network: AssignmentState, tours: TourState, weights: CostWeights, change: Change, limit: float
) -> bool:
    """Most moves are so bad that no device could make up for them, and are dropped here, cheaply."""
    opened, closed, _, _ = change
    cost, likely_gain = _cost(network, tours, weights), weights.likely_gain
    if opened != NONE and network.aps[OFFLINE].users:
        return True
    if opened != NONE and closed != NONE:
        cost += (
            weights.per_wait
            * network.aps[closed].weight
            * (network.aps[opened].on_s - network.aps[closed].on_s)
        )
    elif opened != NONE:
        likely_gain *= 4
    return cost <= limit + likely_gain * exponential(network.tally)


@inner
def _disturb(network: AssignmentState, tours: TourState, change: Change) -> None:
    """Empties the AP that closes, and queues the APs around the change."""
    if change[1] != NONE:
        release(network, change[1])
        close(network, change[1])
    for ap in change:
        if ap != NONE:
            enqueue(network, ap)
            wanted = _NEIGHBOURS_FILLED
            for rank in range(tours.near.shape[1]):
                if network.aps[tours.near[ap, rank]].on_s < math.inf:
                    enqueue(network, wide(tours.near[ap, rank]))
                    wanted -= 1
                    if not wanted:
                        break


@inner
def _rehouse(network: AssignmentState, offline_before: float) -> bool:
    """Finds room for the devices that this move cut off. False as soon as weight is lost for sure."""
    tally, moved = network.tally[0], network.tally[0].moved_devices
    stays_offline = network.aps[OFFLINE].weight
    for turn in range(moved):
        if network.devices[network.moved[turn]].host == OFFLINE:
            stays_offline -= network.devices[network.moved[turn]].weight
    for turn in range(moved):
        device = wide(network.moved[turn])
        if network.devices[device].host == OFFLINE and not find_room(network, device, wide(_PATIENCE)):
            stays_offline += network.devices[device].weight
            if stays_offline > offline_before + tally.weight_slack:
                return False
    return True


@inner
def _drop_idle_aps(network: AssignmentState, tours: TourState) -> bool:
    """Takes APs that have no user out of the tours."""
    tally = network.tally[0]
    visits = tally.visits
    for turn in range(tally.moved_devices):
        _drop_if_idle(network, tours, wide(network.devices[network.moved[turn]].old_host))
    for turn in range(tally.moved_uavs):
        uav = tours.moved[turn]
        for place in range(tours.uavs[uav].stops - 1, -1, -1):
            if tours.nodes[uav, place] < len(network.aps) - 1:
                _drop_if_idle(network, tours, wide(tours.nodes[uav, place]))
    return tally.visits == visits or retime_moved(network, tours)


@inline
def _drop_if_idle(network: AssignmentState, tours: TourState, ap: int) -> None:
    uav = network.aps[ap].uav
    if uav != CLOSED and not network.aps[ap].users:
        remove(network.tally, tours, uav, place_of(tours, uav, ap))
        close(network, ap)
        network.tally[0].visits -= 1


@inner
def _undo(network: AssignmentState, tours: TourState) -> None:
    tally = network.tally[0]
    for turn in range(tally.moved_devices):
        device = wide(network.moved[turn])
        delist(network.aps, network.devices, device)
        enlist(network.aps, network.devices, device, wide(network.devices[device].old_host))
    for place in range(tally.queued):
        network.aps[network.queue[place]].queued = 0
    tally.queued = 0
    restore_tours(network, tours)


@inline
def _span_s(tours: TourState, weights: CostWeights, guided: bool) -> float:
    """The part of the cost that comes from when tours end."""
    last_s, span_s = 0.0, 0.0
    for uav in range(len(tours.uavs) if weights.per_last or weights.per_home else 0):
        vehicle = tours.uavs[uav]
        last_s = max(last_s, vehicle.end_s)
        span_s += weights.per_home * vehicle.home_s + guided * weights.per_end * vehicle.end_s
    return weights.per_last * last_s + span_s


@inline
def _cost(network: AssignmentState, tours: TourState, weights: CostWeights) -> float:
    return (
        weights.per_wait * network.tally[0].wait
        + weights.per_wh * network.tally[0].energy_wh
        + _span_s(tours, weights, True)
    )


@inner
def _keep_if_best(
    network: AssignmentState, tours: TourState, best: BestSolution, weights: CostWeights
) -> None:
    """Solutions rank by weight offline, then by the span where it has a cost, by waiting, and by energy."""
    tally, score = network.tally[0], best.score[0]
    now = network.aps[OFFLINE].weight, _span_s(tours, weights, False), tally.wait, tally.energy_wh
    kept = score.offline, score.span_s, score.wait, score.energy_wh
    slack = tally.weight_slack, 1e-7, 1e-11 * tally.wait, 1e-6
    rank = 0
    while rank < 3 and abs(now[rank] - kept[rank]) <= slack[rank]:
        rank += 1
    if now[rank] < kept[rank] - slack[rank]:
        score.offline, score.span_s, score.wait, score.energy_wh = now
        for uav in range(len(tours.uavs)):
            best.stops[uav] = tours.uavs[uav].stops
            for place in range(tours.uavs[uav].stops):
                best.tours[uav, place] = tours.nodes[uav, place]
        for device in range(len(network.devices)):
            best.host[device] = network.devices[device].host
