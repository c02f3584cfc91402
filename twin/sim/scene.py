"""What the processes of one run share."""

from collections.abc import Callable
from dataclasses import replace

import simpy

from twin.model.wind import Wind
from twin.model.world import World
from twin.physics.coverage import Assignment
from twin.sim.depot import Depot
from twin.sim.draws import RandomDraws
from twin.sim.log import Event
from twin.sim.network import Network


class Scene:
    """`world` holds only what is known by now; `draws` holds what is true."""

    def __init__(self, world: World, assignment: Assignment, draws: RandomDraws) -> None:
        self.env, self.world, self.draws = simpy.Environment(0.0), world, draws
        self.log: list[Event] = []
        self.network = Network(self.env, world, assignment, draws.dead, self.log)
        self.depots = [Depot(self.env, supplies) for supplies in world.depots.supplies]
        self.known_service_s: list[float] = world.aps.service_s.tolist()
        self.surprise: Callable[[str], None] = lambda reason: None

    def set_wind(self, wind: Wind) -> None:
        self.world = replace(self.world, wind=wind)
