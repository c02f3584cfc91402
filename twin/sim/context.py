"""What the processes of one run share."""

from collections.abc import Callable
from itertools import count

import simpy

from twin.model.log import Event
from twin.model.plan import Assignment
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel
from twin.physics.heights import at_altitude
from twin.sim.draws import RandomDraws
from twin.sim.network import Network
from twin.sim.traffic import TrafficControl


class RunContext:
    """`draws` and `ap_is_dead` hold what is true, and the rest only what has been seen by now."""

    def __init__(self, world: World, state: MissionState, assignment: Assignment, draws: RandomDraws) -> None:
        self.env, self.world, self.draws = simpy.Environment(state.time_s), world, draws
        self.ap_is_dead = draws.dead.copy()
        self.log: list[Event] = list(state.history.events) if state.history else []
        self.turns = count()  # numbers the UAVs' waits in the order in which they begin
        self.wind, self.service_s = state.wind, state.service_s.copy()
        self.network = Network(self.env, world, state, assignment, self.log)
        self.depots = [DepotModel(world, index, depot) for index, depot in enumerate(state.depots)]
        self.replan_reasons: list[str] = []  # of the replan that is due at this instant, if one is
        # The dispatcher sets these three, so that a UAV can reach it and the other UAVs.
        self.request_replan: Callable[[str], None] = lambda reason: None
        self.notify_uav: Callable[[int], None] = lambda uav: None
        self.traffic: TrafficControl | None = None  # with separation
        self._models: dict[tuple[int, float, float | None], FlightModel] = {}

    def flight_model(self, uav: int, power_factor: float, altitude_m: float | None) -> FlightModel:
        """In the wind that blows now."""
        model = self._models.get((uav, power_factor, altitude_m))
        if model is None or model.wind is not self.wind:
            aircraft = at_altitude(self.world.uavs[uav].aircraft.with_power_factor(power_factor), altitude_m)
            model = FlightModel(self.world, aircraft, self.wind, self.service_s)
            self._models[uav, power_factor, altitude_m] = model
        return model

    def notify_queue(self, depot: int) -> None:
        """Tells the UAVs that wait at a depot that their turn may have come nearer."""
        for uav in self.depots[depot].queue:
            self.notify_uav(uav)
