"""Which APs the UAVs can serve at all, why not the others, and which devices that leaves out."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.model.observation import Observation, UavState
from twin.model.world import Wind, World
from twin.physics.backhaul import serving
from twin.physics.battery import available_wh, is_enough, servable_aps
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel
from twin.physics.radio import covered
from twin.physics.timetable import Departure, departures, with_margin
from twin.physics.tracks import can_fly_in
from twin.physics.zones import airspace_at, flight_heights_m, highest_flight_m


def depots_with_batteries(world: World, state: Observation) -> np.ndarray:
    """For each depot, whether a UAV that lands there will get a fresh battery."""
    models = (DepotModel(world, index, depot) for index, depot in enumerate(state.depots))
    return np.array([model.has_battery_to_come for model in models], bool)


def round_trips(world: World, state: Observation, fleet: list[Departure]) -> np.ndarray:
    """(fleet, APs): whether the UAV can serve the AP on a sortie that lands at its own depot."""
    stocked, rows, known = depots_with_batteries(world, state), [], {}
    for one in fleet:
        aircraft, home = one.model.aircraft, one.uav.depot
        if stocked[home]:
            start, z_m, left_wh = world.depots.points[home], None, available_wh(one.model)
        else:
            start = one.uav.position
            z_m = one.model.start_z_m(one.uav)
            left_wh = available_wh(one.model, one.uav)
        if (key := (aircraft, home, start, z_m, left_wh)) not in known:
            known[key] = servable_aps(one.model, np.array([start]), left_wh, [home], z_m)
        rows.append(known[key])
    return np.array(rows, bool).reshape(len(fleet), len(world.aps))


def reachable_aps(world: World, state: Observation) -> np.ndarray:
    """Which APs some UAV could serve under some plan, with ferry flights between depots if need be."""
    stocked, every_depot = depots_with_batteries(world, state), list(range(len(world.depots)))
    # UAVs that are alike and in the same place reach the same APs, so one of them will do.
    distinct = {
        (one.model.aircraft, one.uav.position, one.uav.charge_wh, one.uav.depot, one.uav.phase): one
        for one in departures(world, state)
    }
    reachable = np.zeros(len(world.aps), bool)
    for one in distinct.values():
        model, uav = one.model, one.uav
        swaps_at_m = world.depots.xy_m[_depots_to_swap_at(model, uav, stocked)]
        reachable |= servable_aps(
            model, np.array([uav.position]), available_wh(model, uav), every_depot, model.start_z_m(uav)
        )
        reachable |= servable_aps(model, swaps_at_m, available_wh(model), every_depot)
    return reachable


def _depots_to_swap_at(model: FlightModel, uav: UavState, stocked: np.ndarray) -> np.ndarray:
    """Marks the depots with batteries that the UAV can get to, swapping at each on the way."""
    xy_m = model.world.depots.xy_m
    first_hop_wh = model.legs(np.array([uav.position]), xy_m, model.start_z_m(uav)).energy_wh[0]
    further, reached = is_enough(available_wh(model, uav), first_hop_wh), np.zeros(len(xy_m), bool)
    further[uav.depot] = True  # even if it takes the reserve to get there
    while (further := further & stocked & ~reached).any():
        reached |= further
        further = is_enough(available_wh(model), model.legs(xy_m[further], xy_m).energy_wh).any(axis=0)
    return reached


@lru_cache(4)
def reachable_at_start(world: World, wind: Wind | None = None) -> np.ndarray:
    """In this wind, or else in the forecast. It is kept, as every run of a study asks again."""
    return reachable_aps(world, replace(Observation.at_start(world), wind=wind or world.wind))


def beyond_margin(world: World, state: Observation) -> np.ndarray:
    """Marks the APs that some plan could make serve, but none that keeps the fleet's margins."""
    if not world.has_margin:
        return np.zeros(len(world.aps), bool)
    at_all, within = (
        serving(world, state.ap_counted_on | (state.ap_down & reachable_aps(world, seen)))
        for seen in (state, with_margin(state))
    )
    return at_all & ~within


def aps_beyond_margin(world: World) -> list[str]:
    return [world.aps.ids[ap] for ap in np.flatnonzero(beyond_margin(world, Observation.at_start(world)))]


def grounded_uavs(world: World) -> list[str]:
    return [uav.id for uav in world.uavs if not can_fly_in(uav.aircraft, world.wind)]


def unreachable_aps(world: World) -> dict[str, str]:
    """For each disconnected AP that no UAV can serve, the reason."""
    aps = np.flatnonzero(world.aps.disconnected & ~reachable_at_start(world))
    if not world.uavs:
        reasons = np.full(len(aps), "no_uav")
    else:
        everyone_grounded = len(grounded_uavs(world)) == len(world.uavs)
        reasons = np.full(len(aps), "wind" if everyone_grounded else "beyond_battery")
    if world.no_fly and world.uavs:
        walled_in = np.ones(len(aps), bool)
        for height_m, depot in {(highest_flight_m(world, uav.aircraft), uav.depot) for uav in world.uavs}:
            airspace, home_m = airspace_at(world, height_m), world.depots.xy_m[[depot]]
            walled_in &= (
                np.isinf(airspace.totals(world.aps.xy_m[aps], home_m, np.hypot)[:, 0]) if airspace else False
            )
        reasons = np.where(walled_in, "walled_in", reasons)
    if airspace := airspace_at(world, flight_heights_m(world)[0]):
        reasons = np.where(airspace.forbids(world.aps.xy_m[aps]), "in_no_fly_zone", reasons)
    return {world.aps.ids[ap]: str(reason) for ap, reason in zip(aps, reasons, strict=True)}


def usable_aps(world: World, *, with_backhaul: bool = True) -> np.ndarray:
    """Marks the APs that some plan could make serve, or without backhaul could bring on."""
    on = world.aps.functional | (world.aps.disconnected & reachable_at_start(world))
    return serving(world, on) if with_backhaul else on


def out_of_range(world: World) -> np.ndarray:
    """The devices that have a link to no AP, destroyed ones aside."""
    return np.flatnonzero(~covered(world, ~world.aps.destroyed))


@lru_cache(2)
def shadowed(world: World) -> np.ndarray:
    """Marks the devices that have a link to no AP, but would have one without the hills."""
    if not world.radio.shadows:
        return np.zeros(len(world.devices), bool)
    return covered(world, ~world.aps.destroyed, shadows=False) & ~covered(world, ~world.aps.destroyed)


@lru_cache(2)
def out_of_reach(world: World) -> np.ndarray:
    """The devices that no plan can serve, as they have a link to no usable AP."""
    hosts = usable_aps(world)
    return np.flatnonzero(~covered(world, hosts & (world.aps.capacity > 0) if world.backhaul else hosts))
