"""The network's process: APs come on and begin to serve, and devices attach."""

from collections.abc import Generator
from itertools import chain

import numpy as np
import simpy

from twin.model.log import Event, Kind, ap_row
from twin.model.plan import Assignment
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.backhaul import weight_behind
from twin.physics.coverage import Coverage

# Two UAVs on mirrored routes finish at one instant, though their sums may round differently.
_INSTANT_S = 1e-9


class Network:
    def __init__(
        self,
        env: simpy.Environment,
        world: World,
        state: MissionState,
        assignment: Assignment,
        log: list[Event],
    ) -> None:
        self.env, self.world, self.log = env, world, log
        self.coverage = Coverage(world, state, assignment)
        self.known_dead = state.ap_dead.copy()
        self._coming_on: list[int] = []
        self._instant_open = False
        if state.events:  # its log has the APs that are on, and only a new assignment can move a device
            moves = self.coverage.switch_on(np.flatnonzero(state.ap_on).tolist())
            self.coverage.joined.clear()
            self._record_moves(moves)
        else:
            for ap in np.flatnonzero(state.ap_on).tolist():
                self._switch_on(ap, uav="")

    @property
    def anyone_offline(self) -> bool:
        return bool(self.world.devices.weight[~self.coverage.online].any())

    def weight_waiting_for(self, routes: list[list[str]]) -> list[float]:
        """For each list of stops, the offline weight that is assigned to them, or that they relay for."""
        stops = [[self.world.aps.index[stop] for stop in route] for route in routes]
        on = self.coverage.ap_on | self.world.aps.functional
        weight = weight_behind(self.world, on, chain(*stops), self.coverage.awaiting_weight()).tolist()
        return [sum(weight[stop] for stop in own) for own in stops]

    def end_service(self, ap: int, uav: str, is_dead: bool) -> bool:
        """The AP comes on, unless it is dead. True if it is found dead for the first time."""
        if self.coverage.ap_on[ap] or ap in self._coming_on or self.known_dead[ap]:
            return False
        if is_dead:
            self.known_dead[ap] = True
            self._record(Kind.AP_DEAD, ap, uav)
        else:
            self._switch_on(ap, uav)
        return is_dead

    def attach_devices(self) -> None:
        if self._coming_on:
            aps, self._coming_on = self._coming_on, []
            self._record_moves(self.coverage.switch_on(aps))

    def reassign(self, assignment: Assignment) -> None:
        self._record_moves(self.coverage.reassign(assignment))

    def _switch_on(self, ap: int, uav: str) -> None:
        self._record(Kind.AP_ON, ap, uav)
        if not self._instant_open:
            self._instant_open = True
            self.env.process(self._end_the_instant())
        self._coming_on.append(ap)

    def _end_the_instant(self) -> Generator[simpy.Event, None, None]:
        instant_end_s = self.env.now + _INSTANT_S
        while self.env.peek() <= instant_end_s:
            yield self.env.timeout(self.env.peek() - self.env.now)
        self._instant_open = False
        self.attach_devices()

    def _record(self, kind: Kind, ap: int, uav: str) -> None:
        self.log.append(ap_row(self.world, self.env.now, kind, ap, uav))

    def _record_moves(self, moves: np.ndarray) -> None:
        self.log += self.coverage.rows(self.env.now, moves)
