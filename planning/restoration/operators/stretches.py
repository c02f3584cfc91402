"""Operators that change the tours at random: they turn or move whole stretches, or single landings."""

import numpy as np

from planning.restoration.operators.picks import any_stop, spot_for
from planning.restoration.state import NONE, AssignmentState, TourState, below, exponential, uniform
from planning.restoration.tours import (
    ap_at,
    extend,
    has_room_for_landing,
    insert,
    node_before,
    remember,
    remove,
    sortie_around,
    touch,
)
from planning.support.jit import flag, inline, inner


@inner
def reverse_stretch(network: AssignmentState, tours: TourState) -> None:
    """Reverses a stretch; half of the time, so that an AP comes to lie beside one of its neighbours."""
    tally = network.tally
    uav, begin = any_stop(network, tours)
    stops = tours.uavs[uav].stops
    other, end = spot_for(network, tours, ap_at(tours, uav, begin), 1.0)
    if other != uav or uniform(tally) < 0.5:
        end = _stretch_end(tally, tours, uav, begin + 1)
    else:
        begin += below(tally, 2)
        begin, end = min(begin, end), max(begin, end)
    if end - begin > 1 and end <= stops:
        reverse(network, tours, uav, begin, end)


@inner
def shift_stretch(network: AssignmentState, tours: TourState) -> None:
    """Moves a stretch to another place, in its own tour or in another."""
    uav, begin = any_stop(network, tours)
    other, place = spot_for(network, tours, ap_at(tours, uav, begin), 0.7)
    end, turned = _stretch_end(network.tally, tours, uav, begin), uniform(network.tally) < 0.3
    exchange(network, tours, uav, begin, end, other, place, place, turned, flag(False))


@inner
def swap_stretches(network: AssignmentState, tours: TourState) -> None:
    """Exchanges two stretches, of one tour or of two."""
    tally = network.tally
    uav, begin = any_stop(network, tours)
    other, other_begin = spot_for(network, tours, ap_at(tours, uav, begin), 0.55)
    if other != uav and uniform(tally) < 0.2:
        other_begin = min(begin, tours.uavs[other].stops)
    end, other_end = _stretch_end(tally, tours, uav, begin), _stretch_end(tally, tours, other, other_begin)
    turned, other_turned = uniform(tally) < 0.3, uniform(tally) < 0.3
    exchange(network, tours, uav, begin, end, other, other_begin, other_end, turned, other_turned)


@inner
def swap_tails(network: AssignmentState, tours: TourState) -> None:
    """Two UAVs trade all that comes after some place in each tour."""
    uav, begin = any_stop(network, tours)
    other, other_begin = spot_for(network, tours, ap_at(tours, uav, begin), 0.8)
    if other != uav:
        begin = min(begin + below(network.tally, 2), tours.uavs[uav].stops)
        end, other_end = tours.uavs[uav].stops, tours.uavs[other].stops
        exchange(network, tours, uav, begin, end, other, other_begin, other_end, flag(False), flag(False))


@inner
def swap_sorties(network: AssignmentState, tours: TourState) -> None:
    """Two sorties trade all their stops or those after some place, or one is flown at another time."""
    tally = network.tally
    uav, begin = any_stop(network, tours)
    are_whole = uniform(tally) < 0.6
    other, other_begin = spot_for(network, tours, ap_at(tours, uav, begin), 0.0 if are_whole else 0.8)
    takeoff, end = sortie_around(tours, uav, begin)
    other_takeoff, other_end = sortie_around(tours, other, other_begin)
    if are_whole:
        begin, other_begin = takeoff, other_takeoff
        if end < tours.uavs[uav].stops and uniform(tally) < 0.3:  # it moves with its landing
            end, other_end = end + 1, other_begin
    if other != uav or other_takeoff != takeoff:
        exchange(network, tours, uav, begin, end, other, other_begin, other_end, flag(False), flag(False))
        if are_whole and uniform(tally) < 0.7:
            tally[0].needs_tidying = False


@inner
def _stretch_end(tally: np.ndarray, tours: TourState, uav: int, begin: int) -> int:
    """Draws the end of a stretch: after one stop or a few, before a long leg, or where the tour ends."""
    stops, draw = tours.uavs[uav].stops, uniform(tally)
    if draw < 0.3 or begin >= stops - 1:
        return min(stops, begin + 1)
    if draw < 0.6:
        return min(stops, begin + 2 + int(2 * exponential(tally)))
    if draw > 0.9:
        return stops
    end, long_s = begin + 1, tours.stops[uav, begin].step_s * (0.4 + uniform(tally))
    while end < stops and tours.stops[uav, end].step_s < long_s:
        end += 1
    return end


@inner
def reverse(network: AssignmentState, tours: TourState, uav: int, begin: int, end: int) -> None:
    tally, stops = network.tally, tours.uavs[uav].stops
    touch(tally, tours, ap_at(tours, uav, begin))
    touch(tally, tours, ap_at(tours, uav, end - 1))
    tally[0].needs_tidying = _draw_needs_tidying(tally)
    remember(tally, tours, uav)
    tours.uavs[uav].stops = begin
    extend(tours, uav, uav, begin, end, flag(True))
    tours.uavs[uav].stops = stops


@inner
def exchange(
    network: AssignmentState,
    tours: TourState,
    uav: int,
    begin: int,
    end: int,
    other: int,
    other_begin: int,
    other_end: int,
    turned: bool,
    other_turned: bool,
) -> None:
    """Exchanges two stretches, unless they overlap. Either may be empty, and each may be turned round."""
    tally, stops, other_stops = network.tally, tours.uavs[uav].stops, tours.uavs[other].stops
    if other == uav and other_begin < end and begin < other_end:
        return
    touch(tally, tours, ap_at(tours, uav, begin))
    touch(tally, tours, ap_at(tours, uav, end))
    touch(tally, tours, ap_at(tours, other, other_begin))
    tally[0].needs_tidying = _draw_needs_tidying(tally)
    remember(tally, tours, uav)
    remember(tally, tours, other)
    if other == uav and other_end <= begin:
        begin, end, other_begin, other_end = other_begin, other_end, begin, end
        turned, other_turned = other_turned, turned
    tours.uavs[uav].stops = begin
    extend(tours, uav, other, other_begin, other_end, other_turned)
    extend(tours, uav, uav, end, other_begin if other == uav else stops, flag(False))
    tours.uavs[other].stops = tours.uavs[uav].stops if other == uav else other_begin
    extend(tours, other, uav, begin, end, turned)
    extend(tours, other, other, other_end, other_stops, flag(False))


@inline
def _draw_needs_tidying(tally: np.ndarray) -> bool:
    """Whether the stops around the change are then reinserted. With few stops, that would undo it."""
    return uniform(tally) < min(0.7, tally[0].visits / 40)


@inner
def add_landing(network: AssignmentState, tours: TourState) -> None:
    """Adds a landing before a stop. Where depots recharge it may end a tour, to leave others a battery."""
    uav, place = any_stop(network, tours)
    if network.tally[0].shares_chargers and uniform(network.tally) < 0.2:
        uav = below(network.tally, len(tours.uavs))
        place = tours.uavs[uav].stops
    if has_room_for_landing(tours):
        insert(network.tally, tours, uav, place, _depot_near(network, tours, uav, place))


@inner
def drop_landing(network: AssignmentState, tours: TourState) -> None:
    uav, place = _any_landing(network, tours)
    if place != NONE:
        remove(network.tally, tours, uav, place)


@inner
def move_landing(network: AssignmentState, tours: TourState) -> None:
    """Moves a landing a few stops earlier or later, or to another depot."""
    tally = network.tally
    uav, place = _any_landing(network, tours)
    if place != NONE:
        remove(tally, tours, uav, place)
        stops = int(exponential(tally)) + (1 if len(tours.depots) == 1 else 0)
        place = max(0, min(tours.uavs[uav].stops, place + (stops if uniform(tally) < 0.5 else -stops)))
        insert(tally, tours, uav, place, _depot_near(network, tours, uav, place))


@inline
def _any_landing(network: AssignmentState, tours: TourState) -> tuple[int, int]:
    uav, first = any_stop(network, tours)
    for step in range(tours.uavs[uav].stops):
        place = (first + step) % tours.uavs[uav].stops
        if tours.nodes[uav, place] >= len(tours.near):
            return uav, place
    return uav, NONE


@inline
def _depot_near(network: AssignmentState, tours: TourState, uav: int, place: int) -> int:
    """Draws a depot to land at: the nearest of a few, which matters where there are many."""
    depots, ap_count = len(tours.depots), len(tours.near)
    from_here = tours.steps[tours.uavs[uav].kind, node_before(tours, uav, place)]
    depot = ap_count + below(network.tally, depots)
    for _ in range(below(network.tally, 2 * depots) - 1):
        other = ap_count + below(network.tally, depots)
        if from_here[other].s < from_here[depot].s:
            depot = other
    return depot
