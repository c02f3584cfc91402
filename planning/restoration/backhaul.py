"""Kernels for a problem with backhaul, where an AP serves only once a chain joins it to a gateway.

The tours then tell only when each AP is on. `spread_service` turns that into the times at which APs serve,
which are the `on_s` that devices go by.
"""

import math

from planning.restoration.assignment import attach, enqueue, release
from planning.restoration.state import CLOSED, NOBODY, NONE, AssignmentState, TourState, uniform
from planning.restoration.tours import place_of, remove
from planning.support.jit import inline, inner, wide


@inner
def trace_chains(network: AssignmentState, tours: TourState) -> None:
    """Finds when each AP begins to serve, and by which chain. The tours must have been timed."""
    tally, relays = network.tally[0], network.relays
    if tally.is_traced:
        return
    for ap in range(len(relays)):
        relay = relays[ap]
        relay.powered_s, relay.serves_s = relay.free_s, math.inf
        relay.has_uplink, relay.parent = relay.gateway, NONE
    for uav in range(len(tours.uavs)):
        for place in range(tours.uavs[uav].stops):
            if tours.nodes[uav, place] < len(relays):
                relays[tours.nodes[uav, place]].powered_s = tours.stops[uav, place].done_s
    _sort_by_time(network)
    tally.joined, tally.is_traced = 0, True
    for first in network.by_time:
        if relays[first].powered_s == math.inf:
            return
        if relays[first].has_uplink and relays[first].serves_s == math.inf:
            _flood(network, wide(first))


@inline
def _sort_by_time(network: AssignmentState) -> None:
    """Sorts the APs by when they come on. It goes by insertion, as a move changes the order little."""
    order, relays = network.by_time, network.relays
    for rank in range(1, len(order)):
        ap, place = order[rank], rank
        while place and relays[order[place - 1]].powered_s > relays[ap].powered_s:
            order[place], place = order[place - 1], place - 1
        order[place] = ap


@inline
def _flood(network: AssignmentState, first: int) -> None:
    relays, joined, now_s = network.relays, network.joined, network.relays[first].powered_s
    done = network.tally[0].joined
    joined[done], count = first, done + 1
    while done < count:
        ap, done = joined[done], done + 1
        relays[ap].serves_s, relays[ap].waits_for = now_s, first
        for link in range(relays[ap].begin, relays[ap].end):
            other = relays[network.neighbours[link]]
            if not other.has_uplink:
                other.has_uplink, other.parent = True, ap
                if other.powered_s <= now_s:
                    joined[count], count = network.neighbours[link], count + 1
    network.tally[0].joined = count


@inner
def spread_service(network: AssignmentState, tours: TourState, spared: int) -> None:
    """Brings the APs' `on_s` up to date. One that is cut off loses its devices, unless it is `spared`."""
    trace_chains(network, tours)
    for index in range(len(network.relays)):
        ap, serves_s = network.aps[index], network.relays[index].serves_s
        if serves_s != ap.on_s and index != spared:
            if serves_s == math.inf:
                release(network, index)
            elif ap.users:
                network.tally[0].wait += ap.weight * (serves_s - ap.on_s)
            ap.on_s = serves_s


@inner
def follow_chains(network: AssignmentState) -> None:
    """Queues the APs that now serve sooner to be filled, and moves devices off those that serve later."""
    for index in range(len(network.relays)):
        relay, later_s = network.relays[index], network.aps[index].on_s - network.relays[index].kept_s
        if later_s == -math.inf or (later_s < -network.tally[0].step_s and relay.waits_for != index):
            enqueue(network, index)
        elif later_s > network.tally[0].step_s and relay.waits_for != index:
            _move_users_sooner(network, index)


@inline
def _move_users_sooner(network: AssignmentState, ap: int) -> None:
    aps, device = network.aps, wide(network.aps[ap].first_user)
    while device != NOBODY:
        user, host = network.devices[device], ap
        following = wide(user.next)
        for other in network.aps_in_range[user.begin : user.end]:
            if aps[other].on_s < aps[host].on_s and user.demand <= aps[other].room:
                host = wide(other)
        if host != ap:
            attach(network, device, host)
        device = following


@inner
def _weigh(network: AssignmentState, tours: TourState) -> None:
    trace_chains(network, tours)
    relays = network.relays
    for ap in range(len(relays)):
        relays[ap].behind = relays[ap].waiting = 0.0
    for rank in range(network.tally[0].joined - 1, -1, -1):
        relay, weight = relays[network.joined[rank]], network.aps[network.joined[rank]].weight
        relay.behind += weight
        relays[relay.waits_for].waiting += weight
        if relay.parent != NONE:
            relays[relay.parent].behind += relay.behind


@inner
def drop_idle_relays(network: AssignmentState, tours: TourState) -> None:
    """Takes the APs that have no device, and lie on no device's chain, out of the tours."""
    _weigh(network, tours)
    for ap in range(len(network.relays)):
        uav = wide(network.aps[ap].uav)
        if uav != CLOSED and not network.relays[ap].behind:
            remove(network.tally, tours, uav, place_of(tours, uav, ap))
            network.aps[ap].uav = CLOSED
            network.tally[0].visits -= 1


@inner
def keep_chains(network: AssignmentState, tours: TourState) -> None:
    """Saves an accepted solution's times for an undo, and sets the weights by which its visits are priced.

    A short delay of a visit holds up only those who are `waiting` for it, and a long one all `behind` it.
    """
    _weigh(network, tours)
    share = uniform(network.tally)
    for index in range(len(network.relays)):
        ap, relay = network.aps[index], network.relays[index]
        relay.kept_s = ap.on_s
        ap.extra_weight = relay.waiting + share * (relay.behind - relay.waiting) - ap.weight


@inline
def undo_service(network: AssignmentState) -> None:
    for ap in range(len(network.relays)):
        network.aps[ap].on_s = network.relays[ap].kept_s
