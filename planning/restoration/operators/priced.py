"""Operators that price many ways to turn, shift or trade a stretch in one pass, and take the cheapest.

Long sorties need them: a long stretch that is moved at random is next to never worth keeping.
"""

import math

from planning.restoration.insertion import overload_cost, prepare_prices
from planning.restoration.operators.picks import any_stop, spot_for
from planning.restoration.operators.stretches import exchange, reverse
from planning.restoration.operators.strings import find_nearby_tours
from planning.restoration.state import NONE, AssignmentState, TourState, below, exponential, uniform
from planning.restoration.tours import ap_at, node_before, sortie_around
from planning.support.jit import flag, inline, inner, wide

_MOST_LEGS_COMPARED = 10
_STEPS_WON_BACK = 2


@inner
def reverse_cheapest(network: AssignmentState, tours: TourState) -> None:
    """Reverses the best of the stretches that begin at one stop and have at least some length."""
    uav, begin, _, landing = _pick_beginning(network, tours)
    if landing - begin < 2:
        return
    kind, nodes, stops = tours.uavs[uav].kind, tours.nodes[uav], tours.stops[uav]
    from_before = tours.steps[kind, node_before(tours, uav, begin)]
    from_first = tours.steps[kind, nodes[begin]]
    start_s, shortest = stops[begin].done_s - stops[begin].step_s, _any_length(network, landing - begin)
    best, best_end = math.inf, NONE
    # Of the reversed stretch: its weight, and its duration and cost from its own first stop on.
    rate = stops[begin].delay_cost - stops[begin + 1].delay_cost
    inner_s, inner_cost, old_cost = 0.0, 0.0, rate * stops[begin].done_s
    for end in range(begin + 2, landing + 1):
        node, own_rate = nodes[end - 1], stops[end - 1].delay_cost - stops[end].delay_cost
        back_s = tours.steps[kind, node, nodes[end - 2]].s
        inner_s, inner_cost, rate = inner_s + back_s, inner_cost + rate * back_s, rate + own_rate
        old_cost += own_rate * stops[end - 1].done_s
        first_s = start_s + from_before[node].s
        delay_s = first_s + inner_s + from_first[nodes[end]].s - stops[end - 1].done_s - stops[end].step_s
        cost = rate * first_s + inner_cost - old_cost + stops[end].delay_cost * delay_s
        if cost < best and end - begin > shortest:
            best, best_end = cost, end
    if _is_worth_trying(network, tours, uav, begin, best):
        reverse(network, tours, uav, begin, best_end)
        network.tally[0].needs_tidying = best > network.tally[0].allowance


@inner
def shift_cheapest(network: AssignmentState, tours: TourState) -> None:
    """A stretch goes to the cheapest place, either way round, of those that are at least some way off."""
    uav, begin, takeoff, landing = _pick_beginning(network, tours)
    if landing - begin < 1:
        return
    end = _pick_end(network, tours, uav, begin, landing)
    kind, nodes, stops = tours.uavs[uav].kind, tours.nodes[uav], tours.stops[uav]
    rate = stops[begin].delay_cost - stops[end].delay_cost
    least_shift = _any_length(network, landing - takeoff)
    bridge_s = tours.steps[kind, node_before(tours, uav, begin), nodes[end]].s
    saved_s = (
        stops[end - 1].done_s + stops[end].step_s - (stops[begin].done_s - stops[begin].step_s + bridge_s)
    )
    forwards_s, forwards_cost, back_s, back_cost = _both_ways_round(tours, uav, begin, end)
    removal = -forwards_cost - rate * stops[begin].done_s - stops[end].delay_cost * saved_s
    first, last = tours.both_ways[kind, nodes[begin]], tours.both_ways[kind, nodes[end - 1]]
    best, best_place, best_turned, before = math.inf, NONE, flag(False), node_before(tours, uav, takeoff)
    for place in range(takeoff, landing + 1):
        stop, after = stops[place], nodes[place]
        if place <= begin - least_shift or place >= end + least_shift:
            now_s = stops[place - 1].done_s if place else tours.uavs[uav].leave_s
            now_s, behind = (
                (now_s - saved_s, stop.delay_cost) if place > end else (now_s, stop.delay_cost - rate)
            )
            into_s, out_s = first[before].into_s, forwards_s + last[after].out_s
            cost = rate * (now_s + into_s) + forwards_cost + behind * (into_s + out_s - stop.step_s)
            into_s, out_s = last[before].into_s, back_s + first[after].out_s
            turned = rate * (now_s + into_s) + back_cost + behind * (into_s + out_s - stop.step_s)
            if min(cost, turned) < best:
                best, best_place, best_turned = min(cost, turned), place, turned < cost
        before = after
    if _is_worth_trying(network, tours, uav, begin, removal + best):
        exchange(network, tours, uav, begin, end, uav, best_place, best_place, best_turned, flag(False))
        network.tally[0].needs_tidying = removal + best > network.tally[0].allowance


@inner
def swap_tails_cheapest(network: AssignmentState, tours: TourState) -> None:
    """A tour is cut before one stop, and some nearby tour where trading the two tails costs least."""
    uav, begin = any_stop(network, tours)
    if ap_at(tours, uav, begin) == NONE:
        return
    find_nearby_tours(network, tours, ap_at(tours, uav, begin))
    if uniform(network.tally) < 0.3:
        begin += 1
    prepare_prices(network, tours, uav)
    best, best_uav, best_place = math.inf, NONE, NONE
    for turn in range(network.tally[0].nearby):
        other = wide(tours.nearby[turn])
        if other != uav:
            prepare_prices(network, tours, other)
            for place in range(tours.uavs[other].last + 1):
                cost = _tail_cost(network, tours, uav, begin, other, place)
                cost += _tail_cost(network, tours, other, place, uav, begin)
                if (
                    cost < best
                    and place + begin
                    and (place < tours.uavs[other].last or begin < tours.uavs[uav].last)
                ):
                    best, best_uav, best_place = cost, other, place
    if _is_worth_trying(network, tours, uav, begin, best):
        end, other_end = tours.uavs[uav].stops, tours.uavs[best_uav].stops
        exchange(network, tours, uav, begin, end, best_uav, best_place, other_end, flag(False), flag(False))
        network.tally[0].needs_tidying = best > network.tally[0].allowance


@inline
def _tail_cost(
    network: AssignmentState, tours: TourState, uav: int, place: int, taker: int, cut: int
) -> float:
    """The change in the cost of one tail, when another UAV flies it from the cut in its own tour."""
    stop, own = tours.stops[uav, place], tours.stops[taker, cut]
    from_cut = tours.steps[tours.uavs[taker].kind, node_before(tours, taker, cut)]
    step, own_step = from_cut[tours.nodes[uav, place]], from_cut[tours.nodes[taker, cut]]
    leave_s = tours.stops[taker, cut - 1].done_s if cut else tours.uavs[taker].leave_s
    arrive_s = stop.step_s + (tours.stops[uav, place - 1].done_s if place else tours.uavs[uav].leave_s)
    spare_wh = own.left_wh + own_step.wh - step.wh - (stop.left_wh - stop.spare_wh)
    overload = overload_cost(network.tally, spare_wh) - overload_cost(network.tally, stop.spare_wh)
    return stop.delay_cost * (leave_s + step.s - arrive_s) + overload


@inline
def _both_ways_round(tours: TourState, uav: int, begin: int, end: int) -> tuple[float, float, float, float]:
    """The stretch's duration and cost from its first stop on, and the same for it reversed."""
    kind, nodes, stops = tours.uavs[uav].kind, tours.nodes[uav], tours.stops[uav]
    forwards_cost = back_s = back_cost = 0.0
    for place in range(begin + 1, end):
        forwards_cost += stops[place].step_s * (stops[place].delay_cost - stops[end].delay_cost)
        step_s = tours.steps[kind, nodes[place], nodes[place - 1]].s
        back_s = back_s + step_s
        back_cost = back_cost + step_s * (stops[begin].delay_cost - stops[place].delay_cost)
    return stops[end - 1].done_s - stops[begin].done_s, forwards_cost, back_s, back_cost


@inner
def _pick_beginning(network: AssignmentState, tours: TourState) -> tuple[int, int, int, int]:
    """A UAV, a place that more often follows a long leg, and where that sortie begins and lands."""
    uav, begin = any_stop(network, tours)
    for _ in range(below(network.tally, wide(_MOST_LEGS_COMPARED))):
        other = below(network.tally, tours.uavs[uav].stops)
        if tours.stops[uav, other].step_s > tours.stops[uav, begin].step_s:
            begin = other
    takeoff, landing = sortie_around(tours, uav, begin)
    prepare_prices(network, tours, uav)
    return uav, begin, takeoff, landing


@inline
def _pick_end(network: AssignmentState, tours: TourState, uav: int, begin: int, landing: int) -> int:
    """Draws the end of a stretch: where the gap that it leaves is short, or before a long leg."""
    tally = network.tally
    if begin and uniform(tally) < 0.5:
        other, end = spot_for(network, tours, ap_at(tours, uav, begin - 1), 1.0)
        if other == uav and begin < end <= landing:
            return end
    end = begin + _any_length(network, landing - begin + 1)
    for place in range(end + 1, min(landing, end + (end - begin) // 2) + 1):
        if place == landing or tours.stops[uav, place].step_s > tours.stops[uav, end].step_s:
            end = place
    return end


@inline
def _any_length(network: AssignmentState, count: int) -> int:
    """Draws a length from 1 to below `count`, with every order of magnitude as likely."""
    return int(count ** uniform(network.tally))


@inline
def _is_worth_trying(network: AssignmentState, tours: TourState, uav: int, place: int, cost: float) -> bool:
    """Whether a change costs so little that putting nearby stops in order may make it acceptable."""
    tally = network.tally[0]
    margin = _STEPS_WON_BACK * tally.step_s * tours.stops[uav, place].delay_cost * exponential(network.tally)
    return cost < tally.allowance + margin
