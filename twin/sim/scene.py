"""What the processes of one run share."""

from collections.abc import Callable
from dataclasses import replace

import simpy

from twin.sim.depot import Depot
from twin.sim.log import Event
from twin.sim.luck import Luck
from twin.sim.network import Network
from twin.world.coverage import Assignment
from twin.world.model import World
from twin.world.wind import Wind


class Scene:
    """`world` holds only what is known by now; `luck` holds what is true."""

    def __init__(self, world: World, assignment: Assignment, luck: Luck) -> None:
        self.env, self.world, self.luck = simpy.Environment(0.0), world, luck
        self.log: list[Event] = []
        self.network = Network(self.env, world, assignment, luck.dead, self.log)
        self.depots = [Depot(self.env, supplies) for supplies in world.depots.supplies]
        self.known_service_s: list[float] = world.aps.service_s.tolist()
        self.surprise: Callable[[str], None] = lambda reason: None

    def set_wind(self, wind: Wind) -> None:
        self.world = replace(self.world, wind=wind)
