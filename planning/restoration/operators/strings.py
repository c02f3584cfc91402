"""Ruin and recreate: strings of stops near one AP leave their tours, and each goes to its cheapest place."""

import math

from planning.restoration.insertion import cheapest_place, insert_priced, prepare_prices, priced_weight
from planning.restoration.operators.picks import any_stop
from planning.restoration.state import CLOSED, NONE, AssignmentState, TourState, below, exponential, uniform
from planning.restoration.timing import retime
from planning.restoration.tours import ap_at, copy_nodes, remember, touch
from planning.support.jit import inline, inline_step, inner, wide

_MEAN_REMOVED = 9.0  # stops, in one move
_LONGEST_STRING = 9.0
_MEAN_STAYING = 6  # stops, in the middle of a string that is split
_NEARBY_TOURS = 8
_DROP_LANDING = 0.15  # the chance that a landing inside a string goes too


@inner
def reinsert_strings(network: AssignmentState, tours: TourState) -> None:
    """Moves stops near one AP to their cheapest places. After another operator, it works where that did."""
    tally = network.tally
    if tally[0].touched:
        centre = tours.touched[below(tally, tally[0].touched)].ap
    else:
        centre = ap_at(tours, *any_stop(network, tours))
    if centre == NONE:
        return
    remove_strings(network, tours, centre, min(_MEAN_REMOVED, 0.5 + tally[0].visits / 3))
    price_nearby_tours(network, tours)
    _sort_touched(network, tours)
    for turn in range(tally[0].touched):
        ap = tours.touched[turn].ap
        _, uav, place = cheapest_place(network, tours, ap, priced_weight(network, ap), math.inf)
        insert_priced(network, tours, uav, place, ap, priced_weight(network, ap))


@inner
def remove_strings(network: AssignmentState, tours: TourState, centre: int, mean_count: float) -> None:
    """Takes runs of stops near the centre out. Lists them in `touched`, and the tours there in `nearby`."""
    tally = network.tally
    find_nearby_tours(network, tours, centre)
    tally[0].touched = 0
    longest = min(_LONGEST_STRING, max(1.0, tally[0].visits / len(tours.uavs)), 2 * mean_count)
    for _ in range(1 + int(uniform(tally) * max(1.0, 4 * mean_count / (1 + longest) - 1))):
        uav = wide(tours.nearby[0])
        for turn in range(tally[0].nearby):
            if tours.uavs[tours.nearby[turn]].nearest_s < tours.uavs[uav].nearest_s:
                uav = wide(tours.nearby[turn])
        if tours.uavs[uav].nearest_place != NONE:
            _remove_string(network, tours, uav, 1 + int(uniform(tally) * longest))
            _find_nearest_stop(tours, uav, centre)
        tours.uavs[uav].nearest_s *= 1 + 3 * exponential(tally)  # other tours come first


@inner
def find_nearby_tours(network: AssignmentState, tours: TourState, centre: int) -> None:
    """Lists in `nearby` the tours that pass nearest to the centre, and one more at random."""
    tally, uavs, count = network.tally, tours.uavs, 0
    extra = below(tally, len(uavs))
    for uav in range(len(uavs)):
        _find_nearest_stop(tours, uav, centre)
        if uav != extra and (
            count < _NEARBY_TOURS or uavs[uav].nearest_s < uavs[tours.nearby[count - 1]].nearest_s
        ):
            count = min(count + 1, _NEARBY_TOURS)
            rank = count - 1
            while rank and uavs[uav].nearest_s < uavs[tours.nearby[rank - 1]].nearest_s:
                tours.nearby[rank], rank = tours.nearby[rank - 1], rank - 1
            tours.nearby[rank] = uav
    tours.nearby[count], tally[0].nearby = extra, count + 1


@inline_step
def price_nearby_tours(network: AssignmentState, tours: TourState) -> None:
    retime(network, tours)
    for turn in range(network.tally[0].nearby):
        prepare_prices(network, tours, wide(tours.nearby[turn]))


@inline
def _find_nearest_stop(tours: TourState, uav: int, centre: int) -> None:
    """Notes the tour's stop that is nearest to the centre. A UAV with no AP is as near as its start."""
    vehicle = tours.uavs[uav]
    ways, nearest, nearest_s = tours.both_ways[vehicle.kind, centre], NONE, math.inf
    nodes, ap_count = tours.nodes[uav, : vehicle.stops], len(tours.near)
    for place in range(len(nodes)):
        if ways[nodes[place]].into_s < nearest_s and nodes[place] < ap_count:
            nearest, nearest_s = place, ways[nodes[place]].into_s
    if nearest == NONE:
        nearest_s = ways[vehicle.start].into_s
    vehicle.nearest_place, vehicle.nearest_s = nearest, max(0.0, nearest_s - ways[centre].into_s)


@inline
def _remove_string(network: AssignmentState, tours: TourState, uav: int, count: int) -> None:
    """Takes out stops around the tour's nearest one. Half of the time, a few in the middle stay."""
    vehicle, tally, nodes = tours.uavs[uav], network.tally, tours.nodes[uav]
    staying = 1 + int(_MEAN_STAYING * exponential(tally)) if count > 1 and uniform(tally) < 0.5 else 0
    length = min(count + staying, vehicle.stops)
    staying = max(0, length - count)
    begin = max(0, min(vehicle.nearest_place - below(tally, length), vehicle.stops - length))
    first_staying, kept = begin + 1 + below(tally, count - 1), begin
    remember(tally, tours, uav)
    for place in range(begin, begin + length):
        node = wide(nodes[place])
        if node >= len(tours.near):
            goes = uniform(tally) < _DROP_LANDING
        else:
            goes = not 0 <= place - first_staying < staying
            if goes:
                touch(tally, tours, node)
                network.aps[node].uav = CLOSED
        if not goes:
            nodes[kept], kept = node, kept + 1
    copy_nodes(nodes[begin + length : vehicle.stops], nodes[kept:])
    vehicle.stops -= begin + length - kept


@inline
def _sort_touched(network: AssignmentState, tours: TourState) -> None:
    """Orders the removed APs for insertion: at random, or by energy, weight, time or distance."""
    tally, touched = network.tally, tours.touched
    draw, kind = uniform(tally), tours.uavs[tours.nearby[0]].kind
    for turn in range(tally[0].touched):
        ap, rank = touched[turn].ap, turn
        key = 1 + 1e-6 * uniform(tally)
        if draw < 0.2:
            key *= -tours.per_node[kind, ap].service_wh - 1e-9
        elif draw < 0.35:
            key *= -priced_weight(network, ap)
        elif draw < 0.5:
            key *= network.aps[ap].on_s
        elif draw < 0.7:
            key *= -tours.per_node[kind, ap].exit_wh
        while rank and touched[rank - 1].key > key:
            touched[rank], rank = touched[rank - 1], rank - 1
        touched[rank].ap, touched[rank].key = ap, key
