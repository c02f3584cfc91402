"""The part of a repair that finds other APs in place of those that are dead or out of reach."""

from collections.abc import Callable, Collection

import numpy as np

from planning.support.mesh import Mesh
from twin.model.observation import NO_AP, Observation
from twin.model.plan import Assignment, Plan, assignment_of, shares, stops_of
from twin.model.world import World
from twin.physics.backhaul import mesh_of
from twin.physics.coverage import Coverage
from twin.physics.radio import link_table, usable_capacity
from twin.physics.reach import reachable_aps, reachable_at_start


def replace_failed_aps(
    world: World,
    state: Observation,
    original: Plan,
    stops: Collection[str],
    add_stop: Callable[[str, float], bool],
    *,
    any_uav_can_fly: bool,
) -> Assignment:
    """Adds substitutes through `add_stop`, which may refuse one, and returns the new assignment.

    `stops` are those that will be served. Devices move whole, and first use the room on the plan's other
    APs. An AP that was destroyed or out of reach from the start is the author's own mistake, and gets no
    substitute.
    """
    own, coming_on = _marked(world, stops_of(original.sorties)), state.ap_counted_on | _marked(world, stops)
    failed = own & ~coming_on & world.aps.disconnected & reachable_at_start(world)
    if not any_uav_can_fly:  # while the wind grounds every UAV, no AP is given up
        failed &= state.ap_dead
    assignment = still_fitting(world, state, original.assignment)
    if not failed.any():
        return assignment

    as_authored = Coverage(world, state, assignment)
    as_authored.switch_on(np.flatnonzero(coming_on | failed))
    substitutes_left = int(failed.sum() - (coming_on & ~own & ~world.aps.functional).sum())
    candidates = state.ap_down & ~own
    if mesh := mesh_of(world):
        candidates &= reachable_aps(world, state)
        waiting = state.offline_weight(world) * as_authored.online
        while substitutes_left > 0 and (best := _best_relay(world, mesh, coming_on, candidates, waiting)):
            candidates[best[0]] = False
            if add_stop(world.aps.ids[best[0]], best[1]):
                coming_on[best[0]], substitutes_left = True, substitutes_left - 1
        serves = mesh.joined(coming_on)
        failed |= as_authored.serves & ~serves
        candidates &= mesh.gateway | mesh.beside(serves)
    failed_names = {world.aps.ids[ap] for ap in np.flatnonzero(failed)}
    kept = {device: aps for device, aps in assignment.items() if failed_names.isdisjoint(shares(aps))}
    displaced = as_authored.online & (state.offline_weight(world) > 0)
    displaced[[world.devices.index[device] for device in kept]] = False
    coverage = Coverage(world, state, kept)
    coverage.let_roam(displaced)
    moves = [coverage.switch_on(np.flatnonzero(coming_on))]

    if (displaced & ~coverage.online).any():
        candidates &= reachable_aps(world, state)
    while substitutes_left > 0 and (
        best := _best_substitute(world, candidates, displaced & ~coverage.online)
    ):
        ap, weight = best
        candidates[ap] = False
        if add_stop(world.aps.ids[ap], weight):
            moves.append(coverage.switch_on([ap]))
            substitutes_left -= 1

    if world.radio.roaming:  # they move by themselves, once there is room
        return assignment
    # A device that is not moved goes on waiting for its own AP, which tells why it stays offline.
    moved = np.concatenate(moves)
    found = assignment_of(world, moved["device"], moved["ap"])
    return {
        device: kept.get(device) or found.get(device, aps)
        for device, aps in assignment.items()
        if device in kept or device in found or failed_names.issuperset(shares(aps))
    }


def _marked(world: World, names: Collection[str]) -> np.ndarray:
    marked = np.zeros(len(world.aps), bool)
    marked[[world.aps.index[name] for name in names]] = True
    return marked


def still_fitting(world: World, state: Observation, assignment: Assignment) -> Assignment:
    """The assignment without the devices that are on their AP already, or no longer fit on it."""
    room = usable_capacity(world, state.free_capacity).tolist()
    online, roaming_on, fitting = state.online.tolist(), state.roaming_on.tolist(), {}
    for name, target in assignment.items():
        host = roaming_on[device := world.devices.index[name]]
        if not online[device] or (host != NO_AP and world.aps.ids[host] != target):
            demand = world.devices.demand.item(device)
            loads = {world.aps.index[ap]: share * demand for ap, share in shares(target).items()}
            if all(load <= room[ap] for ap, load in loads.items()):
                fitting[name] = target
                for ap, load in loads.items():
                    room[ap] -= load
    return fitting


def _best_relay(
    world: World, mesh: Mesh, on: np.ndarray, candidates: np.ndarray, waiting: np.ndarray
) -> tuple[int, float] | None:
    """The AP that joins cut-off APs with the most of the waiting weight in range, and that weight."""
    serves, links, best = mesh.joined(on), link_table(world), (NO_AP, 0.0)
    for ap in np.flatnonzero(candidates & (mesh.gateway | mesh.beside(serves)) & mesh.beside(on & ~serves)):
        joined = mesh.joined(on | (np.arange(len(on)) == ap)) & on & ~serves
        if (weight := waiting[links.devices_of(joined)].sum().item()) > best[1]:
            best = int(ap), weight
    return best if best[1] else None


def _best_substitute(world: World, candidates: np.ndarray, offline: np.ndarray) -> tuple[int, float] | None:
    """The AP that holds the most of these devices' weight, and that weight. Of equal ones, the nearest."""
    aps, devices = np.flatnonzero(candidates), np.flatnonzero(offline)
    device, ap, link_m = link_table(world).pairs(devices, aps)
    demand, weight = world.devices.demand[devices[device]], world.devices.weight[devices[device]]
    fits = demand <= usable_capacity(world)[aps[ap]]
    if not fits.any():
        return None
    offered, load, length_m = (np.bincount(ap, fits * each, len(aps)) for each in (weight, demand, link_m))
    held = offered * np.minimum(1, (world.aps.capacity[aps] + 1e-300) / (load + 1e-300))
    best = np.lexsort((length_m, -held.round(9)))[0]
    return aps.item(best), held.item(best)
