"""A depot's pads, spare batteries and chargers."""

from collections.abc import Generator
from contextlib import AbstractContextManager, nullcontext

import simpy

from twin.model.aircraft import S_PER_H
from twin.model.world import Supplies


class Depot:
    """Whatever is unlimited is None, and costs no events."""

    def __init__(self, env: simpy.Environment, supplies: Supplies) -> None:
        self.env, self.supplies = env, supplies
        self._pads = simpy.Resource(env, supplies.pads) if supplies.pads else None
        self._chargers = simpy.Resource(env, supplies.chargers) if supplies.chargers else None
        # Whole batteries, so that the container's sums are exact.
        spares = supplies.spare_batteries
        self._charged = None if spares is None else simpy.Container(env, init=spares)

    @property
    def exhausted(self) -> bool:
        """No battery is there, and none will come."""
        return self._charged is not None and not self._charged.level and not self.supplies.recharges

    def battery(self) -> AbstractContextManager[simpy.Event | None]:
        return nullcontext() if self._charged is None else self._charged.get(1)

    def pad(self) -> AbstractContextManager[simpy.Event | None]:
        return nullcontext() if self._pads is None else self._pads.request()

    def take_in(self, used_wh: float) -> None:
        """A UAV has landed, and its battery goes to the chargers."""
        if self._charged is not None and self.supplies.recharges:
            self.env.process(self._charge(self._charged, used_wh))

    def _charge(self, charged: simpy.Container, used_wh: float) -> Generator[simpy.Event, None, None]:
        with nullcontext() if self._chargers is None else self._chargers.request() as turn:
            if turn is not None:
                yield turn
            if self.supplies.charge_w is not None:
                yield self.env.timeout(max(0.0, used_wh) * S_PER_H / self.supplies.charge_w)
        yield charged.put(1)
