"""What the processes of one run share."""

from dataclasses import replace
from functools import lru_cache

import simpy

from twin.model.log import Event
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.coverage import Coverage
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel
from twin.sim.draws import RandomDraws
from twin.sim.network import Network


class RunContext:
    """`draws` and `ap_is_dead` hold what is true, and the rest only what has been seen by now."""

    def __init__(self, state: MissionState, coverage: Coverage, draws: RandomDraws) -> None:
        self.env, self.world = simpy.Environment(state.time_s), (world := coverage.world)
        self.draws, self.ap_is_dead = draws, draws.dead.copy()
        self.log: list[Event] = list(state.events)  # `Network.whole_log` adds the rows of devices
        self.last_rows = {row.uav: row for row in state.events if row.charge is not None}  # before the run
        self.wind, self.service_s = state.wind, state.service_s.copy()
        self.network = Network(state, coverage, self.log)
        self.depots = [DepotModel(world, index, depot) for index, depot in enumerate(state.depots)]
        self.world_of_fleet = world

    def set_fleet(self, fleet: tuple[str, ...]) -> None:
        """The levels and margins of separation depend on the fleet, which may grow when a run goes on."""
        self.world_of_fleet = _with_only(self.world, fleet)

    def flight_model(self, uav: int, power_factor: float, altitude_m: float | None) -> FlightModel:
        """In the wind that blows now."""
        aircraft = self.world.uavs[uav].aircraft.with_power_factor(power_factor).at_altitude(altitude_m)
        return FlightModel(self.world_of_fleet, aircraft, self.wind, self.service_s)


@lru_cache(4)
def _with_only(world: World, fleet: tuple[str, ...]) -> World:
    uavs = tuple(uav for uav in world.uavs if uav.id in fleet)
    return world if len(uavs) == len(world.uavs) else replace(world, uavs=uavs)
