"""Fly one plan, from take-off to the last landing."""

import numpy as np

from twin.model.plan import Plan
from twin.model.world import World
from twin.physics.orders import Orders, Replanner, orders_of
from twin.sim.dispatcher import Dispatcher
from twin.sim.draws import RandomDraws, as_forecast
from twin.sim.log import Event, Kind
from twin.sim.scene import Scene
from twin.sim.uav import Flier
from twin.sim.unserved import reasons


def simulate(
    world: World, plan: Plan | Orders, draws: RandomDraws | None = None, replanner: Replanner | None = None
) -> list[Event]:
    """With no `draws`, only scripted faults happen. With no `replanner`, the plan is flown as written."""
    orders = orders_of(world, plan) if isinstance(plan, Plan) else plan
    scene = Scene(world, orders.assignment, draws or as_forecast(world))
    fliers = [Flier(scene, index) for index in range(len(world.uavs))]
    for flier, trips in zip(fliers, orders.trips, strict=True):
        flier.order(trips)
    scene.env.process(Dispatcher(scene, fliers, replanner if world.replan else None).run())
    scene.env.run()
    assert not any(flier.process and flier.process.is_alive for flier in fliers), "a UAV waits for ever"

    log, devices = scene.log, world.devices
    skipped = np.zeros(len(world.aps), bool)
    skipped[[world.aps.index[event.ap] for event in log if event.kind is Kind.SKIP and event.ap]] = True
    end_s = log[-1].time_s if log else 0.0
    for device, reason in reasons(scene.world, scene.network, skipped):
        log.append(
            Event(
                end_s, Kind.UNSERVED, devices.ids[device], weight=devices.weight.item(device), detail=reason
            )
        )
    return log
