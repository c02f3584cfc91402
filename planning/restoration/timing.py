"""Kernels that time the tours as the twin would fly them.

A sortie that needs more than its battery holds is timed all the same, and its overload is counted.
"""

import math

from planning.restoration import depots
from planning.restoration.state import FAR, LANDING, NOBODY, NONE, QUEUED, READY, AssignmentState, TourState
from planning.support.jit import inline, inner, wide

_INSTANT_S = 1e-9
_TIE_WH = 1e-9
_MOST_LAST_LANDINGS = 2  # enough to fetch a battery from one depot, and leave it at another


@inner
def retime(network: AssignmentState, tours: TourState) -> None:
    """Brings the APs' times and the tally up to date with the tours that have changed."""
    tally = network.tally[0]
    tally.is_traced = False
    for turn in range(tally.moved_uavs):
        uav = wide(tours.moved[turn])
        if tours.uavs[uav].stale:
            _drop_idle_landings(network, tours, uav)
            tours.uavs[uav].stale = 0
            if not tally.shares_depots:
                _time_alone(network, tours, uav)
    if tally.shares_depots:
        _time_together(network, tours)
    tally.energy_wh = tally.overload_wh = tally.last_s = tally.ends_s = tally.homes_s = 0.0
    for uav in range(len(tours.uavs)):
        vehicle = tours.uavs[uav]
        tally.energy_wh += vehicle.energy_wh
        tally.overload_wh += vehicle.overload_wh
        tally.last_s = max(tally.last_s, vehicle.end_s)
        tally.ends_s += vehicle.end_s
        tally.homes_s += vehicle.home_s


@inline
def _drop_idle_landings(network: AssignmentState, tours: TourState, uav: int) -> None:
    """Drops landings where the UAV stands already, and after its last AP unless they feed a charger."""
    vehicle, ap_count = tours.uavs[uav], len(network.aps) - 1
    nodes, here, kept = tours.nodes[uav], vehicle.start, 0
    for node in nodes[: vehicle.stops]:
        if node != here:
            nodes[kept], here, kept = node, wide(node), kept + 1
    end = kept
    while end and nodes[end - 1] >= ap_count:
        end -= 1
    kept = min(kept, end + _MOST_LAST_LANDINGS) if network.tally[0].shares_chargers else end
    if end and kept == end + 1 and nodes[end] == tours.per_node[vehicle.kind, nodes[end - 1]].exit_depot:
        kept = end  # that one is implied
    vehicle.stops = kept


@inline
def _time_alone(network: AssignmentState, tours: TourState, uav: int) -> None:
    """Times one tour by itself, which is right where every depot swaps at once or has no battery."""
    vehicle, ap_count = tours.uavs[uav], len(network.aps) - 1
    _begin(tours, uav)
    has_landed = vehicle.status != READY
    while True:
        if has_landed and tours.depots[vehicle.node - ap_count].stock > 0:
            vehicle.now_s += tours.depots[vehicle.node - ap_count].swap_s
            vehicle.charge_wh = vehicle.full_wh
        _fly_sortie(network, tours, uav)
        has_landed = True
        if vehicle.place >= vehicle.stops:
            return


@inner
def _time_together(network: AssignmentState, tours: TourState) -> None:
    """Goes through all landings and swaps in the order of time."""
    for index in range(len(tours.depots)):
        depots.reset_depot(tours, index)
    for uav in range(len(tours.uavs)):
        _begin(tours, uav)
        if tours.uavs[uav].status == READY:
            _fly_sortie(network, tours, uav)
    while True:
        uav, index, swap_s = _next_to_land(tours), NONE, math.inf
        for other in range(len(tours.depots)):
            if tours.depots[other].next_swap_s < swap_s:
                index, swap_s = other, tours.depots[other].next_swap_s
        if uav != NOBODY and tours.uavs[uav].due_s < swap_s:
            if _land(tours, uav, tours.uavs[uav].node - len(network.aps) + 1):
                _fly_sortie(network, tours, uav)
        elif index != NONE:
            uav, leave_s = depots.swap_first_in_line(tours, index)
            tours.uavs[uav].now_s, tours.uavs[uav].charge_wh = leave_s, tours.uavs[uav].full_wh
            _fly_sortie(network, tours, uav)
        else:
            return


@inline
def _next_to_land(tours: TourState) -> int:
    first, first_s, tie_s = NOBODY, math.inf, math.inf
    for uav in range(len(tours.uavs)):
        vehicle = tours.uavs[uav]
        if vehicle.due_s < first_s + _INSTANT_S and (
            vehicle.due_s < first_s - _INSTANT_S or vehicle.tie_s < tie_s - _INSTANT_S
        ):
            first, first_s, tie_s = uav, vehicle.due_s, vehicle.tie_s
    return first


@inline
def _land(tours: TourState, uav: int, index: int) -> bool:
    """Hands in the battery, and joins the line for another. True if it goes on without one."""
    vehicle = tours.uavs[uav]
    vehicle.due_s = math.inf
    if vehicle.place or vehicle.status == LANDING:
        depots.take_used_battery(tours, index, vehicle.now_s, vehicle.full_wh - vehicle.charge_wh)
    flies_on = vehicle.place < vehicle.stops
    wants_swap = flies_on or (vehicle.status == QUEUED and not vehicle.place)
    if wants_swap and depots.has_battery_to_come(tours, index):
        depots.join_line(tours, index, uav, vehicle.now_s)
        return False
    return flies_on or not vehicle.place


@inline
def _begin(tours: TourState, uav: int) -> None:
    vehicle = tours.uavs[uav]
    vehicle.place, vehicle.node, vehicle.charge_wh = 0, vehicle.start, vehicle.left_wh
    vehicle.now_s = vehicle.due_s = vehicle.ready_s
    vehicle.tie_s = vehicle.initial_tie_s
    vehicle.end_s = vehicle.energy_wh = vehicle.overload_wh = 0.0
    if vehicle.is_part_charged:
        vehicle.status = READY if _covers_first_sortie(tours, uav) else LANDING


@inner
def _covers_first_sortie(tours: TourState, uav: int) -> bool:
    vehicle, ap_count = tours.uavs[uav], len(tours.near)
    end, home = _landing_of(tours, uav, ap_count)
    here, left_wh, home_wh = vehicle.start, vehicle.left_wh, tours.home_wh[vehicle.kind, home - ap_count]
    for node in tours.nodes[uav, :end]:
        here, left_wh = wide(node), left_wh - tours.steps[vehicle.kind, here, node].wh
        if left_wh < home_wh[here]:
            return False
    return here == home or left_wh >= home_wh[here]


@inner
def _fly_sortie(network: AssignmentState, tours: TourState, uav: int) -> None:
    """Times a tour up to its next landing. The UAV must be able to go home from every stop."""
    vehicle, tally, ap_count = tours.uavs[uav], network.tally[0], len(network.aps) - 1
    kind, begin, here = vehicle.kind, vehicle.place, vehicle.node
    now_s, left_wh = vehicle.now_s, vehicle.charge_wh
    if begin:
        tours.stops[uav, begin - 1].done_s = now_s
    else:
        vehicle.leave_s = now_s
    end, home = _landing_of(tours, uav, ap_count)
    home_wh, spare_wh, wait = tours.home_wh[kind, home - ap_count], math.inf, 0.0
    steps, aps, serves_at_once = tours.steps[kind], network.aps, not tally.has_backhaul
    nodes, stops = tours.nodes[uav, begin:end], tours.stops[uav, begin:end]
    for place in range(len(nodes)):
        node = wide(nodes[place])
        step, stop, ap = steps[here, node], stops[place], aps[node]
        here, now_s, left_wh = node, now_s + step.s, left_wh - step.wh
        stop.step_s, stop.done_s, stop.left_wh = step.s, now_s, left_wh
        spare_wh = min(spare_wh, left_wh - home_wh[node])
        ap.uav = uav
        if serves_at_once:
            if ap.users:
                wait += ap.weight * (now_s - ap.on_s)
            ap.on_s = now_s
    tally.wait += wait
    if end > begin:
        vehicle.end_s = now_s
    elif begin or not _may_use_reserve(tours, uav, home):
        spare_wh = left_wh - home_wh[here]
    if spare_wh < 0:
        vehicle.overload_wh += tally.least_overload_wh - spare_wh

    step, stop = tours.steps[kind, here, home], tours.stops[uav, end]
    stop.step_s, stop.done_s, stop.left_wh = step.s, now_s + step.s, left_wh - step.wh
    vehicle.energy_wh += vehicle.charge_wh - stop.left_wh
    vehicle.place, vehicle.last, vehicle.node, vehicle.charge_wh = end + 1, end, home, stop.left_wh
    vehicle.now_s = vehicle.home_s = stop.done_s
    vehicle.due_s, vehicle.tie_s = math.inf if here == home else stop.done_s, now_s


@inline
def _may_use_reserve(tours: TourState, uav: int, home: int) -> bool:
    """Whether a UAV that starts low may go to this depot on its reserve. It may to the cheapest one."""
    vehicle = tours.uavs[uav]
    step = tours.steps[vehicle.kind, vehicle.start, home]
    is_cheapest = step.wh <= tours.per_node[vehicle.kind, vehicle.start].exit_wh + _TIE_WH
    return is_cheapest and (step.s < FAR or not vehicle.stops)


@inline
def _landing_of(tours: TourState, uav: int, ap_count: int) -> tuple[int, int]:
    """The next landing's place and depot. The last goes to the cheapest depot; in a tie, to the same."""
    vehicle = tours.uavs[uav]
    nodes = tours.nodes[uav, vehicle.place : vehicle.stops]
    for step in range(len(nodes)):
        if nodes[step] >= ap_count:
            return vehicle.place + step, wide(nodes[step])
    last = wide(tours.nodes[uav, vehicle.stops - 1]) if vehicle.stops else vehicle.start
    at_end, stood = tours.per_node[vehicle.kind, last], vehicle.node - ap_count
    ties = stood < len(tours.depots) and tours.home_wh[vehicle.kind, stood, last] <= at_end.exit_wh + _TIE_WH
    tours.nodes[uav, vehicle.stops] = vehicle.node if ties else at_end.exit_depot
    return vehicle.stops, wide(tours.nodes[uav, vehicle.stops])
