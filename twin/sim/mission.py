"""Fly one plan, from take-off to the last landing."""

import numpy as np
import simpy

from twin.plan import Plan
from twin.sim.log import Event, Kind
from twin.sim.network import Network
from twin.sim.uav import Flier
from twin.sim.unserved import reasons
from twin.world.model import World
from twin.world.orders import orders_of


def simulate(world: World, plan: Plan) -> list[Event]:
    orders = orders_of(world, plan)
    env = simpy.Environment(0.0)
    log: list[Event] = []
    network = Network(env, world, orders.assignment, log)
    flights = [
        env.process(Flier(env, world, uav, network, log).fly(trips))
        for uav, trips in zip(world.uavs, orders.trips, strict=True)
    ]
    env.run()
    assert not any(flight.is_alive for flight in flights), "a UAV waits for something that never comes"

    skipped = np.zeros(len(world.aps), bool)
    skipped[[world.aps.index[event.ap] for event in log if event.kind is Kind.SKIP and event.ap]] = True
    devices = world.devices
    for device, reason in reasons(network, skipped):
        weight = devices.weight.item(device)
        log.append(Event(env.now, Kind.UNSERVED, devices.ids[device], weight=weight, detail=reason))
    return log
