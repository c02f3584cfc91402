"""One move of the search: an operator changes the tours, the devices follow, and all is kept or undone."""

import math

from planning.restoration.assignment import delist, enlist, enqueue, fill_queued, find_room, release
from planning.restoration.backhaul import drop_idle_relays, follow_chains, spread_service, undo_service
from planning.restoration.insertion import insert_cheapest_landing
from planning.restoration.operators import Operator, apply_operator
from planning.restoration.operators.chains import mend_chains
from planning.restoration.operators.choices import open_for
from planning.restoration.operators.strings import reinsert_strings
from planning.restoration.problem import OFFLINE
from planning.restoration.state import CLOSED, NONE, AssignmentState, TourState, exponential, uniform
from planning.restoration.timing import retime
from planning.restoration.tours import close, place_of, remove, restore_tours
from planning.support.jit import inline, inline_step, inner, wide

_MOST_LINKS_SEARCHED = 200  # links that a chain search may look at
_NEIGHBOURS_FILLED = 3
_LANDING_CHANCE = 0.8  # that a move which overloads a sortie goes on to split it
_MENDING_CHANCE = 0.8  # that APs which a move cuts off get new chains, and do not lose their devices


@inline
def begin_move(network: AssignmentState) -> None:
    tally = network.tally[0]
    tally.move += 1
    tally.moved_devices = tally.moved_uavs = tally.touched = tally.nearby = 0


@inline_step
def attempt(network: AssignmentState, tours: TourState, operator: int, offline: float, limit: float) -> bool:
    """Makes one move, and tells whether it is to be kept."""
    tally = network.tally[0]
    opened, closed = apply_operator(network, tours, operator)
    if not (tally.moved_uavs or tally.moved_devices):
        return False
    if tally.needs_tidying:
        reinsert_strings(network, tours)
    if tally.moved_uavs:
        retime(network, tours)
        if tally.has_backhaul and operator >= Operator.OPEN_AP and uniform(network.tally) < _MENDING_CHANCE:
            mend_chains(network, tours, opened, closed)
        if tally.overload_wh and uniform(network.tally) < _LANDING_CHANCE:
            _add_landings(network, tours)
        if tally.has_backhaul:
            spread_service(network, tours, closed)
    if not tally.moved_devices and not _is_promising(network, opened, closed, limit):
        return False
    if closed != NONE:
        release(network, closed)
        close(network, closed)
    devices_may_move = tally.has_choice or operator >= Operator.OPEN_AP
    if devices_may_move and not _devices_follow(network, tours, offline, operator):
        return False
    gain = offline - network.aps[OFFLINE].weight
    if tally.per_offline == math.inf and abs(gain) > tally.weight_slack:
        return gain > 0 and not tally.overload_wh
    return cost_of(network) <= limit


@inline_step
def _add_landings(network: AssignmentState, tours: TourState) -> None:
    for turn in range(network.tally[0].moved_uavs):
        uav = wide(tours.moved[turn])
        if tours.uavs[uav].overload_wh and insert_cheapest_landing(network, tours, uav):
            retime(network, tours)


@inline
def _is_promising(network: AssignmentState, opened: int, closed: int, limit: float) -> bool:
    """Whether moving devices might make up for what the new tours cost. Most moves end here, cheaply."""
    tally, aps = network.tally[0], network.aps
    cost, likely_gain = cost_of(network), tally.likely_gain
    if opened != NONE and aps[OFFLINE].users:
        return True
    if opened != NONE and closed != NONE:
        cost += tally.per_wait * aps[closed].weight * (aps[opened].on_s - aps[closed].on_s)
    elif opened != NONE:
        likely_gain *= 4
    elif closed != NONE and tally.per_offline < math.inf:
        return True
    return cost <= limit + likely_gain * exponential(network.tally)


@inline_step
def _devices_follow(network: AssignmentState, tours: TourState, offline: float, operator: int) -> bool:
    """Fills the APs around the change, and rehouses those who were cut off. False if weight is lost."""
    thorough = uniform(network.tally) < 0.01
    for turn in range(network.tally[0].touched):
        _enqueue_with_neighbours(network, tours, tours.touched[turn].ap)
    if network.tally[0].has_backhaul:
        follow_chains(network)
    if offline > 0:
        fill_queued(network, thorough)
    if not _rehouse(network, tours, offline, operator == Operator.CHOOSE_AGAIN):
        return False
    fill_queued(network, thorough)
    _drop_idle_aps(network, tours)
    return True


@inline
def _enqueue_with_neighbours(network: AssignmentState, tours: TourState, ap: int) -> None:
    enqueue(network, ap)
    wanted = _NEIGHBOURS_FILLED
    for rank in range(tours.near.shape[1]):
        if network.aps[tours.near[ap, rank]].on_s < math.inf:
            enqueue(network, wide(tours.near[ap, rank]))
            wanted -= 1
            if not wanted:
                break


@inline_step
def _rehouse(network: AssignmentState, tours: TourState, offline_before: float, may_open: bool) -> bool:
    """Finds room for the devices that this move cut off. False as soon as weight is lost for sure."""
    tally, moved = network.tally[0], network.tally[0].moved_devices
    stays_offline = network.aps[OFFLINE].weight
    for turn in range(moved):
        if network.devices[network.moved[turn]].host == OFFLINE:
            stays_offline -= network.devices[network.moved[turn]].weight
    for turn in range(moved):
        device = wide(network.moved[turn])
        if network.devices[device].host != OFFLINE or find_room(network, device, wide(_MOST_LINKS_SEARCHED)):
            continue
        if not (may_open and open_for(network, tours, device)):
            stays_offline += network.devices[device].weight
            if tally.per_offline == math.inf and stays_offline > offline_before + tally.weight_slack:
                return False
    return True


@inline_step
def _drop_idle_aps(network: AssignmentState, tours: TourState) -> None:
    """Takes the APs that this move left with no user out of the tours."""
    tally = network.tally[0]
    visits = tally.visits
    if tally.has_backhaul:
        drop_idle_relays(network, tours)
    else:
        for turn in range(tally.moved_devices):
            _drop_if_idle(network, tours, wide(network.devices[network.moved[turn]].old_host))
        for turn in range(tally.touched):
            _drop_if_idle(network, tours, tours.touched[turn].ap)
    if tally.visits != visits:
        retime(network, tours)
        if tally.has_backhaul:
            spread_service(network, tours, wide(NONE))


@inline
def _drop_if_idle(network: AssignmentState, tours: TourState, ap: int) -> None:
    uav = wide(network.aps[ap].uav)
    if uav != CLOSED and not network.aps[ap].users:
        remove(network.tally, tours, uav, place_of(tours, uav, ap))
        close(network, ap)
        network.tally[0].visits -= 1


@inner
def undo(network: AssignmentState, tours: TourState) -> None:
    """Takes the move back. The caller restores the tally's `wait` and `visits`."""
    tally = network.tally[0]
    for turn in range(tally.moved_devices):
        device = wide(network.moved[turn])
        delist(network.aps, network.devices, device)
        enlist(network.aps, network.devices, device, wide(network.devices[device].old_host))
    for place in range(tally.queued):
        network.aps[network.queue[place]].queued = 0
    tally.queued = 0
    if tally.moved_uavs:
        restore_tours(network, tours)
        retime(network, tours)
        undo_service(network)


@inline
def cost_of(network: AssignmentState) -> float:
    tally = network.tally[0]
    return (
        tally.per_wait * tally.wait
        + tally.per_last * tally.last_s
        + tally.per_end * tally.ends_s
        + tally.per_home * tally.homes_s
        + tally.per_wh * tally.energy_wh
        + tally.overload_price * tally.overload_wh
        + (tally.per_offline * network.aps[OFFLINE].weight if tally.per_offline < math.inf else 0.0)
    )
