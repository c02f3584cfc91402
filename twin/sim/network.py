"""The network: APs come on and begin to serve, and devices attach.

No UAV depends on where a device is, so devices are attached only on demand, for all instants at once.
"""

from heapq import merge
from itertools import chain
from operator import attrgetter

import numpy as np

from twin.model.log import Event, Kind, ap_row
from twin.model.plan import Assignment
from twin.model.state import MissionState
from twin.physics.backhaul import weight_behind
from twin.physics.coverage import Attached, Coverage

# Two UAVs on mirrored routes finish at one instant, though their sums may round differently.
_INSTANT_S = 1e-9


class Network:
    def __init__(self, state: MissionState, coverage: Coverage, log: list[Event]) -> None:
        self.world, self.coverage, self._log = coverage.world, coverage, log
        self.known_dead = state.ap_dead.copy()
        self._is_tried: list[bool] = (state.ap_on | state.ap_dead).tolist()
        on = np.flatnonzero(state.ap_on).tolist()
        self._to_attach = [(state.time_s, on)] if on else []  # the APs that came on at each instant
        self._attached: list[tuple[int, Attached]] = []  # each with the length that the log had then
        if state.events:  # they have the APs that are on, so only a new assignment can move a device
            self._attached.append((len(log), coverage.switch_on_in_turn(self._to_attach)._replace(joins=[])))
            self._to_attach = []
        else:
            log += [ap_row(self.world, state.time_s, Kind.AP_ON, ap) for ap in on]

    def end_service(self, now_s: float, ap: int, uav: str, is_dead: bool) -> bool:
        """The AP comes on, unless it is dead. True if it is found dead for the first time."""
        if self._is_tried[ap]:
            return False
        self._is_tried[ap] = True
        self._log.append(ap_row(self.world, now_s, Kind.AP_DEAD if is_dead else Kind.AP_ON, ap, uav))
        if is_dead:
            self.known_dead[ap] = True
        elif self._to_attach and now_s <= self._to_attach[-1][0] + _INSTANT_S:
            self._to_attach[-1] = now_s, [*self._to_attach[-1][1], ap]
        else:
            self._to_attach.append((now_s, [ap]))
        return is_dead

    def attach_devices(self, before_s: float = np.inf) -> None:
        """To the APs that came on before that time. More may yet come on at the present instant."""
        if count := sum(at_s < before_s for at_s, _ in self._to_attach):
            self._attached.append((len(self._log), self.coverage.switch_on_in_turn(self._to_attach[:count])))
            del self._to_attach[:count]

    def reassign(self, now_s: float, assignment: Assignment) -> None:
        self.attach_devices()
        self._attached.append((len(self._log), self.coverage.reassign(now_s, assignment)))

    def offline(self, before_s: float = np.inf) -> list[int]:
        """The devices that have weight and are not online."""
        self.attach_devices(before_s)
        return np.flatnonzero(~self.coverage.online & (self.world.devices.weight > 0)).tolist()

    def weight_waiting_for(self, now_s: float, routes: list[list[str]]) -> list[float]:
        """For each list of stops, the offline weight that is assigned to them, or that they relay for."""
        self.attach_devices(now_s)
        stops = [[self.world.aps.index[stop] for stop in route] for route in routes]
        on = self.coverage.ap_on | self.world.aps.functional
        weight = weight_behind(self.world, on, chain(*stops), self.coverage.awaiting_weight()).tolist()
        return [sum(weight[stop] for stop in own) for own in stops]

    def whole_log(self) -> list[Event]:
        """The log, with the rows of the devices in their places."""
        self.attach_devices()
        events: list[Event] = []
        done = 0
        for length, attached in self._attached:
            events += merge(self._log[done:length], attached.rows(self.world), key=attrgetter("time_s"))
            done = length
        return events + self._log[done:]

    def links(self) -> np.ndarray:
        """The same rows of the devices, as records of LINK."""
        self.attach_devices()
        parts = [
            attached.links for _, attached in self._attached or [(0, self.coverage.switch_on_in_turn([]))]
        ]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]
