"""The mission as it stands, as a world that any planner can work on. It holds only what has been seen."""

from dataclasses import replace

import numpy as np

from twin.model.aircraft import S_PER_H
from twin.model.world import Aloft, Uav
from twin.physics.orders import Orders, Standing
from twin.sim.scene import Scene
from twin.sim.uav import Doing, Flier


def standing_of(scene: Scene, fliers: list[Flier]) -> Standing:
    world, network = scene.world, scene.network
    on = network.coverage.live.copy()
    on[[flier.at_ap for flier in fliers if flier.doing is Doing.SERVICING]] = True  # it is counted on
    on &= ~network.known_dead
    reactivated = int((on & ~world.aps.functional).sum())
    aps = replace(
        world.aps,
        functional=on,
        destroyed=network.known_dead.copy(),
        capacity=network.coverage.free_capacity(),
        service_s=np.array(scene.known_service_s),
    )
    now = replace(
        world,
        aps=aps,
        devices=replace(world.devices, weight=world.devices.weight * ~network.coverage.online),
        uavs=tuple(_as_it_stands(scene, flier) for flier in fliers),
        ap_limit=None if world.ap_limit is None else max(0, world.ap_limit - reactivated),
    )
    # A UAV in its descent has ended the leg home, and flies what is left of that sortie as a new one.
    trips = [
        [trip for n, trip in enumerate(flier.trips) if n or trip.stops or flier.doing is not Doing.DESCENDING]
        for flier in fliers
    ]
    return Standing(now, Orders(trips, network.coverage.assignment))


def _as_it_stands(scene: Scene, flier: Flier) -> Uav:
    """Where and when it can next be steered."""
    body, world, aircraft = flier.body, scene.world, flier.believed
    if body.depot is not None or flier.doing is Doing.DESCENDING:
        depot = flier.home if body.depot is None else body.depot
        swaps = flier.doing is Doing.DESCENDING or (flier.needs_swap and flier.doing is not Doing.SWAPPING)
        return Uav(flier.uav.id, depot, aircraft, body.remaining_s + swaps * world.depots.swap_s.item(depot))
    point, charge_wh = body.at(1.0 if flier.doing is Doing.CLIMBING else None)
    ready_s = body.remaining_s if flier.doing is Doing.CLIMBING else 0.0
    if flier.doing is Doing.SERVICING:
        ready_s = max(0.0, flier.service_start_s + scene.known_service_s[flier.at_ap] - scene.env.now)
        charge_wh -= aircraft.hover_power_w * ready_s / S_PER_H + world.aps.reactivation_wh.item(flier.at_ap)
    return Uav(flier.uav.id, flier.home, aircraft, ready_s, Aloft(point, charge_wh))
