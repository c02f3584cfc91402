"""The steps that several phases of a UAV share, and what passes between it and traffic control."""

import math
from collections.abc import Generator, Iterable, Sequence
from copy import copy
from typing import Any

import simpy

from twin.model.history import MoveLeft
from twin.model.log import Kind
from twin.model.plan import Sortie
from twin.model.state import FlightPhase, Piece, UavState
from twin.model.world import Point
from twin.physics import battery
from twin.physics.battery import Decision
from twin.physics.flight import FlightModel, point_between
from twin.physics.heights import vertical_move
from twin.physics.timetable import end_z_m, phase_left
from twin.sim import messages
from twin.sim.bookings import ROUNDING_S
from twin.sim.context import RunContext
from twin.sim.itinerary import Itinerary
from twin.sim.motion import UavMotion
from twin.sim.routes import Intention, Move, MoveKind

Steps = Generator[simpy.Event, Any, None]

_BY_THE_CLOCK = (
    FlightPhase.SERVICING,
    FlightPhase.SWAPPING,
    FlightPhase.WAITING_FOR_BATTERY,
    FlightPhase.WAITING_FOR_PAD,
)


class UavSteps:
    def __init__(self, context: RunContext, number: int, state: UavState, sorties: Iterable[Sortie]) -> None:
        self.context, self.world, self.number = context, context.world, number
        self.id, self.state = context.world.uavs[number].id, copy(state)
        self.itinerary = Itinerary(self.world, self.state, sorties)
        self.motion = UavMotion(context, number, self.state)
        self._true_power_factor = context.draws.power_factor.item(number)
        self._process: simpy.Process | None = None
        self._has_begun = False
        self._service_ends = math.nan, True  # when, and whether it is finished then
        self._pieces_left: Sequence[Piece] = ()  # of the leg that it is on, after this piece
        self._is_detour = False

    def record_start(self) -> None:
        ap = self.world.aps.ids[self.state.servicing] if self.state.phase is FlightPhase.SERVICING else ""
        self._record(Kind.START, ap, "" if self.state.airborne else self._depot_id)
        if self.state.lost:
            self._record(Kind.LOST, detail=messages.LOST)

    def record_pause(self) -> None:
        if not self.state.lost:
            self.motion.stop()
            self._record(
                Kind.PAUSE, depot="" if self.state.airborne else self._depot_id, detail=messages.PAUSED
            )

    def move_left(self) -> MoveLeft:
        """A service, a swap and a wait for one go by the clock, so the state says all there is of them."""
        move = self.motion.move_left()._replace(is_idle=not (self._process and self._process.is_alive))
        if self.state.phase in _BY_THE_CLOCK:
            return move._replace(segment=None)
        return move._replace(pieces=tuple(self._pieces_left), is_detour=self._is_detour)

    def _finish(self, move: MoveLeft) -> Steps:
        """What it was in the middle of when its state was saved. Its phase then begins again."""
        if move.segment:
            try:
                self._pieces_left, self._is_detour = move.pieces, move.is_detour
                yield from self.motion.spend(*move.segment)
                for count, piece in enumerate(move.pieces, 1):
                    self._record(Kind.WAYPOINT)
                    self._pieces_left, z_m = move.pieces[count:], piece.z_m + self.state.raised_m
                    yield from self.motion.spend(piece.time_s, piece.energy_wh, piece.end, z_m)
                if move.is_detour:
                    self._record(Kind.WAYPOINT)
            finally:
                self._pieces_left, self._is_detour = (), False

    def _check_next_stop(self) -> tuple[Decision | None, str, float]:
        """Skips what no battery allows. Then the decision on the next stop, if any, and the Wh it lacks."""
        while stops := self.itinerary.stops:
            ap = self.world.aps.index[stops[0]]
            decision, short_wh = battery.check_stop(self._model, self.state, ap, self.itinerary.home)
            if decision is not Decision.SKIP:
                return decision, stops[0], short_wh
            self.itinerary.stops = stops[1:]
            self._leave_plan(Kind.SKIP, stops[0], messages.skips(stops[0], short_wh))
        return None, "", 0.0

    def _fly_to(self, end: Point) -> Generator[simpy.Event, Any, bool]:
        """On its first leg it learns what it really draws. False if that makes it stop short of the end."""
        state, model = self.state, self._true_model
        learning = state.power_factor != self._true_power_factor
        pieces = model.pieces(state.position, end, model.start_z_m(state))
        try:
            for count, piece in enumerate(pieces, 1):
                share = battery.share_before_no_return(model, state, piece) if learning else 1.0
                reached, z_m = point_between(state.position, piece.end, share), piece.z_m + state.raised_m
                z_m = z_m if share == 1 else state.z_m + share * (z_m - state.z_m)
                self._pieces_left = pieces[count:]
                yield from self.motion.spend(share * piece.time_s, share * piece.energy_wh, reached, z_m)
                if share < 1 or count < len(pieces):
                    self._record(Kind.WAYPOINT)
                if share < 1:
                    return False
            return True
        finally:
            self._pieces_left = ()
            if self.context.traffic and self._true_power_factor > state.power_factor:
                state.off_booking = True
                more_wh = model.aircraft.battery_wh * (self._true_power_factor / state.power_factor - 1)
                self.context.traffic.draws_more(self.number, more_wh, model.holding_wh)
            state.power_factor, state.off_forecast = self._true_power_factor, state.off_forecast or learning

    def _rest_of_phase(self) -> Steps:
        model, state = self._true_model, self.state
        return self.motion.spend(*phase_left(model, state, self.context.env.now), z_m=end_z_m(model, state))

    def _turn_back(self, stop: str, why: str) -> None:
        self._leave_plan(Kind.TURN_BACK, stop, why)
        self.itinerary.postpone_stops()
        self._enter(FlightPhase.RETURNING)

    def _leave_plan(self, kind: Kind, stop: str, why: str) -> None:
        """Where all went as forecast, the plan itself is at fault, and is flown on with no replan."""
        self._record(kind, ap=stop, detail=why)
        if self.state.off_forecast:
            self.context.request_replan(f"{self.id} {why}")

    def _enter(self, phase: FlightPhase) -> None:
        self.state.phase, self.state.phase_start_s = phase, self.context.env.now

    def _record(self, kind: Kind, ap: str = "", depot: str = "", detail: str = "") -> None:
        self.motion.record(kind, self._has_begun * self.itinerary.number or None, ap, depot, detail)

    @property
    def _model(self) -> FlightModel:
        """What it decides by: the power that it has seen so far."""
        return self.context.flight_model(self.number, self.state.power_factor, self.state.altitude_m)

    @property
    def _true_model(self) -> FlightModel:
        return self.context.flight_model(self.number, self._true_power_factor, self.state.altitude_m)

    @property
    def _depot_id(self) -> str:
        return self.world.depots.ids[self.state.depot]

    # What passes between it and traffic control.

    @property
    def is_ready_to_leave(self) -> bool:
        return (
            self.state.phase is FlightPhase.PARKED
            and bool(self.itinerary.sorties)
            and not self.state.needs_swap
        )

    def intention(self) -> Intention:
        uav, now_s, (ends_s, is_finished) = self.motion.state_now(), self.context.env.now, self._service_ends
        stops: tuple[str, ...] = ()
        home, hover_s = uav.depot, 0.0
        if uav.phase is not FlightPhase.DESCENDING:
            stops, home = self.itinerary.stops, self.itinerary.home
        if uav.phase is FlightPhase.SERVICING and ends_s >= now_s:
            stops, hover_s = stops if is_finished else (), ends_s - now_s
        return Intention(uav, self._model, stops, home, now_s, hover_s)

    def _cleared_for_take_off(self) -> Generator[simpy.Event, Any, bool]:
        if self.context.traffic:
            wait_s, _, raised_m = self.context.traffic.take_off(self.number, self.context.env.now)
            if wait_s:
                yield from self._hold(wait_s, messages.FOR_TRAFFIC)
                return False
            self.state.raised_m = raised_m
        return True

    def _cleared_for(self, wanted: Move) -> Generator[simpy.Event, Any, bool]:
        """False if it had to do something else first. Its phase then begins again."""
        traffic = self.context.traffic
        if not traffic or self._takes_no_time(wanted):
            return True
        wait_s, move, raised_m = traffic.next_move(self.number, wanted, self.context.env.now)
        if wait_s:
            yield from self._hold(wait_s, messages.FOR_TRAFFIC)
            return False
        self._end_hold()
        if move.kind is MoveKind.CHANGE_LEVEL or (move.kind is MoveKind.STEP_ASIDE and move.to):
            yield from self._detour(move.to, raised_m)
        elif move != wanted:
            self._turn_back(self.itinerary.stops[0], messages.turns_back_for_traffic(self.itinerary.stops[0]))
        return move == wanted

    def _detour(self, aside: Point | None, raised_m: float) -> Steps:
        """To a point aside, or else to another level."""
        self._record(Kind.WAYPOINT, detail=messages.STEPS_ASIDE if aside else "")
        self._is_detour, up_m = True, raised_m - self.state.raised_m
        try:
            if not aside:
                time_s, energy_wh = vertical_move(self._true_model.aircraft, up_m)
                yield from self.motion.spend(time_s, energy_wh, None, self.state.z_m + up_m, raised_m)
            if not aside or (yield from self._fly_to(aside)):
                self._record(Kind.WAYPOINT)
        finally:
            self._is_detour = False

    def _takes_no_time(self, move: Move) -> bool:
        if move.to:
            return self._model.onward(self.state, move.to).time_s <= ROUNDING_S
        state = copy(self.state)
        if move.kind is MoveKind.DESCEND and state.in_level_flight:
            state.phase, state.phase_start_s = FlightPhase.DESCENDING, self.context.env.now
        return (
            move.kind is not MoveKind.HOVER
            and phase_left(self._model, state, self.context.env.now)[0] <= ROUNDING_S
        )

    def _hold(self, duration_s: float, why: str) -> Steps:
        is_airborne = self.state.airborne
        if not self.motion.is_holding:
            self._record(Kind.HOLD, depot="" if is_airborne else self._depot_id, detail=why)
        return self.motion.spend(duration_s, self._true_model.hover_wh(duration_s) * is_airborne)

    def _end_hold(self) -> None:
        if self.motion.is_holding:
            self._record(Kind.RESUME)
