"""Which APs the UAVs can serve at all, why not the others, and which devices that leaves out."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from twin.model.aircraft import Aircraft
from twin.model.world import World
from twin.physics.flight import SLACK_WH, distances_m, legs, level_wh, service_wh
from twin.physics.radio import SLACK_M

# Every run of a study asks again.
_reachable: WeakKeyDictionary[World, np.ndarray] = WeakKeyDictionary()


def within_reach(world: World, aircraft: Aircraft, depots: list[int]) -> np.ndarray:
    """Which APs one battery can serve, on a sortie that starts and lands at any of these depots."""
    depot_xy_m = world.depots.xy_m[depots]
    out_wh = legs(world, aircraft, depot_xy_m, world.aps.xy_m).energy_wh.min(axis=0)
    back_wh = legs(world, aircraft, world.aps.xy_m, depot_xy_m).energy_wh.min(axis=1)
    return out_wh + service_wh(world, aircraft) + back_wh <= level_wh(aircraft) + SLACK_WH


def depots_within_reach(world: World, aircraft: Aircraft, depot: int) -> list[int]:
    """Where it can get to from a depot, with a fresh battery at each."""
    one_hop = (
        legs(world, aircraft, world.depots.xy_m, world.depots.xy_m).energy_wh <= level_wh(aircraft) + SLACK_WH
    )
    reached = np.arange(len(world.depots)) == depot
    while (further := one_hop[reached].any(axis=0) & ~reached).any():
        reached |= further
    return np.flatnonzero(reached).tolist()


def reachable_aps(world: World) -> np.ndarray:
    """Which APs some UAV could serve under some plan."""
    if world not in _reachable:
        reachable = np.zeros(len(world.aps), bool)
        for aircraft, depot in {(uav.aircraft, uav.depot) for uav in world.uavs}:
            reachable |= within_reach(world, aircraft, depots_within_reach(world, aircraft, depot))
        _reachable[world] = reachable
    return _reachable[world]


def grounded_uavs(world: World) -> list[str]:
    return [uav.id for uav in world.uavs if not uav.aircraft.stands(world.wind.speed_m_s)]


def unreachable_aps(world: World) -> dict[str, str]:
    """For each disconnected AP that no UAV can serve, the reason."""
    aps = np.flatnonzero(world.aps.disconnected & ~reachable_aps(world))
    if not world.uavs:
        reasons = np.full(len(aps), "no_uav")
    else:
        everyone_grounded = len(grounded_uavs(world)) == len(world.uavs)
        reasons = np.full(len(aps), "wind" if everyone_grounded else "beyond_battery")
    if world.airspace and world.uavs:
        depot_xy_m = world.depots.xy_m[sorted({uav.depot for uav in world.uavs})]
        walled_in = np.isinf(distances_m(world, world.aps.xy_m[aps], depot_xy_m)).all(axis=1)
        reasons = np.where(walled_in, "walled_in", reasons)
    if world.airspace:
        reasons = np.where(world.airspace.forbids(world.aps.xy_m[aps]), "in_no_fly_zone", reasons)
    return {world.aps.ids[ap]: str(reason) for ap, reason in zip(aps, reasons, strict=True)}


def out_of_range(world: World) -> np.ndarray:
    """The devices that have no AP in range, destroyed ones aside."""
    return _far_from(world, world.aps.xy_m[~world.aps.destroyed])


def out_of_reach(world: World) -> np.ndarray:
    """The devices that no plan can serve: no AP in range is on, or can be brought back by a UAV."""
    usable = world.aps.functional | (world.aps.disconnected & reachable_aps(world))
    return _far_from(world, world.aps.xy_m[usable])


def _far_from(world: World, usable_xy_m: np.ndarray) -> np.ndarray:
    if not len(usable_xy_m):
        return np.arange(len(world.devices))
    nearest_m, _ = KDTree(usable_xy_m).query(world.devices.xy_m)
    return np.flatnonzero(nearest_m > world.radio.range_m + SLACK_M)
