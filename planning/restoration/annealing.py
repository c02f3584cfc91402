"""The annealing loop: change the tours, let the devices follow, and keep or undo the whole."""

import math
from typing import NamedTuple

from planning.restoration.chance import exponential, uniform
from planning.restoration.hosting import delist, enlist, enqueue, fill_queued, find_room, release
from planning.restoration.moves import NONE, Change, propose, shake_devices
from planning.restoration.problem import OFFLINE
from planning.restoration.state import CLOSED, NOBODY, Air, Best, Net
from planning.restoration.touring import close, insert, place_of, remove, restore_tours, retime, retime_moved
from planning.support.jit import inline, inner, kernel, wide

_PATIENCE = 200  # links that a chain search may look at
_NEIGHBOURS_FILLED = 3


class Goal(NamedTuple):
    """What a second of each measure costs. Weight restored comes before them all."""

    per_wait: float
    per_last: float
    per_end: float  # for each UAV's last AP; it guides a search for the earliest finish
    per_home: float  # for each UAV's return
    per_wh: float
    hope: float  # about what devices can gain by following a change of the tours


@kernel
def anneal(net: Net, air: Air, best: Best, goal: Goal, temperature: float, iterations: int) -> None:
    _recount(net, air)
    _keep_if_best(net, air, best, goal)
    tally, cost = net.tally[0], _cost(net, air, goal)
    for _ in range(iterations):
        before = tally.wait, tally.energy_wh, tally.visits
        offline = net.aps[OFFLINE].weight
        _begin(net)
        limit = cost + temperature * exponential(net.tally)
        if _attempt(net, air, goal, offline, limit):
            cost = _cost(net, air, goal)
            _keep_if_best(net, air, best, goal)
        else:
            _undo(net, air)
            tally.wait, tally.energy_wh, tally.visits = before


@kernel
def append(net: Net, air: Air, uav: int, ap: int) -> bool:
    """Ends a tour with this AP and fills it. With `uav` CLOSED, fills an AP that needs no visit."""
    _begin(net)
    if uav != CLOSED:
        insert(net.tally, air, uav, air.uavs[uav].stops, ap)
        if not retime(net, air, uav):
            _undo(net, air)
            return False
        net.tally[0].visits += 1
    enqueue(net, ap)
    fill_queued(net, ap < 0)
    return True


@kernel
def time_tour(net: Net, air: Air, uav: int) -> bool:
    return retime(net, air, uav)


@kernel
def recount(net: Net, air: Air) -> None:
    _recount(net, air)


@inner
def _recount(net: Net, air: Air) -> None:
    """Rebuilds every sum from the hosts and the times, which also clears rounding drift."""
    tally = net.tally[0]
    tally.wait, tally.energy_wh, tally.visits = 0.0, 0.0, 0
    for index in range(len(net.aps)):
        ap = net.aps[index]
        ap.room, ap.weight, ap.users, ap.first_user = ap.capacity, 0.0, 0, NOBODY
        tally.visits += ap.uav != CLOSED
    for device in range(len(net.devices)):
        user = net.devices[device]
        enlist(net.aps, net.devices, device, wide(user.host))
        if user.host != OFFLINE:
            tally.wait += user.weight * net.aps[user.host].on_s
    for uav in range(len(air.uavs)):
        tally.energy_wh += air.uavs[uav].energy_wh


@inline
def _begin(net: Net) -> None:
    tally = net.tally[0]
    tally.move, tally.moved_devices, tally.moved_uavs = tally.move + 1, 0, 0


@inner
def _attempt(net: Net, air: Air, goal: Goal, offline: float, limit: float) -> bool:
    """Makes one move, and tells whether it is to be kept."""
    tally, dice = net.tally[0], uniform(net.tally)
    if dice < 0.06 and not goal.per_home:
        shake_devices(net)
    else:
        change = propose(net, air, goal.per_home > 0)
        if not (tally.moved_uavs and retime_moved(net, air) and _promising(net, air, goal, change, limit)):
            return False
        _disturb(net, air, change)
    if offline > 0:
        fill_queued(net, dice < 0.01)
    if not _rehouse(net, offline):
        return False
    fill_queued(net, dice < 0.01)
    if not _drop_idle_aps(net, air):
        return False
    gain = offline - net.aps[OFFLINE].weight
    return gain > tally.weight_slack or (gain >= -tally.weight_slack and _cost(net, air, goal) <= limit)


@inline
def _promising(net: Net, air: Air, goal: Goal, change: Change, limit: float) -> bool:
    """Most moves are so bad that no device could make up for them, and are dropped here, cheaply."""
    opened, closed, _, _ = change
    cost, hope = _cost(net, air, goal), goal.hope
    if opened != NONE and net.aps[OFFLINE].users:
        return True
    if opened != NONE and closed != NONE:
        cost += goal.per_wait * net.aps[closed].weight * (net.aps[opened].on_s - net.aps[closed].on_s)
    elif opened != NONE:
        hope *= 4
    return cost <= limit + hope * exponential(net.tally)


@inner
def _disturb(net: Net, air: Air, change: Change) -> None:
    """Empties the AP that closes, and queues the APs around the change."""
    if change[1] != NONE:
        release(net, change[1])
        close(net, change[1])
    for ap in change:
        if ap != NONE:
            enqueue(net, ap)
            wanted = _NEIGHBOURS_FILLED
            for rank in range(air.near.shape[1]):
                if net.aps[air.near[ap, rank]].on_s < math.inf:
                    enqueue(net, wide(air.near[ap, rank]))
                    wanted -= 1
                    if not wanted:
                        break


@inner
def _rehouse(net: Net, offline_before: float) -> bool:
    """Finds room for the devices that this move cut off. False as soon as weight is lost for sure."""
    tally, moved = net.tally[0], net.tally[0].moved_devices
    stays_offline = net.aps[OFFLINE].weight
    for turn in range(moved):
        if net.devices[net.moved[turn]].host == OFFLINE:
            stays_offline -= net.devices[net.moved[turn]].weight
    for turn in range(moved):
        device = wide(net.moved[turn])
        if net.devices[device].host == OFFLINE and not find_room(net, device, wide(_PATIENCE)):
            stays_offline += net.devices[device].weight
            if stays_offline > offline_before + tally.weight_slack:
                return False
    return True


@inner
def _drop_idle_aps(net: Net, air: Air) -> bool:
    """Takes APs that have no user out of the tours."""
    tally = net.tally[0]
    visits = tally.visits
    for turn in range(tally.moved_devices):
        _drop_if_idle(net, air, wide(net.devices[net.moved[turn]].old_host))
    for turn in range(tally.moved_uavs):
        uav = air.moved[turn]
        for place in range(air.uavs[uav].stops - 1, -1, -1):
            if air.tours[uav, place] < len(net.aps) - 1:
                _drop_if_idle(net, air, wide(air.tours[uav, place]))
    return tally.visits == visits or retime_moved(net, air)


@inline
def _drop_if_idle(net: Net, air: Air, ap: int) -> None:
    uav = net.aps[ap].uav
    if uav != CLOSED and not net.aps[ap].users:
        remove(net.tally, air, uav, place_of(air, uav, ap))
        close(net, ap)
        net.tally[0].visits -= 1


@inner
def _undo(net: Net, air: Air) -> None:
    tally = net.tally[0]
    for turn in range(tally.moved_devices):
        device = wide(net.moved[turn])
        delist(net.aps, net.devices, device)
        enlist(net.aps, net.devices, device, wide(net.devices[device].old_host))
    for place in range(tally.queued):
        net.aps[net.queue[place]].queued = 0
    tally.queued = 0
    restore_tours(net, air)


@inline
def _span_s(air: Air, goal: Goal, guided: bool) -> float:
    """The part of the cost that comes from when tours end."""
    last_s, span_s = 0.0, 0.0
    for uav in range(len(air.uavs) if goal.per_last or goal.per_home else 0):
        flier = air.uavs[uav]
        last_s = max(last_s, flier.end_s)
        span_s += goal.per_home * flier.home_s + guided * goal.per_end * flier.end_s
    return goal.per_last * last_s + span_s


@inline
def _cost(net: Net, air: Air, goal: Goal) -> float:
    return goal.per_wait * net.tally[0].wait + goal.per_wh * net.tally[0].energy_wh + _span_s(air, goal, True)


@inner
def _keep_if_best(net: Net, air: Air, best: Best, goal: Goal) -> None:
    """Best is least weight offline, then the span where the goal has one, least wait, least energy."""
    tally, score = net.tally[0], best.score[0]
    now = net.aps[OFFLINE].weight, _span_s(air, goal, False), tally.wait, tally.energy_wh
    kept = score.offline, score.span_s, score.wait, score.energy_wh
    slack = tally.weight_slack, 1e-7, 1e-11 * tally.wait, 1e-6
    rank = 0
    while rank < 3 and abs(now[rank] - kept[rank]) <= slack[rank]:
        rank += 1
    if now[rank] < kept[rank] - slack[rank]:
        score.offline, score.span_s, score.wait, score.energy_wh = now
        for uav in range(len(air.uavs)):
            best.stops[uav] = air.uavs[uav].stops
            for place in range(air.uavs[uav].stops):
                best.tours[uav, place] = air.tours[uav, place]
        for device in range(len(net.devices)):
            best.host[device] = net.devices[device].host
