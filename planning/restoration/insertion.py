"""Kernels that find the cheapest place for an AP or a landing. One pass along a tour prices every place.

A new stop costs its own wait, its detour times the weight behind it, and any overload that it causes.
These prices take the waits at depots as they are, so they only guide: `timing.py` judges the result.
"""

import math

import numpy as np

from planning.restoration.depots import likely_leave_s
from planning.restoration.state import LANDING, NONE, PARKED, AssignmentState, TourState, uniform
from planning.restoration.timing import retime
from planning.restoration.tours import has_room_for_landing, insert, node_before
from planning.support.jit import inline, inner, wide

_SKIP_CHANCE = 0.01  # the chance that a place is overlooked

Offer = tuple[float, int, int]  # a cost, a UAV and a place; the place after its last landing is a new sortie


@inline
def priced_weight(network: AssignmentState, ap: int) -> float:
    """What is taken to wait for a visit to this AP."""
    return network.aps[ap].weight + network.aps[ap].extra_weight


@inner
def prepare_prices(network: AssignmentState, tours: TourState, uav: int) -> None:
    """Notes what a delay costs at each stop of a timed tour, and the energy that its sortie has to spare."""
    vehicle, tally, ap_count = tours.uavs[uav], network.tally[0], len(tours.near)
    nodes, stops, aps = tours.nodes[uav], tours.stops[uav], network.aps
    per_wait, delay_cost, spare_wh = tally.per_wait, tally.per_home, 0.0
    for place in range(vehicle.last, -1, -1):
        stop, node = stops[place], nodes[place]
        if node < ap_count:
            delay_cost += per_wait * (aps[node].weight + aps[node].extra_weight)
        else:
            spare_wh = stop.left_wh
        stop.delay_cost, stop.spare_wh = delay_cost, spare_wh
    if tally.shares_depots and not vehicle.stops and vehicle.status in (PARKED, LANDING):
        leave_s = likely_leave_s(tours, vehicle.start - ap_count, vehicle.ready_s)
        if leave_s < math.inf:  # it would swap first
            vehicle.leave_s, tours.stops[uav, 0].spare_wh = leave_s, vehicle.full_wh


@inner
def cheapest_place(network: AssignmentState, tours: TourState, ap: int, weight: float, limit: float) -> Offer:
    """The cheapest place for an AP in the nearby tours. Its UAV is NONE if none costs under the limit."""
    tally = network.tally
    rate, best_uav, best_place = tally[0].per_wait * weight, NONE, NONE
    for turn in range(tally[0].nearby):
        uav = wide(tours.nearby[turn])
        vehicle, nodes, stops = tours.uavs[uav], tours.nodes[uav], tours.stops[uav]
        ways = tours.both_ways[vehicle.kind, ap]
        into_s, now_s = float(ways[vehicle.start].into_s), vehicle.leave_s
        for place in range(vehicle.last + 1):
            stop, way = stops[place], ways[nodes[place]]
            detour_s = into_s + way.out_s - stop.step_s
            cost = rate * (now_s + into_s) + stop.delay_cost * detour_s
            if cost < limit:
                cost += _end_cost(tally, tours, uav, now_s + into_s, detour_s, place)
                cost += _energy_cost(tally, tours, uav, ap, place, limit - cost)
                if cost < limit and (best_uav == NONE or uniform(tally) > _SKIP_CHANCE):
                    limit, best_uav, best_place = cost, uav, place
            into_s, now_s = float(way.into_s), stop.done_s
            if rate * now_s >= limit:
                break
        if rate * now_s < limit and (vehicle.stops or vehicle.start != nodes[0]):
            cost = _new_sortie_cost(tally, tours, uav, ap, rate)
            if cost < limit and has_room_for_landing(tours):
                limit, best_uav, best_place = cost, uav, vehicle.last + 1
    return limit, best_uav, best_place


@inline
def _end_cost(
    tally: np.ndarray, tours: TourState, uav: int, on_s: float, detour_s: float, place: int
) -> float:
    """What it costs that the tour's last AP comes on later."""
    if not tally[0].per_last:
        return 0.0
    vehicle = tours.uavs[uav]
    end_s = on_s if place >= vehicle.last else vehicle.end_s + detour_s
    return tally[0].per_end * (end_s - vehicle.end_s) + tally[0].per_last * max(0.0, end_s - tally[0].last_s)


@inline
def overload_cost(tally: np.ndarray, spare_wh: float) -> float:
    return tally[0].overload_price * (tally[0].least_overload_wh - spare_wh) if spare_wh < 0 else 0.0


@inline
def _energy_cost(tally: np.ndarray, tours: TourState, uav: int, ap: int, place: int, limit: float) -> float:
    """What the energy and any overload of a new stop cost. It returns early once past the limit."""
    spare_wh = tours.stops[uav, place].spare_wh
    service_wh = tours.per_node[tours.uavs[uav].kind, ap].service_wh
    before = overload_cost(tally, spare_wh)
    least = overload_cost(tally, spare_wh - service_wh) - before
    if least >= limit:
        return least
    added_wh = _added_wh(tours, uav, ap, place)
    return overload_cost(tally, spare_wh - added_wh) - before + tally[0].per_wh * added_wh


@inline
def _added_wh(tours: TourState, uav: int, ap: int, place: int) -> float:
    kind, before, after = tours.uavs[uav].kind, node_before(tours, uav, place), tours.nodes[uav, place]
    out_wh = (
        tours.per_node[kind, ap].exit_wh
        if place == tours.uavs[uav].stops
        else tours.steps[kind, ap, after].wh
    )
    return tours.steps[kind, before, ap].wh + out_wh - tours.steps[kind, before, after].wh


@inline
def _new_sortie_cost(tally: np.ndarray, tours: TourState, uav: int, ap: int, rate: float) -> float:
    vehicle = tours.uavs[uav]
    depot, landing_s = tours.nodes[uav, vehicle.last], tours.stops[uav, vehicle.last].done_s
    leave_s = likely_leave_s(tours, depot - len(tours.near), landing_s)
    if leave_s == math.inf:
        return math.inf
    step, at_end = tours.steps[vehicle.kind, depot, ap], tours.per_node[vehicle.kind, ap]
    on_s, used_wh = leave_s + step.s, step.wh + at_end.exit_wh
    home_s = on_s + tours.both_ways[vehicle.kind, ap, at_end.exit_depot].out_s
    return (
        rate * on_s
        + tally[0].per_home * (home_s - landing_s)
        + tally[0].per_wh * used_wh
        + _end_cost(tally, tours, uav, on_s, 0.0, vehicle.last)
        + overload_cost(tally, vehicle.full_wh - used_wh)
    )


@inner
def insert_priced(
    network: AssignmentState, tours: TourState, uav: int, place: int, ap: int, weight: float
) -> None:
    """Puts the AP at a place that `cheapest_place` gave, and keeps the tour's prices up to date."""
    vehicle, tally, stops = tours.uavs[uav], network.tally, tours.stops[uav]
    network.aps[ap].uav = uav
    if place > vehicle.last:
        insert(tally, tours, uav, vehicle.stops, wide(tours.nodes[uav, vehicle.last]))
        insert(tally, tours, uav, vehicle.stops, ap)
        retime(network, tours)
        prepare_prices(network, tours, uav)
        return
    ways, added_wh = tours.both_ways[vehicle.kind, ap], _added_wh(tours, uav, ap, place)
    into_s, out_s = ways[node_before(tours, uav, place)].into_s, ways[tours.nodes[uav, place]].out_s
    detour_s, rate = into_s + out_s - stops[place].step_s, tally[0].per_wait * weight
    on_s = into_s + (stops[place - 1].done_s if place else vehicle.leave_s)
    vehicle.end_s = on_s if place == vehicle.last else vehicle.end_s + detour_s
    tally[0].last_s = max(tally[0].last_s, vehicle.end_s)
    for later in range(vehicle.last, max(0, place) - 1, -1):
        old, new = stops[later], stops[later + 1]
        new.step_s, new.done_s = old.step_s, old.done_s + detour_s
        new.spare_wh, new.delay_cost = old.spare_wh, old.delay_cost
    stops[place].step_s, stops[place].done_s, stops[place + 1].step_s = into_s, on_s, out_s
    for earlier in range(place + 1):
        stops[earlier].delay_cost += rate
    insert(tally, tours, uav, place, ap)
    vehicle.last += 1
    _spend_spare(tours, uav, place, added_wh)


@inline
def _spend_spare(tours: TourState, uav: int, place: int, added_wh: float) -> None:
    """Takes a new stop's energy from what every stop of its sortie has to spare."""
    nodes, stops, ap_count = tours.nodes[uav], tours.stops[uav], len(tours.near)
    for earlier in range(place - 1, -1, -1):
        if nodes[earlier] >= ap_count:
            break
        stops[earlier].spare_wh -= added_wh
    for later in range(max(0, place), len(nodes)):
        stops[later].spare_wh -= added_wh
        if nodes[later] >= ap_count:
            break


@inner
def insert_cheapest_landing(network: AssignmentState, tours: TourState, uav: int) -> bool:
    """Splits an overloaded sortie of a timed tour, if that lowers the cost."""
    vehicle, tally, ap_count = tours.uavs[uav], network.tally, len(tours.near)
    prepare_prices(network, tours, uav)
    best, best_place, best_depot = 0.0, NONE, NONE
    for depot in range(ap_count, ap_count + len(tours.depots)):
        if likely_leave_s(tours, depot - ap_count, 0.0) < math.inf:
            for place in range(vehicle.last):
                if tours.stops[uav, place].spare_wh < 0:
                    cost = _landing_cost(tally, tours, uav, place, depot)
                    if cost < best:
                        best, best_place, best_depot = cost, place, depot
    if best_depot == NONE or not has_room_for_landing(tours):
        return False
    insert(tally, tours, uav, best_place, best_depot)
    return True


@inline
def _landing_cost(tally: np.ndarray, tours: TourState, uav: int, place: int, depot: int) -> float:
    vehicle, stop = tours.uavs[uav], tours.stops[uav, place]
    before, after = node_before(tours, uav, place), wide(tours.nodes[uav, place])
    if depot in (before, after):
        return math.inf
    down, up = tours.steps[vehicle.kind, before, depot], tours.steps[vehicle.kind, depot, after]
    leave_s = likely_leave_s(tours, depot - len(tours.near), stop.done_s - stop.step_s + down.s)
    delay_s = leave_s + up.s - stop.done_s
    first_spare_wh = stop.left_wh + tours.steps[vehicle.kind, before, after].wh - down.wh
    second_spare_wh = vehicle.full_wh - up.wh - (stop.left_wh - stop.spare_wh)
    relief = (
        overload_cost(tally, stop.spare_wh)
        - overload_cost(tally, first_spare_wh)
        - overload_cost(tally, second_spare_wh)
    )
    return stop.delay_cost * delay_s + _end_cost(tally, tours, uav, 0.0, delay_s, place) - relief
