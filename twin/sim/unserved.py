"""The log's last rows: the stops that replans gave up, and why each device is still offline."""

from dataclasses import replace

import numpy as np

from twin.model.log import Event, Kind
from twin.model.observation import Observation
from twin.model.plan import Plan, shares
from twin.model.reasons import Reason
from twin.physics.backhaul import serving
from twin.physics.radio import link_table, usable_capacity
from twin.physics.reach import beyond_margin, reachable_aps, reachable_at_start, shadowed
from twin.sim.dispatcher import Dispatcher
from twin.sim.network import Network


def record_stops_given_up(dispatcher: Dispatcher, first_plan: Plan) -> None:
    """A stop that replans had to drop counts as skipped if a device in its range is still offline."""
    world, context = dispatcher.world, dispatcher.context
    is_replanned = dispatcher.replanner and any(event.kind is Kind.REPLAN for event in context.log)
    if not (is_replanned and context.network.offline()):
        return
    state = dispatcher.observe()
    skipped = {event.ap for event in context.log if event.kind is Kind.SKIP}
    not_lost = {uav.id: uav for uav in dispatcher.uavs if not uav.state.lost}
    waited_for = link_table(world).aps_of(np.flatnonzero(state.offline_weight(world)))
    if (given_up := state.ap_down & waited_for).any():
        given_up &= ~reachable_aps(world, state)
    rows, end_s = len(context.log), context.log[-1].time_s
    for sortie in first_plan.sorties:
        for stop in sortie.stops:
            if given_up[world.aps.index[stop]] and sortie.uav in not_lost and stop not in skipped:
                not_lost[sortie.uav].logbook.record(
                    Kind.SKIP, world.aps.index[stop], "", Reason.GIVEN_UP.told(stop)
                )
    # The clock may have run on, to the end of a wait that was cut short.
    context.log[rows:] = [row._replace(time_s=end_s) for row in context.log[rows:]]


def unserved_events(dispatcher: Dispatcher) -> list[Event]:
    """A row for each offline device that has weight."""
    context = dispatcher.context
    world, log, network = context.world, context.log, context.network
    offline = network.offline()
    if not offline:
        return []
    unreachable = ~reachable_at_start(world, context.wind)
    unreachable[[world.aps.index[event.ap] for event in log if event.kind is Kind.SKIP and event.ap]] = True
    unreachable &= ~network.coverage.ap_on
    cut_off = ~serving(world, ~network.known_dead & ~unreachable) & ~network.known_dead & ~unreachable
    cut_off |= network.coverage.ap_on & ~network.coverage.serves
    too_far = np.zeros(len(world.aps), bool)
    if world.has_margin:  # on a full battery, or on those that are left in the end
        at_start = replace(Observation.at_start(world), wind=context.wind)
        too_far = beyond_margin(world, at_start) | beyond_margin(world, dispatcher.observe())
        too_far &= ~network.coverage.serves & ~network.known_dead
    end_s, names, weights = log[-1].time_s if log else 0.0, world.devices.ids, world.devices.weight
    return [
        Event(
            end_s,
            Kind.UNSERVED,
            names[device],
            weight=weights.item(device),
            detail=_reason(network, unreachable, cut_off, too_far, device),
        )
        for device in offline
    ]


def _reason(
    network: Network, unreachable: np.ndarray, cut_off: np.ndarray, too_far: np.ndarray, device: int
) -> str:
    """`cut_off` are the APs that are on and do not serve, or that would not serve if all were on.

    Only the margin keeps those that are `too_far` from serving.
    """
    world, coverage = network.world, network.coverage
    assigned = (world.aps.index[ap] for ap in shares(coverage.assignment.get(world.devices.ids[device], {})))
    if awaited := [ap for ap in assigned if not coverage.serves[ap]]:
        if network.known_dead[awaited].any():
            return "ap_dead"
        if too_far[awaited].any():
            return "beyond_margin"
        if unreachable[awaited].any():
            return "ap_unreachable"
        return "no_backhaul" if cut_off[awaited].any() else "not_visited"

    in_range = link_table(world).aps_of(np.array([device])) & ~world.aps.destroyed
    if not in_range.any():
        return "shadowed" if shadowed(world)[device] else "out_of_range"
    demand = world.devices.demand[device]
    large_enough = in_range & (demand <= usable_capacity(world))
    if (large_enough & cut_off & coverage.ap_on & ~too_far).any():
        return "no_backhaul"
    could_serve = large_enough & ~network.known_dead & ~unreachable & ~cut_off
    on = large_enough & coverage.serves
    if (large_enough & too_far).any() and not (
        could_serve & ~too_far & (~on | (coverage.room >= demand))
    ).any():
        return "beyond_margin"
    if (large_enough & network.known_dead).any() and not (could_serve & ~on).any():
        return "ap_dead"
    if not large_enough.any() or (on.any() and (coverage.room[on] < demand).all()):
        return "no_capacity"
    if could_serve.any():
        return "not_visited"
    return "no_backhaul" if (large_enough & cut_off).any() else "ap_unreachable"
