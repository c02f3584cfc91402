"""A UAV's process. It gets a battery, and then makes one move after another until it has landed.

    TAKE_OFF, CLIMB, then FLY and SERVE for each stop, then RETURN and DESCEND

A stop that its charge or the wind does not allow is a SKIP or a TURN_BACK. Each move sets the UAV's phase.
`physics/moves.py` says which move is next, traffic control clears it, and `_perform` flies it. When the plan
or the wind changes, the UAV is interrupted where it is, and decides afresh.
"""

import math
from collections.abc import Generator, Iterable
from typing import Any, Protocol

import simpy

from twin.model.log import Kind
from twin.model.observation import CRUISING, DESCENDING, LOST, NO_AP, RETURNING, SERVICING, UavState
from twin.model.plan import Sortie
from twin.model.reasons import Reason
from twin.physics import moves
from twin.physics.battery import before_no_return, hover_limit_s
from twin.physics.flight import FlightModel, Piece
from twin.physics.moves import Move
from twin.sim.context import RunContext
from twin.sim.itinerary import Itinerary
from twin.sim.logbook import Logbook
from twin.sim.motion import UavLostError, UavMotion
from twin.sim.swap import IN_A_SWAP, BatterySwap
from twin.sim.traffic.control import OpenSky
from twin.sim.traffic.routes import Intention

Steps = Generator[simpy.Event, Any, None]


class Dispatch(Protocol):
    """What a UAV needs of the dispatcher."""

    context: RunContext
    traffic: OpenSky
    surprises: list[str]  # that call for a replan at this instant

    def report(self, surprise: str) -> None: ...
    def notify(self, uav: int) -> None: ...


class UavProcess:
    model: FlightModel  # what it decides by: the power that it has seen itself draw so far
    _true_model: FlightModel  # what it flies by

    def __init__(self, dispatch: Dispatch, number: int, state: UavState, sorties: Iterable[Sortie]) -> None:
        self._dispatch, self._context, self._traffic = dispatch, dispatch.context, dispatch.traffic
        self._env, self._world = self._context.env, self._context.world
        self.number, self.id, self.state = number, self._world.uavs[number].id, state.copy()
        self.itinerary = Itinerary(self._world, self.state, sorties)
        self.motion = UavMotion(self._context, number, self.state)
        self.logbook = Logbook(self._context, number, self.state, self.itinerary)
        self._swap = BatterySwap(self._context, number, self.state, self.logbook, dispatch.notify)
        self._process: simpy.Process | None = None
        self._true_power_factor = self._context.draws.power_factor.item(number)
        self._is_off_forecast = False  # it has met something drawn at random since it last got a plan
        self._service_ends = -math.inf, True  # when, and whether it is finished then

    def _run(self) -> Steps:
        """Ends when the UAV is lost, or is parked with nothing that it can do."""
        state = self.state
        while state.phase is not LOST:
            try:
                if state.airborne:
                    yield from self._perform(self._next_move())
                elif state.phase in IN_A_SWAP:
                    wait_s = self._swap.advance()
                    yield self.motion.begin(Piece(state.position, state.z_m, wait_s, 0.0))
                    self.motion.end()
                    self._swap.end_wait()
                elif not (yield from self._prepare_sortie()):
                    self.logbook.end_hold()
                    return
            except UavLostError as loss:
                self.lose(loss.args[0])
            except simpy.Interrupt:
                self.motion.stop()
                if state.phase in (CRUISING, RETURNING):
                    self.logbook.record(Kind.WAYPOINT)

    # On the ground.

    def _prepare_sortie(self) -> Generator[simpy.Event, Any, bool]:
        """One step towards take-off. False where it has to stay parked until it is notified."""
        state, itinerary = self.state, self.itinerary
        if not itinerary.sorties or self._dispatch.surprises:
            return False
        self._set_altitude(itinerary.sorties[0].altitude_m)
        early_s = (itinerary.sorties[0].not_before_s or 0.0) - self._env.now
        can_swap = self.model.can_fly and self._swap.depot.has_battery_to_come
        if not itinerary.stops and itinerary.home == state.depot:
            itinerary.end_sortie()
        elif can_swap and state.needs_swap:
            self._swap.join_queue()
        elif can_swap and self._holds_too_little():
            self._swap.hand_in_battery()
        elif early_s > moves.ROUNDING_S:
            yield from self._perform(Move(moves.HOLD, duration_s=early_s, reason=Reason.TOO_EARLY))
        elif not self.model.can_fly:
            self.logbook.record(Kind.GROUNDED, detail=Reason.GROUNDED.told(wind=self._context.wind))
            return False
        else:
            yield from self._perform(self._next_move())
        return True

    def _holds_too_little(self) -> bool:
        """A UAV that starts part-charged swaps first, unless its charge covers its first sortie."""
        return self.state.is_part_charged(self.model.aircraft.battery_wh) and not moves.covers_sortie(
            self.model, self.state, self.itinerary.stops, self.itinerary.home, self.itinerary.margin
        )

    # From take-off to landing.

    def _next_move(self) -> Move:
        """What the rule of a sortie asks for, by the power that the UAV has seen itself draw."""
        state, itinerary = self.state, self.itinerary
        if state.phase is SERVICING:
            return self._rest_of_service()
        while True:
            stop = itinerary.stops[0] if itinerary.stops else None
            move = moves.next_move(self.model, state, stop, itinerary.home, self._env.now)
            if move.kind is not moves.SKIP:
                break
            self._leave_plan(Kind.SKIP, itinerary.stops.popleft(), move)
        if move.kind is moves.RETURN:
            itinerary.land_at(move.place)
        elif move.kind is moves.HOVER:  # it outlasts the battery, so only a change of wind ends it well
            move.duration_s = self._true_model.hover_s(state.charge_wh + 1)
        return move

    def _rest_of_service(self) -> Move:
        """As long as the service really takes, or as the charge and the wind allow."""
        if self.model is not self._true_model:
            self._learn_power()
        state, context, ap, now_s = self.state, self._context, self.state.servicing, self._env.now
        takes_s = context.draws.service_s.item(ap)
        left_s = max(0.0, takes_s - (now_s - state.phase_start_s))
        if takes_s > context.service_s.item(ap):
            state.held_back_wh = self.model.holding_wh
        limit_s = hover_limit_s(self.model, state, left_s)
        self._service_ends = now_s + (left_s if limit_s is None else limit_s), limit_s is None
        if limit_s is None:
            return Move(moves.SERVE, ap, None, left_s)
        return Move(moves.SERVE, ap, None, limit_s, reason=Reason.BREAKS_OFF)

    def _perform(self, wanted: Move) -> Steps:
        """Makes the move, or the one that traffic control asks for first, by the power that it draws."""
        state, model, now_s = self.state, self._true_model, self._env.now
        move = self._traffic.clear(self, wanted, now_s)
        self._before(move)
        pieces = moves.begin_move(model, state, move, now_s)
        watches_charge = move.to and model is not self.model  # on a leg, while it does not know its power
        try:
            for count, whole in enumerate(pieces, 1):
                piece = before_no_return(model, state, whole) if watches_charge else whole
                yield self.motion.begin(piece, move.kind)
                self.motion.end()
                if piece is not whole or count < len(pieces):
                    self.logbook.record(Kind.WAYPOINT)
                if piece is not whole:
                    if move.kind is moves.RETURN:
                        self._is_off_forecast = True
                        self._turn_back(Move(moves.TURN_BACK, reason=Reason.DRAWS_TOO_MUCH), NO_AP)
                    return
        finally:
            if watches_charge:
                self._learn_power()
        moves.end_move(model, state, move, self._env.now)
        self._after(move)
        if move.kind is moves.RETURN:
            yield from self._perform(Move(moves.DESCEND))

    def _before(self, move: Move) -> None:
        """What goes into the log and the itinerary as a move begins."""
        if move.kind is moves.SERVE:
            return
        if move.kind is moves.HOLD:
            self.logbook.begin_hold(self._told(move))
        elif move.kind is moves.TAKE_OFF:
            self._take_off(move)
        elif move.kind is moves.TURN_BACK:
            self._turn_back(move, move.place)
        elif move.kind is moves.STAY_DOWN:
            self._stay_down(move)
        else:
            self.logbook.end_hold()
            if move.reason or move.kind is moves.CHANGE_LEVEL:
                self.logbook.record(Kind.WAYPOINT, detail=self._told(move))
            elif move.kind is moves.DESCEND and self.state.in_level_flight:
                self.logbook.record(Kind.DESCEND, depot=self._depot_id)
                self.itinerary.end_sortie()

    def _after(self, move: Move) -> None:
        """And as it ends."""
        if move.kind is moves.FLY:
            self.logbook.record(Kind.ARRIVE, self.itinerary.stops.popleft())
        elif move.kind is moves.SERVE:
            self._end_service(move)
        elif move.kind is moves.CLIMB:
            self.logbook.record(Kind.CLIMBED)
        elif move.kind is moves.DESCEND:
            self.logbook.record(Kind.LAND)
            self._traffic.release(self)
            self._set_altitude(None)
            self._swap.hand_in_battery()
        elif move.kind in (moves.CHANGE_LEVEL, moves.STEP_ASIDE):
            self.logbook.record(Kind.WAYPOINT)

    def _take_off(self, move: Move) -> None:
        """If the move has a `reason`, this flight only goes to its home, for a fresh battery."""
        if move.reason:
            self._leave_plan(Kind.TURN_BACK, self.itinerary.stops[0], move)
        self.logbook.record(Kind.TAKEOFF)
        self.itinerary.begin_sortie()
        if move.reason:
            self.itinerary.postpone_stops()

    def _end_service(self, move: Move) -> None:
        context, ap = self._context, move.place
        takes_s = context.draws.service_s.item(ap)
        if not move.reason:
            self.logbook.record(Kind.SERVICED, ap)
            self._is_off_forecast |= takes_s != self._world.aps.service_s.item(ap)
            if context.network.end_service(self._env.now, ap, self.id, context.ap_is_dead.item(ap)):
                self._dispatch.report(f"{self._world.aps.ids[ap]} is dead")
            return
        # It broke off, so all now expect a longer service there. With separation the true time is known, as
        # the UAV had to book it. Otherwise it is only known to exceed the time that was spent.
        known_s = takes_s if self._world.separation else self._env.now - self.state.phase_start_s + 1
        context.service_s[ap] = max(context.service_s[ap], known_s)
        self._is_off_forecast = True
        self.itinerary.stops.appendleft(ap)
        self._turn_back(move, ap)

    # Where things go wrong.

    def _learn_power(self) -> None:
        """By the end of its first leg or service, it knows what it really draws."""
        state, ratio = self.state, self._true_power_factor / self.state.power_factor
        state.power_factor, self.model = self._true_power_factor, self._true_model
        self._is_off_forecast = True
        if ratio > 1:
            state.held_back_wh = self.model.holding_wh
            self._traffic.needs_more_energy(self, self.model.aircraft.battery_wh * (ratio - 1))

    def _turn_back(self, move: Move, before_ap: int) -> None:
        self._leave_plan(Kind.TURN_BACK, before_ap, move)
        self.itinerary.postpone_stops()
        self.state.phase = RETURNING

    def _leave_plan(self, kind: Kind, ap: int, move: Move) -> None:
        """Where all went as forecast, the plan itself is at fault, and is flown on with no replan."""
        why = self._told(move, self._depot_id if ap == NO_AP else self._world.aps.ids[ap])
        self.logbook.record(kind, ap, depot="", detail=why)
        if self._is_off_forecast:
            self._dispatch.report(f"{self.id} {why}")

    def _stay_down(self, move: Move) -> None:
        if move.reason is Reason.STRANDED:
            self.logbook.record(Kind.STRANDED, detail=(why := self._told(move, self._depot_id)))
            self._dispatch.report(f"{self.id} {why}")
            self.itinerary.clear()
        elif move.reason:
            home = self._world.depots.ids[self.itinerary.home]
            self.logbook.record(Kind.SKIP, depot=home, detail=self._told(move, home))
            self.itinerary.end_sortie()

    def lose(self, reason: Reason) -> None:
        self.motion.stop()
        self.logbook.record(Kind.LOST, detail=reason.told())
        self._swap.abandon()
        self.state.phase = LOST
        self._traffic.release(self)
        self._dispatch.report(f"{self.id} {reason.told()}")
        if self._process not in (None, self._env.active_process):
            self.notify()  # so that its process ends

    # For the dispatcher and traffic control.

    def notify(self) -> None:
        """Makes it look at its sorties, the wind and the queue again. The first call starts it."""
        if self._process and self._process.is_alive:
            self._process.interrupt()
        else:
            self._process, self.logbook.has_begun = self._env.process(self._run()), True

    def take_sorties(self, sorties: Iterable[Sortie]) -> None:
        self.itinerary.take_new_plan(sorties)
        self._is_off_forecast = False

    def take_draws(self) -> None:
        """The run has got other random draws. The UAV decides afresh if they change its present move."""
        draws, ap = self._context.draws, self.state.servicing
        self._true_power_factor = draws.power_factor.item(self.number)
        self.motion.lifetime_s = draws.lifetime_s.item(self.number)
        self.renew_models()
        service_differs = ap != NO_AP and draws.service_s[ap] != self._world.aps.service_s[ap]
        power_differs = self._true_power_factor != self.state.power_factor
        if self.state.airborne and (service_differs or power_differs or self.motion.fails_on_this_piece):
            self.notify()

    def intention(self) -> Intention:
        uav, now_s, (ends_s, is_finished) = self.motion.state_now(), self._env.now, self._service_ends
        if uav.phase is DESCENDING:
            return Intention(uav, self.model, (), uav.depot, now_s)
        stops, hover_s = tuple(self.itinerary.stops), 0.0
        if uav.phase is SERVICING and ends_s >= now_s:
            stops, hover_s = stops if is_finished else (), ends_s - now_s
        return Intention(uav, self.model, stops, self.itinerary.home, now_s, hover_s, self.itinerary.margin)

    def renew_models(self) -> None:
        """After a change of wind, altitude or power."""
        state, model_of = self.state, self._context.flight_model
        self._true_model = self.model = model_of(self.number, state.power_factor, state.altitude_m)
        if self._true_power_factor != state.power_factor:
            self._true_model = model_of(self.number, self._true_power_factor, state.altitude_m)

    def _set_altitude(self, altitude_m: float | None) -> None:
        if altitude_m != self.state.altitude_m:
            self.state.altitude_m = altitude_m
            self.renew_models()

    @property
    def _depot_id(self) -> str:
        return self._world.depots.ids[self.state.depot]

    def _told(self, move: Move, place: str = "") -> str:
        figure = move.airspeed_m_s or move.short_wh
        return move.reason.told(place, figure, self._context.wind) if move.reason else ""
