"""With backhaul: opening the relays that join an AP to a gateway, or that join it sooner."""

import math

from planning.restoration.backhaul import trace_chains
from planning.restoration.insertion import cheapest_place, insert_priced, priced_weight
from planning.restoration.operators.picks import any_heard, wanted_ap
from planning.restoration.operators.strings import find_nearby_tours, price_nearby_tours
from planning.restoration.state import NONE, AssignmentState, TourState, below, exponential, uniform
from planning.restoration.timing import retime
from planning.restoration.tours import touch
from planning.support.jit import inline, inline_step, inner, wide

_MOST_CHAINS = 4  # in one move
_MOST_APS_SEARCHED = 300  # APs that the search for a chain may settle


@inline_step
def join_sooner(network: AssignmentState, tours: TourState) -> int:
    """Gives another chain to an AP that is on before it serves, and returns that AP."""
    trace_chains(network, tours)
    ap = wanted_ap(network)
    if uniform(network.tally) < 0.6:
        ap = any_heard(network, below(network.tally, len(network.devices)))
    relay = network.relays[ap]
    if relay.powered_s < relay.serves_s and _open_chain(network, tours, ap, wide(NONE)):
        return ap
    return NONE


@inner
def mend_chains(network: AssignmentState, tours: TourState, opened: int, closed: int) -> None:
    """Opens chains for the new AP, and for those with devices that are cut off. Tours must be timed."""
    relays, first, chains = network.relays, below(network.tally, len(network.relays)), 0
    trace_chains(network, tours)
    for turn in range(len(relays)):
        ap = first + turn if first + turn < len(relays) else first + turn - len(relays)
        if relays[ap].serves_s == math.inf and ap != closed and (network.aps[ap].users or ap == opened):
            if chains == _MOST_CHAINS or not _open_chain(network, tours, ap, closed):
                return
            chains += 1


@inner
def _open_chain(network: AssignmentState, tours: TourState, ap: int, closed: int) -> bool:
    """Adds the relays of a chain for this AP, each at its cheapest place, and times the tours again."""
    tally, relays = network.tally, network.relays
    end = _find_chain(network, tours, ap, closed)
    relay, count = end, 0
    while relay != NONE:
        relay, count = wide(relays[relay].came_from), count + (relays[relay].powered_s == math.inf)
    if not count or tally[0].visits + count > tally[0].visit_limit:
        return False
    weight = max(priced_weight(network, ap), network.devices[below(tally, len(network.devices))].weight)
    if closed != NONE:
        weight = max(weight, priced_weight(network, closed))
    relay = end
    while relay != NONE:
        if relays[relay].powered_s == math.inf:
            find_nearby_tours(network, tours, relay)
            price_nearby_tours(network, tours)
            _, uav, place = cheapest_place(network, tours, relay, weight, math.inf)
            insert_priced(network, tours, uav, place, relay, weight)
            touch(tally, tours, relay)
        relay = wide(relays[relay].came_from)
    tally[0].visits += count
    retime(network, tours)
    trace_chains(network, tours)
    return True


@inline
def _find_chain(network: AssignmentState, tours: TourState, ap: int, closed: int) -> int:
    """Finds a short chain from the AP by Dijkstra's method, with a random cost for each relay that is off.

    It ends at a gateway, or at an AP that serves sooner than this one. `came_from` leads back from there.
    """
    tally, relays, frontier = network.tally[0], network.relays, network.frontier
    tally.chains += 1
    relays[ap].seen, relays[ap].cost, relays[ap].came_from = tally.chains, 0.0, NONE
    frontier[0], count, before_s = ap, 1, relays[ap].serves_s
    for _ in range(_MOST_APS_SEARCHED):
        if not count:
            break
        rank = 0
        for place in range(1, count):
            if relays[frontier[place]].cost < relays[frontier[rank]].cost:
                rank = place
        here, count = wide(frontier[rank]), count - 1
        frontier[rank] = frontier[count]
        if relays[here].gateway or relays[here].serves_s < before_s:
            return here
        for index in network.neighbours[relays[here].begin : relays[here].end]:
            other = relays[index]
            if other.seen != tally.chains and index != closed and not before_s <= other.powered_s < math.inf:
                other.seen, other.cost, other.came_from = tally.chains, relays[here].cost, here
                if other.powered_s == math.inf:
                    other.cost += (tally.step_s + tours.steps[0, here, index].s) * exponential(network.tally)
                frontier[count], count = index, count + 1
    return NONE
