"""Why a device is still offline when the mission ends."""

import numpy as np

from twin.model.plan import shares
from twin.physics.radio import link_table, usable_capacity
from twin.physics.reach import reachable_at_start
from twin.sim.context import RunContext
from twin.sim.log import Event, Kind
from twin.sim.network import Network


def unserved_events(context: RunContext) -> list[Event]:
    """The log's last rows: one for each offline device that has weight."""
    world, log, network = context.world, context.log, context.network
    offline = np.flatnonzero(~network.coverage.online & (world.devices.weight > 0)).tolist()
    if not offline:
        return []
    unreachable = ~reachable_at_start(world, context.wind)
    unreachable[[world.aps.index[event.ap] for event in log if event.kind is Kind.SKIP and event.ap]] = True
    unreachable &= ~network.coverage.ap_on
    end_s, names, weights = log[-1].time_s if log else 0.0, world.devices.ids, world.devices.weight
    return [
        Event(
            end_s,
            Kind.UNSERVED,
            names[device],
            weight=weights.item(device),
            detail=_reason(network, unreachable, device),
        )
        for device in offline
    ]


def _reason(network: Network, unreachable: np.ndarray, device: int) -> str:
    world, coverage = network.world, network.coverage
    assigned = (world.aps.index[ap] for ap in shares(coverage.assignment.get(world.devices.ids[device], {})))
    if awaited := [ap for ap in assigned if not coverage.ap_on[ap]]:
        if network.known_dead[awaited].any():
            return "ap_dead"
        return "ap_unreachable" if unreachable[awaited].any() else "not_visited"

    in_range = link_table(world).aps_of(np.array([device])) & ~world.aps.destroyed
    if not in_range.any():
        return "out_of_range"
    demand = world.devices.demand[device]
    large_enough = in_range & (demand <= usable_capacity(world))
    could_serve, on = large_enough & ~network.known_dead & ~unreachable, large_enough & coverage.ap_on
    if (large_enough & network.known_dead).any() and not (could_serve & ~on).any():
        return "ap_dead"
    if not large_enough.any() or (on.any() and (coverage.room[on] < demand).all()):
        return "no_capacity"
    return "not_visited" if could_serve.any() else "ap_unreachable"
