"""Operators that change where and when the UAVs land."""

from planning.restoration.operators.picks import any_stop
from planning.restoration.state import NONE, AssignmentState, TourState, below, exponential, uniform
from planning.restoration.tours import has_room_for_landing, insert, node_before, remove
from planning.support.jit import inline, inner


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
