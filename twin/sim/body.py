"""A UAV's body: where it is, what its battery holds, and the records that say so."""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import simpy

from twin.model.world import Point, Uav, World
from twin.physics.flight import SLACK_WH
from twin.sim.log import Event, Kind


class Lost(Exception):
    """Ends a UAV's process. Its one argument says why."""


class Phase(NamedTuple):
    """A stretch of time over which position and charge change evenly."""

    start_s: float
    duration_s: float
    end: Point
    energy_wh: float


class Body:
    def __init__(
        self, env: simpy.Environment, world: World, uav: Uav, lifetime_s: float, log: list[Event]
    ) -> None:
        self.env, self.world, self.uav, self.log = env, world, uav, log
        self.depot: int | None = uav.depot  # None in the air
        self.point = world.depots.points[uav.depot]
        self.charge_wh = uav.aircraft.battery_wh
        self.lifetime_s = lifetime_s
        self.sortie: int | None = None
        self.phase: Phase | None = None
        self._unlogged_m = self._unlogged_wh = 0.0

    def spend(
        self, duration_s: float, energy_wh: float, end: Point | None = None
    ) -> Generator[simpy.Event, Any, bool]:
        """Lives through a phase. False if new orders cut it short; raises Lost if the UAV is."""
        self.phase = Phase(self.env.now, duration_s, end or self.point, energy_wh)
        lasts_s, cause = duration_s, ""
        if energy_wh > self.charge_wh + SLACK_WH:
            lasts_s, cause = duration_s * self.charge_wh / energy_wh, "is lost with an empty battery"
        if self.depot is None and self.lifetime_s < lasts_s:
            lasts_s, cause = self.lifetime_s, "is lost in flight"
        try:
            yield self.env.timeout(lasts_s)
        except simpy.Interrupt as interrupt:
            self._settle(self._share_done())
            if interrupt.cause:
                raise Lost(interrupt.cause) from None
            return False
        self._settle(self._share_done() if cause else 1.0)
        if cause:
            raise Lost(cause)
        return True

    @property
    def remaining_s(self) -> float:
        return self.phase.start_s + self.phase.duration_s - self.env.now if self.phase else 0.0

    def at(self, share: float | None = None) -> tuple[Point, float]:
        """Its position and charge at this share of the phase, or else now."""
        if self.phase is None:
            return self.point, self.charge_wh
        share = self._share_done() if share is None else share
        point = self.phase.end if share == 1 else between(self.point, self.phase.end, share)
        return point, max(0.0, self.charge_wh - share * self.phase.energy_wh)

    def _share_done(self) -> float:
        assert self.phase is not None
        return (
            min(1.0, (self.env.now - self.phase.start_s) / self.phase.duration_s)
            if self.phase.duration_s
            else 1.0
        )

    def _settle(self, share: float) -> None:
        assert self.phase is not None
        point, charge_wh = self.at(share)
        self._unlogged_m += math.dist(self.point, point)
        self._unlogged_wh += self.charge_wh - charge_wh
        if self.depot is None:
            self.lifetime_s = max(0.0, self.lifetime_s - share * self.phase.duration_s)
        self.point, self.charge_wh, self.phase = point, charge_wh, None

    def draw(self, energy_wh: float) -> None:
        energy_wh = min(energy_wh, self.charge_wh)
        self.charge_wh -= energy_wh
        self._unlogged_wh += energy_wh

    def record(self, kind: Kind, ap: int | None = None, depot: int | None = None, detail: str = "") -> None:
        """Each record takes all that was flown and drawn since the last, so the log always balances."""
        self.log.append(
            Event(
                self.env.now,
                kind,
                ap="" if ap is None else self.world.aps.ids[ap],
                distance_m=self._unlogged_m,
                uav=self.uav.id,
                sortie=self.sortie,
                depot="" if depot is None else self.world.depots.ids[depot],
                x_m=self.point[0],
                y_m=self.point[1],
                energy_wh=self._unlogged_wh,
                charge=self.charge_wh / self.uav.aircraft.battery_wh,
                detail=detail,
            )
        )
        self._unlogged_m = self._unlogged_wh = 0.0


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
