"""Why a device is still offline when the mission ends."""

from collections.abc import Iterator

import numpy as np

from twin.model.world import World
from twin.physics.radio import CAPACITY_SLACK, in_range
from twin.physics.reach import reachable_aps
from twin.sim.network import Network


def reasons(world: World, network: Network, skipped: np.ndarray) -> Iterator[tuple[int, str]]:
    """Each offline device that has weight, with its reason. `skipped` marks APs that a UAV gave up."""
    coverage = network.coverage
    offline = np.flatnonzero(~coverage.online & (world.devices.weight > 0)).tolist()
    if offline:
        unreachable = (skipped | ~reachable_aps(world)) & ~coverage.live
        for device in offline:
            yield device, _reason(network, unreachable, device)


def _reason(network: Network, unreachable: np.ndarray, device: int) -> str:
    world, coverage = network.world, network.coverage
    awaited = [ap for ap in coverage.assignment.get(device, ()) if not coverage.live[ap]]
    if awaited:
        if network.known_dead[awaited].any():
            return "ap_dead"
        return "ap_unreachable" if unreachable[awaited].any() else "not_visited"

    heard = in_range(world, device) & ~world.aps.destroyed
    if not heard.any():
        return "out_of_range"
    demand = world.devices.demand[device]
    large_enough = heard & (demand <= world.aps.capacity * (1 + CAPACITY_SLACK))
    if (large_enough & network.known_dead).any() and not (
        large_enough & ~network.known_dead & ~unreachable & ~coverage.live
    ).any():
        return "ap_dead"
    live = large_enough & coverage.live
    if not large_enough.any() or (live.any() and (coverage.room[live] < demand).all()):
        return "no_capacity"
    if (large_enough & ~network.known_dead & ~unreachable).any():
        return "not_visited"
    return "ap_unreachable"
