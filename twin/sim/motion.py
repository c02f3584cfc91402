"""Moves a UAV and drains its battery as time passes."""

import simpy

from twin.model.observation import UavState
from twin.model.reasons import Reason
from twin.physics.battery import is_enough
from twin.physics.flight import Piece
from twin.physics.moves import CHANGE_LEVEL, HOLD, MoveKind
from twin.physics.terrain.pieces import ground_at_m
from twin.sim.context import RunContext


class UavLostError(Exception):
    """Ends a UAV's process. Its one argument is the `Reason`."""


class UavMotion:
    def __init__(self, context: RunContext, number: int, state: UavState) -> None:
        self._env, self.state = context.env, state
        self.lifetime_s = context.draws.lifetime_s.item(number)  # in the air
        self._piece: Piece | None = None  # that it is flying
        self._start_s = 0.0
        self._kind: MoveKind | None = None  # of the move that the piece belongs to
        self._loss: Reason | None = None  # that cuts the piece short
        if not state.airborne:
            state.z_m = ground_at_m(context.world.terrain, state.position)

    def begin(self, piece: Piece, kind: MoveKind | None = None) -> simpy.Timeout:
        """The wait for the end of the piece, or for the loss of the UAV on it. Call `end` after it."""
        state, lasts_s = self.state, piece.time_s
        self._piece, self._start_s, self._kind, self._loss = piece, self._env.now, kind, None
        if not is_enough(state.charge_wh, piece.energy_wh):
            lasts_s, self._loss = lasts_s * state.charge_wh / piece.energy_wh, Reason.EMPTY_BATTERY
        if (life_s := self.lifetime_s - state.airborne_s) < lasts_s and state.airborne:
            lasts_s, self._loss = max(0.0, life_s), Reason.LOST_IN_FLIGHT
        return simpy.Timeout(self._env, lasts_s)

    def end(self) -> None:
        if self._loss:
            raise UavLostError(self._loss)
        self._advance(self.state, 1.0)
        self._piece = None

    def stop(self) -> None:
        """Leaves the UAV as far along its piece as it has come."""
        self._advance(self.state, self._share_flown)
        self._piece = None

    def state_now(self) -> UavState:
        """A copy, with the part of the piece that has passed."""
        state = self.state.copy()
        if self._piece:
            self._advance(state, self._share_flown)
        return state

    @property
    def fails_on_this_piece(self) -> bool:
        life_s = self.lifetime_s - self.state.airborne_s
        return bool(self._piece and self.state.airborne and life_s < self._piece.time_s)

    @property
    def _share_flown(self) -> float:
        if not (self._piece and self._piece.time_s):
            return 1.0
        return min(1.0, (self._env.now - self._start_s) / self._piece.time_s)

    def _advance(self, state: UavState, share: float) -> None:
        if not self._piece:
            return
        end, z_m, time_s, energy_wh = self._piece if share == 1 else self._piece.first_part(state, share)
        if self._kind is CHANGE_LEVEL:
            state.level_m += z_m - state.z_m
        elif self._kind is HOLD:  # a climb or a descent stands still meanwhile
            state.phase_start_s += time_s
        state.position, state.z_m = end, z_m
        state.charge_wh = max(0.0, state.charge_wh - energy_wh)
        if state.airborne:
            state.airborne_s += time_s
