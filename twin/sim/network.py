"""The network's process: APs come on, and devices attach."""

from collections.abc import Generator

import numpy as np
import simpy

from twin.sim.log import Event, Kind
from twin.world.coverage import Assignment, Coverage
from twin.world.model import World

# Two UAVs on mirrored routes finish at one instant, though their sums may round differently.
_INSTANT_S = 1e-9


class Network:
    def __init__(
        self, env: simpy.Environment, world: World, assignment: Assignment, log: list[Event]
    ) -> None:
        self.env, self.world, self.log = env, world, log
        self.coverage = Coverage(world, assignment)
        self.dead = world.aps.destroyed.copy()
        self._coming_on: list[int] = []
        for ap in np.flatnonzero(world.aps.functional).tolist():
            self._switch_on(ap, uav="")

    def reactivate(self, ap: int, uav: str) -> None:
        """A service has ended."""
        if not (self.dead[ap] or self.world.aps.functional[ap]):
            self._switch_on(ap, uav)

    def _switch_on(self, ap: int, uav: str) -> None:
        x_m, y_m = self.world.aps.points[ap]
        self.log.append(Event(self.env.now, Kind.AP_ON, ap=self.world.aps.ids[ap], uav=uav, x_m=x_m, y_m=y_m))
        if not self._coming_on:
            self.env.process(self._attach_devices())
        self._coming_on.append(ap)

    def _attach_devices(self) -> Generator[simpy.Event, None, None]:
        instant_end_s = self.env.now + _INSTANT_S
        while self.env.peek() <= instant_end_s:
            yield self.env.timeout(self.env.peek() - self.env.now)
        aps, self._coming_on = self._coming_on, []
        now_s, devices, ap_ids = self.env.now, self.world.devices, self.world.aps.ids
        for device, ap, link_m, was_online in self.coverage.switch_on(aps):
            kind = Kind.HANDOVER if was_online else Kind.CONNECT
            self.log.append(
                Event(now_s, kind, devices.ids[device], ap_ids[ap], devices.weight.item(device), link_m)
            )
