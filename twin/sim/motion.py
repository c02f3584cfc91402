"""Moves a UAV and drains its battery as time passes, and writes its rows of the log."""

import math
from collections.abc import Generator
from copy import copy
from typing import NamedTuple

import simpy

from twin.model.history import MoveLeft, Segment
from twin.model.log import Event, Kind
from twin.model.state import UavState
from twin.model.world import Point
from twin.physics.battery import is_enough
from twin.physics.flight import point_between
from twin.physics.terrain.pieces import ground_at_m
from twin.sim import messages
from twin.sim.context import RunContext


class UavLostError(Exception):
    """Ends a UAV's process. Its one argument says why."""


class _Segment(NamedTuple):
    """A stretch of time over which position and charge change evenly."""

    start_s: float
    duration_s: float
    end: Point
    energy_wh: float
    z_m: float
    raised_m: float
    is_hold: bool


class UavMotion:
    def __init__(self, context: RunContext, number: int, state: UavState) -> None:
        self.env, self.world, self.log = context.env, context.world, context.log
        self.uav, self.state = context.world.uavs[number], state
        self._lifetime_s = context.draws.lifetime_s.item(number)
        self._segment: _Segment | None = None
        self._unlogged_m = self._unlogged_wh = 0.0
        self.is_holding = False  # since its last record
        self._turns, self._turn = context.turns, 0
        if not state.airborne:
            state.z_m = ground_at_m(self.world.terrain, state.position)

    def spend(
        self,
        duration_s: float,
        energy_wh: float = 0.0,
        end: Point | None = None,
        z_m: float | None = None,
        raised_m: float | None = None,
    ) -> Generator[simpy.Event, None, None]:
        """Lets the time pass. An interrupt leaves the UAV as far as it has come, and is passed on."""
        state = self.state
        z_m, raised_m = state.z_m if z_m is None else z_m, state.raised_m if raised_m is None else raised_m
        self._segment = _Segment(
            self.env.now, duration_s, end or state.position, energy_wh, z_m, raised_m, self.is_holding
        )
        lasts_s, loss, self._turn = duration_s, "", next(self._turns)
        if not is_enough(state.charge_wh, energy_wh):
            lasts_s, loss = duration_s * state.charge_wh / energy_wh, messages.EMPTY_BATTERY
        if self._lifetime_s - state.airborne_s < lasts_s and state.airborne:
            lasts_s, loss = max(0.0, self._lifetime_s - state.airborne_s), messages.LOST_IN_FLIGHT
        try:
            yield self.env.timeout(lasts_s)
        except simpy.Interrupt:
            self._end_segment(whole=False)
            raise
        self._end_segment(whole=not loss)
        if loss:
            raise UavLostError(loss)

    def draw(self, energy_wh: float) -> None:
        """Takes energy from the battery in no time."""
        energy_wh = min(energy_wh, self.state.charge_wh)
        self.state.charge_wh -= energy_wh
        self._unlogged_wh += energy_wh

    def state_now(self) -> UavState:
        """A copy, with the part of the segment that has passed."""
        self._advance(state := copy(self.state), whole=False)
        return state

    def move_left(self) -> MoveLeft:
        """The rest of the current segment, and the distance and energy that are not yet in the log."""
        now, segment = self.state_now(), None
        if self._segment:
            start_s, duration_s, end, energy_wh, z_m, raised_m, _ = self._segment
            left_s = start_s + duration_s - self.env.now
            segment = Segment(left_s, energy_wh * left_s / (duration_s or 1.0), end, z_m, raised_m)
        return MoveLeft(
            segment,
            is_holding=self.is_holding,
            turn=self._turn,
            unlogged_m=self._unlogged_m + math.dist(self.state.position, now.position),
            unlogged_wh=self._unlogged_wh + self.state.charge_wh - now.charge_wh,
        )

    def take_up(self, move: MoveLeft) -> None:
        self.is_holding = move.is_holding
        self._unlogged_m = move.unlogged_m
        self._unlogged_wh = move.unlogged_wh

    def stop(self) -> None:
        """Ends the current segment for good, where the UAV is now."""
        self._end_segment(whole=False)

    def record(self, kind: Kind, sortie: int | None, ap: str = "", depot: str = "", detail: str = "") -> None:
        """Each row takes all that was flown and drawn since the last, so the log always balances."""
        self.log.append(
            Event(
                self.env.now,
                kind,
                ap=ap,
                distance_m=self._unlogged_m,
                uav=self.uav.id,
                sortie=sortie,
                depot=depot,
                x_m=self.state.position[0],
                y_m=self.state.position[1],
                energy_wh=self._unlogged_wh,
                charge=self.state.charge_wh / self.uav.aircraft.battery_wh,
                detail=detail,
                z_m=self.state.z_m,
            )
        )
        self.is_holding = kind is Kind.HOLD
        self._unlogged_m = self._unlogged_wh = 0.0

    def _end_segment(self, whole: bool) -> None:
        position, charge_wh = self.state.position, self.state.charge_wh
        self._advance(self.state, whole)
        self._unlogged_m += math.dist(position, self.state.position)
        self._unlogged_wh += charge_wh - self.state.charge_wh
        self._segment = None

    def _advance(self, state: UavState, whole: bool) -> None:
        if self._segment:
            start_s, duration_s, end, energy_wh, z_m, raised_m, is_hold = self._segment
            share = 1.0 if whole or not duration_s else min(1.0, (self.env.now - start_s) / duration_s)
            state.position = point_between(state.position, end, share)
            state.charge_wh = max(0.0, state.charge_wh - share * energy_wh)
            if z_m != state.z_m:
                state.z_m = z_m if share == 1 else state.z_m + share * (z_m - state.z_m)
                state.raised_m = (
                    raised_m if share == 1 else state.raised_m + share * (raised_m - state.raised_m)
                )
            if is_hold:  # a climb or a descent stands still meanwhile
                state.phase_start_s += share * duration_s
            if state.airborne:
                state.airborne_s += share * duration_s
