"""A UAV's process: a method for each step of a sortie, in the order in which they happen.

The dispatcher interrupts it when the plan or the wind changes. It then enters the same phase again,
from where it is, and decides afresh. A run that starts from a state in mid-mission begins the same way.
"""

import math
from collections.abc import Generator, Iterable
from typing import Any

import simpy

from twin.model.history import MoveLeft
from twin.model.log import Kind
from twin.model.plan import Sortie
from twin.model.state import NO_AP, FlightPhase
from twin.physics import battery
from twin.physics.battery import Decision
from twin.sim import messages
from twin.sim.bookings import ROUNDING_S
from twin.sim.motion import UavLostError
from twin.sim.routes import Move, MoveKind
from twin.sim.steps import Steps, UavSteps


class UavProcess(UavSteps):
    def _run(self, move: MoveLeft | None = None) -> Steps:
        """Ends when the UAV is lost, or is parked with nothing that it can do."""
        while self.state.phase is not FlightPhase.LOST:
            try:
                resumed, move = move, None
                if resumed:
                    yield from self._finish(resumed)
                match self.state.phase:
                    case FlightPhase.PARKED:
                        if not (yield from self._prepare_sortie()):
                            self._end_hold()
                            return
                    case FlightPhase.WAITING_FOR_BATTERY | FlightPhase.WAITING_FOR_PAD:
                        yield from self._queue()
                    case FlightPhase.SWAPPING:
                        yield from self._swap_battery()
                    case FlightPhase.CLIMBING:
                        yield from self._climb()
                    case FlightPhase.CRUISING:
                        yield from self._cruise_to_next_stop()
                    case FlightPhase.SERVICING:
                        yield from self._service(is_booked=bool(resumed))
                    case FlightPhase.RETURNING:
                        yield from self._return_to_depot()
                    case FlightPhase.DESCENDING:
                        yield from self._descend()
            except UavLostError as loss:
                self._end_as_lost(loss.args[0])
            except simpy.Interrupt as interrupt:
                if interrupt.cause:
                    self._end_as_lost(interrupt.cause)
                elif self.state.phase in (FlightPhase.CRUISING, FlightPhase.RETURNING):
                    self._record(Kind.WAYPOINT)

    def _prepare_sortie(self) -> Generator[simpy.Event, Any, bool]:
        """One step towards take-off. False where it has to stay parked until it is notified."""
        state, depot = self.state, self.context.depots[self.state.depot]
        if not self.itinerary.sorties or self.context.replan_reasons:  # a replan may be due right now
            return False
        state.altitude_m = self.itinerary.sorties[0].altitude_m
        early_s = (self.itinerary.sorties[0].not_before_s or 0.0) - self.context.env.now
        if not self.itinerary.stops and self.itinerary.home == state.depot:
            self.itinerary.end_sortie()
        elif self._model.can_fly and state.needs_swap and depot.has_battery_to_come:
            depot.queue.append(self.number)
            self._take_turn()
        elif self._model.can_fly and depot.has_battery_to_come and self._holds_too_little():
            self._hand_in_battery()
        elif early_s > ROUNDING_S:
            yield from self._hold(early_s, messages.FOR_ITS_TIME)
        elif not self._model.can_fly:
            self._record(Kind.GROUNDED, depot=self._depot_id, detail=messages.grounded(self.context.wind))
            return False
        else:
            yield from self._take_off_if_able()
        return True

    def _holds_too_little(self) -> bool:
        """A UAV that starts part-charged swaps first, unless its charge covers its first sortie."""
        aps = (self.world.aps.index[stop] for stop in self.itinerary.stops)
        return self.state.is_part_charged(self._model.aircraft.battery_wh) and not battery.covers_sortie(
            self._model, self.state, aps, self.itinerary.home
        )

    def _hand_in_battery(self) -> None:
        state, context = self.state, self.context
        state.needs_swap, used_wh = True, self._model.aircraft.battery_wh - state.charge_wh
        context.depots[state.depot].take_used_battery(context.env.now, used_wh)
        context.notify_queue(state.depot)

    def _queue(self) -> Steps:
        if wait_s := self._take_turn():
            yield from self.motion.spend(wait_s)

    def _take_turn(self) -> float:
        """Starts the swap if a battery and a pad are free, or else tells how long to wait for the next."""
        now_s, depot = self.context.env.now, self.context.depots[self.state.depot]
        times = depot.swap_times(now_s, self.number)
        for until_s, phase, what in (
            (times.battery_at_s, FlightPhase.WAITING_FOR_BATTERY, "battery"),
            (times.start_at_s, FlightPhase.WAITING_FOR_PAD, "pad"),
        ):
            if until_s > now_s:
                if self.state.phase is not phase:
                    self._record(Kind.WAIT, depot=self._depot_id, detail=what)
                    self._enter(phase)
                return until_s - now_s
        depot.start_swap(self.number, times)
        self._record(Kind.SWAP_START, depot=self._depot_id)
        self._enter(FlightPhase.SWAPPING)
        return 0.0

    def _swap_battery(self) -> Steps:
        yield from self._rest_of_phase()
        self.state.charge_wh, self.state.needs_swap = self._model.aircraft.battery_wh, False
        self._record(Kind.SWAP_END, depot=self._depot_id)
        self._enter(FlightPhase.PARKED)

    def _take_off_if_able(self) -> Steps:
        """With a fresh battery or, where none will come, on what it still holds.

        If it skips all the stops of a round trip, it does nothing more, and the next step ends that sortie.
        """
        state, (decision, stop, short_wh) = self.state, self._check_next_stop()
        is_ferry = decision is None and self.itinerary.home != state.depot
        if decision in (Decision.SERVE, Decision.TURN_BACK) or (
            is_ferry and battery.can_reach(self._model, state, self.itinerary.home)
        ):
            if not (yield from self._cleared_for_take_off()):
                return
            if decision is Decision.TURN_BACK:  # it first ferries to its home, and swaps there
                self._leave_plan(Kind.TURN_BACK, stop, messages.turns_back(stop, short_wh))
            self._take_off()
            if decision is Decision.TURN_BACK:
                self.itinerary.postpone_stops()
        elif decision is Decision.STRANDED or (is_ferry and state.needs_swap):
            self._record(Kind.STRANDED, depot=self._depot_id, detail=messages.stranded(self._depot_id))
            self.context.request_replan(f"{self.id} {messages.stranded(self._depot_id)}")
            self.itinerary.sorties.clear()
        elif is_ferry:
            home = self.world.depots.ids[self.itinerary.home]
            self._record(Kind.SKIP, depot=home, detail=messages.skips_depot(home))
            self.itinerary.end_sortie()

    def _take_off(self) -> None:
        self._record(Kind.TAKEOFF, depot=self._depot_id)
        self.itinerary.begin_sortie()
        self.state.needs_swap = False
        self._enter(FlightPhase.CLIMBING)

    def _climb(self) -> Steps:
        if not (yield from self._cleared_for(Move(MoveKind.CLIMB))):
            return
        yield from self._rest_of_phase()
        self._record(Kind.CLIMBED)
        self._enter(FlightPhase.CRUISING)

    def _cruise_to_next_stop(self) -> Steps:
        if self.itinerary.stops and not self._model.can_fly:
            stop = self.itinerary.stops[0]
            self._turn_back(stop, messages.turns_back_for_wind(stop, self.context.wind))
            return
        decision, stop, short_wh = self._check_next_stop()
        if decision is None:
            self._enter(FlightPhase.RETURNING)
        elif decision is Decision.TURN_BACK:
            self._turn_back(stop, messages.turns_back(stop, short_wh))
        elif (
            yield from self._cleared_for(
                Move(MoveKind.FLY, point := self.world.aps.points[self.world.aps.index[stop]])
            )
        ) and (yield from self._fly_to(point)):
            self.itinerary.stops = self.itinerary.stops[1:]
            self.state.servicing = self.world.aps.index[stop]
            self._record(Kind.ARRIVE, ap=stop)
            self._enter(FlightPhase.SERVICING)
        # Or else this phase begins again: it gave way to traffic, or stopped short on learning its power.

    def _service(self, is_booked: bool) -> Steps:
        context, state, model, ap = self.context, self.state, self._model, self.state.servicing
        stop, takes_s = self.world.aps.ids[ap], context.draws.service_s.item(ap)
        done_s = context.env.now - state.phase_start_s
        left_s = max(0.0, takes_s - done_s)
        state.off_booking |= bool(context.traffic) and takes_s > context.service_s.item(ap)
        limit_s = battery.hover_limit_s(model, state, left_s)
        hover_s = left_s if limit_s is None else limit_s
        self._service_ends = context.env.now + hover_s, limit_s is None
        if context.traffic and not (is_booked and takes_s == self.world.aps.service_s.item(ap)):
            context.traffic.begin_service(self.number, hover_s, context.env.now)
        yield from self.motion.spend(hover_s, model.hover_wh(hover_s))
        state.servicing = NO_AP
        if limit_s is None:
            self.motion.draw(self.world.aps.reactivation_wh.item(ap))
            self._record(Kind.SERVICED, ap=stop)
            state.off_forecast |= takes_s != self.world.aps.service_s.item(ap)
            self._enter(FlightPhase.CRUISING)
            if context.network.end_service(ap, self.id, context.ap_is_dead.item(ap)):
                context.request_replan(f"{stop} is dead")
        else:
            # Its charge or the wind ends it. The service takes longer than this, which all now reckon with.
            context.service_s[ap] = max(
                context.service_s[ap], takes_s if context.traffic else done_s + hover_s + 1
            )
            state.off_forecast = True
            self.itinerary.stops = (stop, *self.itinerary.stops)
            self._turn_back(stop, messages.breaks_off(stop))

    def _return_to_depot(self) -> Steps:
        state, model = self.state, self._model
        if self.itinerary.stops:  # from a new plan
            self._enter(FlightPhase.CRUISING)
            return
        self.itinerary.land_at(battery.landing_depot(model, state, state.depot))
        depot = self.world.depots.points[state.depot]
        has_way = model.onward(state, depot).time_s < math.inf
        if not (yield from self._cleared_for(Move(MoveKind.FLY, depot) if has_way else Move(MoveKind.HOVER))):
            return
        if not has_way:
            # The hover outlasts the battery, so it ends with a change of wind or with the loss of the UAV.
            self._record(Kind.WAYPOINT, detail=messages.WAITS_IN_THE_AIR)
            energy_wh = state.charge_wh + 1
            yield from self.motion.spend(self._true_model.hover_s(energy_wh), energy_wh)
        elif (yield from self._fly_to(depot)):
            if (yield from self._cleared_for(Move(MoveKind.DESCEND))):
                self._record(Kind.DESCEND, depot=self._depot_id)
                self._enter(FlightPhase.DESCENDING)
                self.itinerary.end_sortie()
        else:
            self._turn_back("", messages.turns_back_from_ferry(self._depot_id))

    def _descend(self) -> Steps:
        if not (yield from self._cleared_for(Move(MoveKind.DESCEND))):
            return
        yield from self._rest_of_phase()
        state, context = self.state, self.context
        self._record(Kind.LAND, depot=self._depot_id)
        self._enter(FlightPhase.PARKED)
        state.raised_m, state.altitude_m, state.off_booking = 0.0, None, False
        if context.traffic:
            context.traffic.release(self.number)
        self._hand_in_battery()

    def _end_as_lost(self, why: str) -> None:
        state, context, depot = self.state, self.context, self.context.depots[self.state.depot]
        self._record(Kind.LOST, depot="" if state.airborne else self._depot_id, detail=why)
        if state.phase is FlightPhase.SWAPPING:
            depot.abandon_swap(state.phase_start_s)
        depot.leave_queue(self.number, with_battery=state.phase is FlightPhase.WAITING_FOR_PAD)
        self._enter(FlightPhase.LOST)
        if context.traffic:
            context.traffic.release(self.number)
        context.notify_queue(state.depot)
        context.request_replan(f"{self.id} {why}")

    # What the dispatcher may do to it.

    def replace_sorties(self, sorties: Iterable[Sortie]) -> None:
        self.itinerary.take_new_plan(sorties)
        self.state.off_forecast = False

    def notify(self) -> None:
        """Makes it look at its sorties, the wind and the queue again. The first call starts it."""
        if self._process and self._process.is_alive:
            self._process.interrupt()
        else:
            self._process, self._has_begun = self.context.env.process(self._run()), True

    def take_up(self, move: MoveLeft, goes_on: bool) -> None:
        """From a saved state. It `goes_on` with its move, or else it is cut short, as by a new plan."""
        self.motion.take_up(move)
        self._has_begun = True
        if not goes_on or self._true_power_factor != self.state.power_factor:
            if self.state.phase in (FlightPhase.CRUISING, FlightPhase.RETURNING):
                self._record(Kind.WAYPOINT)
            move = move._replace(segment=None)
        if goes_on and not move.is_idle:
            self._process = self.context.env.process(self._run(move))

    def lose(self) -> None:
        if self._process and self._process.is_alive:
            self._process.interrupt(messages.LOST)
        elif self.state.phase is not FlightPhase.LOST:
            self._end_as_lost(messages.LOST)

    def record_given_up(self, stop: str) -> None:
        self._record(Kind.SKIP, ap=stop, detail=messages.gives_up(stop))
