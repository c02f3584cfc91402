"""The network's process: APs come on and begin to serve, and devices attach."""

from collections.abc import Generator

import numpy as np
import simpy

from twin.model.plan import Assignment
from twin.model.state import NO_AP, MissionState
from twin.model.world import World
from twin.physics.coverage import Coverage
from twin.sim.log import Event, Kind

# Two UAVs on mirrored routes finish at one instant, though their sums may round differently.
_INSTANT_S = 1e-9
_LATER_COLUMNS = Event(0.0, Kind.CONNECT)[Event._fields.index("distance_m") + 1 :]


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
        for ap in np.flatnonzero(state.ap_on).tolist():
            self._switch_on(ap, uav="")

    @property
    def anyone_offline(self) -> bool:
        return bool(self.world.devices.weight[~self.coverage.online].any())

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
            moves = self.coverage.switch_on(aps)
            for ap, by_way_of in self.coverage.joined.items() if self.world.backhaul else ():
                self._record(Kind.UPLINK, ap, "", "" if by_way_of == NO_AP else self.world.aps.ids[by_way_of])
            self._record_moves(moves)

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

    def _record(self, kind: Kind, ap: int, uav: str, detail: str = "") -> None:
        name, (x_m, y_m) = self.world.aps.ids[ap], self.world.aps.points[ap]
        self.log.append(Event(self.env.now, kind, ap=name, uav=uav, x_m=x_m, y_m=y_m, detail=detail))

    def _record_moves(self, moves: np.ndarray) -> None:
        """Most of a log is these records, so they skip the slow constructor of `Event`."""
        now_s, names, ap_ids = self.env.now, self.world.devices.ids, self.world.aps.ids
        kinds, new_row, rest = (Kind.CONNECT, Kind.HANDOVER), tuple.__new__, _LATER_COLUMNS
        self.log += [
            new_row(Event, (now_s, kinds[was_online], names[device], ap_ids[ap], weight, link_m) + rest)  # noqa: RUF005
            for device, ap, weight, link_m, was_online in moves.tolist()
        ]
