"""Fly one plan, from take-off to the last landing."""

import numpy as np

from twin.plan import Plan
from twin.sim.dispatcher import Dispatcher
from twin.sim.log import Event, Kind
from twin.sim.luck import Luck, as_forecast
from twin.sim.scene import Scene
from twin.sim.uav import Flier
from twin.sim.unserved import reasons
from twin.world.model import World
from twin.world.orders import Orders, Replanner, orders_of


def simulate(
    world: World, plan: Plan | Orders, luck: Luck | None = None, replanner: Replanner | None = None
) -> list[Event]:
    """With no `luck`, only scripted faults happen. With no `replanner`, the plan is flown as written."""
    orders = orders_of(world, plan) if isinstance(plan, Plan) else plan
    scene = Scene(world, orders.assignment, luck or as_forecast(world))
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
