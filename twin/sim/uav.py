"""A UAV's process. It gets a battery, and then makes one move after another until it has landed.

`physics/moves.py` says which move is next, traffic control clears it, and `_perform` flies it. When the plan
or the wind changes, the UAV is interrupted where it is, and decides afresh.
"""

import math
from collections.abc import Generator, Iterable
from copy import copy
from typing import Any, Protocol

import simpy

from twin.model.log import Event, Kind
from twin.model.observation import NO_AP, FlightPhase, UavState
from twin.model.plan import Sortie
from twin.model.reasons import Reason
from twin.physics.battery import hover_limit_s, share_before_no_return
from twin.physics.flight import FlightModel, Piece, point_between
from twin.physics.moves import (
    DESCEND,
    ROUNDING_S,
    Move,
    MoveKind,
    begin_move,
    covers_sortie,
    end_move,
    next_move,
)
from twin.sim.context import RunContext
from twin.sim.itinerary import Itinerary
from twin.sim.motion import UavLostError, UavMotion
from twin.sim.traffic.control import Intention, OpenSky

Steps = Generator[simpy.Event, Any, None]

_IN_A_QUEUE = (FlightPhase.WAITING_FOR_BATTERY, FlightPhase.WAITING_FOR_PAD)


class Dispatch(Protocol):
    """What a UAV needs of the dispatcher."""

    context: RunContext
    traffic: OpenSky
    surprises: list[str]  # that call for a replan at this instant

    def report(self, surprise: str) -> None: ...
    def notify_queue(self, depot: int) -> None: ...


class UavProcess:
    def __init__(
        self,
        dispatch: Dispatch,
        number: int,
        state: UavState,
        sorties: Iterable[Sortie],
        last_row: Event | None,
    ) -> None:
        self._dispatch, self._context, self._traffic = dispatch, dispatch.context, dispatch.traffic
        self._env, self._world = self._context.env, self._context.world
        self.number, self.id, self.state = number, self._world.uavs[number].id, copy(state)
        self.itinerary = Itinerary(self._world, self.state, sorties)
        self.motion = UavMotion(self._context, number, self.state, last_row)
        self._process: simpy.Process | None = None
        self._true_power_factor = self._context.draws.power_factor.item(number)
        self._is_off_forecast = False  # it has met something drawn at random since it last got a plan
        self._service_ends = -math.inf, True  # when, and whether it is finished then

    def _run(self) -> Steps:
        """Ends when the UAV is lost, or is parked with nothing that it can do."""
        state = self.state
        while state.phase is not FlightPhase.LOST:
            try:
                if state.airborne:
                    yield from self._perform(self._next_move())
                elif state.phase in _IN_A_QUEUE:
                    if wait_s := self._take_turn():
                        yield from self._wait(wait_s)
                elif state.phase is FlightPhase.SWAPPING:
                    yield from self._swap_battery()
                elif not (yield from self._prepare_sortie()):
                    self._end_hold()
                    return
            except UavLostError as loss:
                self._end_as_lost(loss.args[0])
            except simpy.Interrupt as interrupt:
                self.motion.stop()
                if interrupt.cause:
                    self._end_as_lost(interrupt.cause)
                elif state.phase in (FlightPhase.CRUISING, FlightPhase.RETURNING):
                    self.record(Kind.WAYPOINT)

    # On the ground.

    def _prepare_sortie(self) -> Generator[simpy.Event, Any, bool]:
        """One step towards take-off. False where it has to stay parked until it is notified."""
        state, itinerary, depot = self.state, self.itinerary, self._context.depots[self.state.depot]
        if not itinerary.sorties or self._dispatch.surprises:
            return False
        state.altitude_m = itinerary.sorties[0].altitude_m
        early_s = (itinerary.sorties[0].not_before_s or 0.0) - self._env.now
        can_swap = self.model.can_fly and depot.has_battery_to_come
        if not itinerary.stops and itinerary.home == state.depot:
            itinerary.end_sortie()
        elif can_swap and state.needs_swap:
            depot.queue.append(self.number)
            self._take_turn()
        elif can_swap and self._holds_too_little():
            self._hand_in_battery()
        elif early_s > ROUNDING_S:
            yield from self._perform(Move(MoveKind.HOLD, duration_s=early_s, reason=Reason.TOO_EARLY))
        elif not self.model.can_fly:
            self.record(Kind.GROUNDED, detail=Reason.GROUNDED.told(wind=self._context.wind))
            return False
        else:
            yield from self._perform(self._next_move())
        return True

    def _holds_too_little(self) -> bool:
        """A UAV that starts part-charged swaps first, unless its charge covers its first sortie."""
        return self.state.is_part_charged(self.model.aircraft.battery_wh) and not covers_sortie(
            self.model, self.state, self.itinerary.stops, self.itinerary.home
        )

    def _hand_in_battery(self) -> None:
        state = self.state
        state.needs_swap, used_wh = True, self.model.aircraft.battery_wh - state.charge_wh
        self._context.depots[state.depot].take_used_battery(self._env.now, used_wh)
        self._dispatch.notify_queue(state.depot)

    def _take_turn(self) -> float:
        """Starts the swap if a battery and a pad are free, or else tells how long to wait for the next."""
        now_s, depot = self._env.now, self._context.depots[self.state.depot]
        times = depot.swap_times(now_s, self.number)
        for until_s, phase, what in zip(times[:2], _IN_A_QUEUE, ("battery", "pad"), strict=True):
            if until_s > now_s:
                if self.state.phase is not phase:
                    self.record(Kind.WAIT, detail=what)
                    self._enter(phase)
                return until_s - now_s
        depot.start_swap(self.number, times)
        self.record(Kind.SWAP_START)
        self._enter(FlightPhase.SWAPPING)
        return 0.0

    def _swap_battery(self) -> Steps:
        state, swap_s = self.state, self._context.depots[self.state.depot].swap_s
        yield from self._wait(max(0.0, swap_s - (self._env.now - state.phase_start_s)))
        state.charge_wh, state.needs_swap = self.model.aircraft.battery_wh, False
        self.record(Kind.SWAP_END)
        self._enter(FlightPhase.PARKED)

    def _wait(self, duration_s: float) -> Steps:
        yield self.motion.begin(Piece(self.state.position, self.state.z_m, duration_s, 0.0))
        self.motion.end()

    # From take-off to landing.

    def _next_move(self) -> Move:
        """What the rule of a sortie asks for, by the power that the UAV has seen itself draw."""
        state, itinerary = self.state, self.itinerary
        if state.phase is FlightPhase.SERVICING:
            return self._rest_of_service()
        if state.phase is FlightPhase.DESCENDING:
            return DESCEND
        while True:
            stop = itinerary.stops[0] if itinerary.stops else None
            move = next_move(self.model, state, stop, itinerary.home, self._env.now)
            if move.kind is not MoveKind.SKIP:
                break
            self._leave_plan(Kind.SKIP, itinerary.stops.popleft(), move)
        if move.kind is MoveKind.RETURN:
            itinerary.land_at(move.place)
        elif move.kind is MoveKind.HOVER:  # it outlasts the battery, so only a change of wind ends it well
            return move._replace(duration_s=self._true_model.hover_s(state.charge_wh + 1))
        return move

    def _rest_of_service(self) -> Move:
        """As long as the service really takes, or as the charge and the wind allow."""
        self._learn_power()
        state, context, ap = self.state, self._context, self.state.servicing
        takes_s = context.draws.service_s.item(ap)
        left_s = max(0.0, takes_s - (self._env.now - state.phase_start_s))
        if takes_s > context.service_s.item(ap):
            state.held_back_wh = self.model.holding_wh
        limit_s = hover_limit_s(self.model, state, left_s)
        self._service_ends = self._env.now + (left_s if limit_s is None else limit_s), limit_s is None
        if limit_s is None:
            return Move(MoveKind.SERVE, ap, None, left_s)
        return Move(MoveKind.SERVE, ap, None, limit_s, reason=Reason.BREAKS_OFF)

    def _perform(self, wanted: Move) -> Steps:
        """Makes the move, or the one that traffic control asks for first, by the power that it draws."""
        move, model = self._traffic.clear(self, wanted, self._env.now), self._true_model
        self._before(move)
        pieces = begin_move(model, self.state, move, self._env.now)
        is_learning = bool(move.to) and self.state.power_factor != self._true_power_factor
        try:
            for count, whole in enumerate(pieces, 1):
                piece = self._until_no_return(whole) if is_learning else whole
                yield self.motion.begin(piece, move.kind)
                self.motion.end()
                if piece is not whole or count < len(pieces):
                    self.record(Kind.WAYPOINT)
                if piece is not whole:
                    if move.kind is MoveKind.RETURN:
                        self._is_off_forecast = True
                        self._turn_back(move._replace(reason=Reason.DRAWS_TOO_MUCH), NO_AP)
                    return
        finally:
            if is_learning:
                self._learn_power()
        end_move(model, self.state, move, self._env.now)
        self._after(move)
        if move.kind is MoveKind.RETURN:
            yield from self._perform(DESCEND)

    def _before(self, move: Move) -> None:
        if move.kind is MoveKind.HOLD:
            if not self._is_holding:
                self.record(Kind.HOLD, detail=self._told(move))
        elif move.kind is MoveKind.TAKE_OFF:
            self._take_off(move)
        elif move.kind is MoveKind.TURN_BACK:
            self._turn_back(move, move.place)
        elif move.kind is MoveKind.STAY_DOWN:
            self._stay_down(move)
        elif move.kind is not MoveKind.SERVE:
            self._end_hold()
            if move.reason or move.kind is MoveKind.CHANGE_LEVEL:
                self.record(Kind.WAYPOINT, detail=self._told(move))
            elif move.kind is MoveKind.DESCEND and self.state.in_level_flight:
                self.record(Kind.DESCEND, depot=self._depot_id)
                self.itinerary.end_sortie()

    def _after(self, move: Move) -> None:
        if move.kind is MoveKind.FLY:
            self.record(Kind.ARRIVE, self.itinerary.stops.popleft())
        elif move.kind is MoveKind.SERVE:
            self._end_service(move)
        elif move.kind is MoveKind.CLIMB:
            self.record(Kind.CLIMBED)
        elif move.kind is MoveKind.DESCEND:
            self.motion.record(Kind.LAND, self.state.last_sortie, depot=self._depot_id)
            self._traffic.release(self)
            self._hand_in_battery()
        elif move.kind in (MoveKind.CHANGE_LEVEL, MoveKind.STEP_ASIDE):
            self.record(Kind.WAYPOINT)

    def _take_off(self, move: Move) -> None:
        """With a reason, it first ferries to its home, and swaps there."""
        if move.reason:
            self._leave_plan(Kind.TURN_BACK, self.itinerary.stops[0], move)
        self.record(Kind.TAKEOFF)
        self.itinerary.begin_sortie()
        if move.reason:
            self.itinerary.postpone_stops()

    def _end_service(self, move: Move) -> None:
        context, ap = self._context, move.place
        takes_s = context.draws.service_s.item(ap)
        if not move.reason:
            self.record(Kind.SERVICED, ap)
            self._is_off_forecast |= takes_s != self._world.aps.service_s.item(ap)
            if context.network.end_service(ap, self.id, context.ap_is_dead.item(ap)):
                self._dispatch.report(f"{self._world.aps.ids[ap]} is dead")
            return
        # All now reckon with a longer service. Bookings know its length, and otherwise it is a guess.
        known_s = takes_s if self._world.separation else self._env.now - self.state.phase_start_s + 1
        context.service_s[ap] = max(context.service_s[ap], known_s)
        self._is_off_forecast = True
        self.itinerary.stops.appendleft(ap)
        self._turn_back(move, ap)

    # Where things go wrong.

    def _until_no_return(self, piece: Piece) -> Piece:
        """On its first leg it learns what it really draws, and goes no farther than it can come home from."""
        share, state = share_before_no_return(self._true_model, self.state, piece), self.state
        if share == 1:
            return piece
        end, z_m = (
            point_between(state.position, piece.end, share),
            state.z_m + share * (piece.z_m - state.z_m),
        )
        return Piece(end, z_m, share * piece.time_s, share * piece.energy_wh)

    def _learn_power(self) -> None:
        state, ratio = self.state, self._true_power_factor / self.state.power_factor
        if ratio != 1:
            state.power_factor, self._is_off_forecast = self._true_power_factor, True
        if ratio > 1:
            state.held_back_wh = self.model.holding_wh
            self._traffic.draws_more(self, self.model.aircraft.battery_wh * (ratio - 1))

    def _turn_back(self, move: Move, before_ap: int) -> None:
        self._leave_plan(Kind.TURN_BACK, before_ap, move)
        self.itinerary.postpone_stops()
        self._enter(FlightPhase.RETURNING)

    def _leave_plan(self, kind: Kind, ap: int, move: Move) -> None:
        """Where all went as forecast, the plan itself is at fault, and is flown on with no replan."""
        why = self._told(move, self._depot_id if ap == NO_AP else self._world.aps.ids[ap])
        self.record(kind, ap, depot="", detail=why)
        if self._is_off_forecast:
            self._dispatch.report(f"{self.id} {why}")

    def _stay_down(self, move: Move) -> None:
        if move.reason is Reason.STRANDED:
            self.record(Kind.STRANDED, detail=(why := self._told(move, self._depot_id)))
            self._dispatch.report(f"{self.id} {why}")
            self.itinerary.clear()
        elif move.reason:
            home = self._world.depots.ids[self.itinerary.home]
            self.record(Kind.SKIP, depot=home, detail=self._told(move, home))
            self.itinerary.end_sortie()

    def _end_as_lost(self, reason: Reason) -> None:
        state, depot = self.state, self._context.depots[self.state.depot]
        self.record(Kind.LOST, detail=reason.told())
        if state.phase is FlightPhase.SWAPPING:
            depot.abandon_swap(state.phase_start_s)
        depot.leave_queue(self.number, with_battery=state.phase is FlightPhase.WAITING_FOR_PAD)
        self._enter(FlightPhase.LOST)
        self._traffic.release(self)
        self._dispatch.notify_queue(state.depot)
        self._dispatch.report(f"{self.id} {reason.told()}")

    # For the dispatcher and traffic control.

    def notify(self) -> None:
        """Makes it look at its sorties, the wind and the queue again. The first call starts it."""
        if self._process and self._process.is_alive:
            self._process.interrupt()
        else:
            self._process = self._env.process(self._run())

    def lose(self) -> None:
        if self._process and self._process.is_alive:
            self._process.interrupt(Reason.LOST)
        else:
            self._end_as_lost(Reason.LOST)

    def take_sorties(self, sorties: Iterable[Sortie]) -> None:
        self.itinerary.take_new_plan(sorties)
        self._is_off_forecast = False

    def take_draws(self) -> None:
        """The run has got other draws. The UAV decides afresh if they change the move that it is making."""
        draws, ap = self._context.draws, self.state.servicing
        self._true_power_factor = draws.power_factor.item(self.number)
        serves_longer = ap != NO_AP and draws.service_s[ap] != self._world.aps.service_s[ap]
        draws_more = self._true_power_factor != self.state.power_factor
        if self.state.airborne and (serves_longer or draws_more or self.motion.fails_on_this_piece):
            self.notify()

    def intention(self) -> Intention:
        uav, now_s, (ends_s, is_finished) = self.motion.state_now(), self._env.now, self._service_ends
        if uav.phase is FlightPhase.DESCENDING:
            return Intention(uav, self.model, (), uav.depot, now_s)
        stops, hover_s = tuple(self.itinerary.stops), 0.0
        if uav.phase is FlightPhase.SERVICING and ends_s >= now_s:
            stops, hover_s = stops if is_finished else (), ends_s - now_s
        return Intention(uav, self.model, stops, self.itinerary.home, now_s, hover_s)

    def record(self, kind: Kind, ap: int = NO_AP, depot: str | None = None, detail: str = "") -> None:
        """A row of the log. On the ground it names the UAV's depot, unless another is given."""
        if depot is None:
            depot = "" if self.state.airborne else self._depot_id
        sortie = self.itinerary.number if self._process and kind is not Kind.START else None
        self.motion.record(
            kind, sortie or None, "" if ap == NO_AP else self._world.aps.ids[ap], depot, detail
        )

    @property
    def model(self) -> FlightModel:
        """What it decides by: the power that it has seen so far."""
        return self._context.flight_model(self.number, self.state.power_factor, self.state.altitude_m)

    @property
    def _true_model(self) -> FlightModel:
        return self._context.flight_model(self.number, self._true_power_factor, self.state.altitude_m)

    @property
    def _depot_id(self) -> str:
        return self._world.depots.ids[self.state.depot]

    @property
    def _is_holding(self) -> bool:
        return bool(self.motion.last_row and self.motion.last_row.kind is Kind.HOLD)

    def _end_hold(self) -> None:
        if self._is_holding:
            self.record(Kind.RESUME, depot="")

    def _told(self, move: Move, place: str = "") -> str:
        return move.reason.told(place, move.short_wh, self._context.wind) if move.reason else ""

    def _enter(self, phase: FlightPhase) -> None:
        self.state.phase, self.state.phase_start_s = phase, self._env.now
