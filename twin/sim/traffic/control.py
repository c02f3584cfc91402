"""Traffic control clears each move of each UAV. With no separation it clears them all.

With separation, every UAV in the air holds a booking: its track from now to the ground, with a level and
waits that are chosen so that it conflicts with no other. After a surprise it books again, round the others.
`rebooking.py` has what happens where that fails.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Protocol, TypeVar

import simpy

from twin.model.observation import PARKED, UavState
from twin.model.reasons import Reason
from twin.model.world import Separation, World
from twin.physics import moves
from twin.physics.flight import FlightModel
from twin.physics.heights import booked_separation, levels_m
from twin.physics.moves import Move
from twin.physics.separation.approach import are_too_close
from twin.sim.itinerary import Itinerary
from twin.sim.traffic.bookings import Airspace, Bookings, keeps_reserve
from twin.sim.traffic.rebooking import book_all_again, way_out
from twin.sim.traffic.routes import Intention, Route, route_from_ground, route_of

_RETRY_S = 2.0
_SHORT_WAIT_S = 6.0  # too short for another level to be quicker
_NEED_NO_CLEARANCE = (moves.TURN_BACK, moves.STAY_DOWN, moves.HOLD)


class Pilot(Protocol):
    """What traffic control needs of a UAV."""

    number: int
    state: UavState
    itinerary: Itinerary
    model: FlightModel

    def intention(self) -> Intention: ...
    def notify(self) -> None: ...


AnyPilot = TypeVar("AnyPilot", bound=Pilot)
WeightWaitingFor = Callable[[list[list[str]]], list[float]]  # each of these lists of stops


def traffic_control(world: World, env: simpy.Environment) -> "OpenSky":
    separation = booked_separation(world)
    return TrafficControl(Airspace(separation, world.late_s), env) if separation else OpenSky()


class OpenSky:
    def set_fleet(self, world: World) -> None:
        """UAVs that are added when a run goes on may need wider margins, but only from then on."""

    def start_over(self, uavs: Sequence[AnyPilot], waiting_for: WeightWaitingFor) -> Sequence[AnyPilot]:
        """The plan or the wind has changed. Returns the UAVs in the order in which they are to decide."""
        return uavs

    def clear(self, uav: Pilot, wanted: Move, now_s: float) -> Move:
        """The move to make now. If it is another one, the UAV asks again after it."""
        return wanted

    def needs_more_energy(self, uav: Pilot, more_wh: float) -> None:
        """The UAV has learnt that its flight may take up to `more_wh` beyond what it expected."""

    def release(self, uav: Pilot) -> None:
        """It has landed, or is lost."""


class TrafficControl(OpenSky):
    def __init__(self, airspace: Airspace, env: simpy.Environment) -> None:
        self._airspace, self._bookings, self._env = airspace, Bookings(airspace), env
        self._uavs: Sequence[Pilot] = ()
        self._offered_levels_m: dict[int, float] = {}  # to the UAVs that are about to take off

    def set_fleet(self, world: World) -> None:
        self._book_with(booked_separation(world) or self._airspace.separation)

    def _book_with(self, separation: Separation) -> None:
        self._airspace.separation = separation
        held, self._bookings = self._bookings, Bookings(self._airspace)
        self._bookings.update(held)

    def start_over(self, uavs: Sequence[AnyPilot], waiting_for: WeightWaitingFor) -> Sequence[AnyPilot]:
        """Those in the air book first. Then come those that the most weight waits for."""
        self._uavs = uavs
        for number in list(self._bookings):
            if uavs[number].state.airborne:
                self._bookings[number].is_stale = True
            else:
                del self._bookings[number]
        stops = [[stop for sortie in uav.itinerary.rest() for stop in sortie.stops] for uav in uavs]
        weights = waiting_for(stops)
        in_order = sorted(uavs, key=lambda uav: (not uav.state.airborne, -weights[uav.number]))
        self._offer_levels(in_order)
        return in_order

    def _offer_levels(self, uavs: Sequence[Pilot]) -> None:
        """Those that leave one depot get falling levels, so each can climb right below the one before."""
        groups: dict[tuple[int, tuple[float, ...]], list[int]] = {}
        for uav in uavs:
            if uav.state.phase is PARKED and uav.itinerary.sorties and not uav.state.needs_swap:
                levels = levels_m(uav.model.world, uav.model.aircraft.altitude_m)
                groups.setdefault((uav.state.depot, levels), []).append(uav.number)
        self._offered_levels_m = {}
        for (_, levels), numbers in groups.items():
            for first in range(0, len(numbers), len(levels)):
                stacked = reversed(numbers[first : first + len(levels)])
                self._offered_levels_m |= zip(stacked, levels, strict=False)

    def clear(self, uav: Pilot, wanted: Move, now_s: float) -> Move:
        if wanted.kind is moves.SERVE:
            self._book_service(uav, wanted, now_s)
            return wanted
        if wanted.kind is moves.TAKE_OFF:
            return self._clear_take_off(uav, wanted, now_s)
        if wanted.kind in _NEED_NO_CLEARANCE:
            return wanted
        if _takes_no_time(uav, wanted, now_s):
            if wanted.to and uav.number not in self._bookings:  # or one on the ground would book first
                self._book_again(uav)
            return wanted
        move, holding_since_s = self._clear_in_the_air(uav, wanted, now_s), self._airspace.holding_since_s
        if move.kind is moves.HOLD:
            holding_since_s.setdefault(uav.number, now_s)
        elif holding_since_s and move.kind is not moves.TURN_BACK:
            holding_since_s.pop(uav.number, None)
        return move

    def _clear_in_the_air(self, uav: Pilot, wanted: Move, now_s: float) -> Move:
        if (move := self._booked_move(uav, wanted, now_s)) is None:
            self._book_again(uav)
            move = self._bookings[uav.number].next_move(now_s) or 0
        booking = self._bookings[uav.number]
        booked, wait_s = booking.route.moves[move], booking.starts_s[move] - now_s
        if booked.kind is moves.HOVER and wanted.kind is not moves.HOVER:
            return _hold(_RETRY_S)
        if wait_s > moves.ROUNDING_S:
            return _hold(wait_s)
        if _is_same(booked, wanted):
            return wanted
        if booked.kind is moves.CHANGE_LEVEL:
            return Move(moves.CHANGE_LEVEL, level_m=booking.route.level_m)
        if booked.kind is moves.STEP_ASIDE:
            return booked
        return Move(moves.TURN_BACK, uav.itinerary.stops[0], reason=Reason.NO_CHARGE_TO_WAIT)

    def _clear_take_off(self, uav: Pilot, wanted: Move, now_s: float) -> Move:
        if uav.number not in self._bookings:
            intention, offered_m = uav.intention(), self._offered_levels_m.pop(uav.number, None)
            found = self._bookings.best(uav.number, intention, route_from_ground(intention), offered_m)
            if not found:
                return _hold(_RETRY_S)
            self._bookings[uav.number] = found
        booking = self._bookings[uav.number]
        wait_s = booking.starts_s[0] - now_s
        wanted.level_m = booking.route.level_m
        if wait_s <= moves.ROUNDING_S:
            return wanted
        return _hold(wait_s, Reason.WHOLE_SECOND if self._airspace.late_s and wait_s < 1 else Reason.TRAFFIC)

    def _book_service(self, uav: Pilot, service: Move, now_s: float) -> None:
        """A service never waits. The UAV tells how long it will hover, which is seldom what was booked."""
        if (move := self._booked_move(uav, service, now_s)) is not None:
            old, model = self._bookings[uav.number], uav.model
            longer_s = now_s + service.duration_s - old.ends_s[move]
            if abs(longer_s) <= moves.ROUNDING_S:
                return
            route = old.route.from_service(move, service.duration_s, old.spare_wh - model.hover_wh(longer_s))
            new = self._bookings.earliest(uav.number, Intention(uav.state, model, (), 0, now_s), route)
            lands_in_time = new and new.ends_s[-1] - old.ends_s[-1] < longer_s + _SHORT_WAIT_S
            if new and lands_in_time and new.spare_wh >= model.holding_wh:
                self._airspace.remember(uav.number, old, now_s)
                self._bookings[uav.number] = new
                return
        self._book_again(uav)

    def needs_more_energy(self, uav: Pilot, more_wh: float) -> None:
        if booking := self._bookings.get(uav.number):
            booking.spare_wh -= more_wh
            booking.is_stale |= booking.spare_wh < uav.model.holding_wh

    def release(self, uav: Pilot) -> None:
        self._airspace.remember(uav.number, self._bookings.pop(uav.number, None), self._env.now)
        self._airspace.holding_since_s.pop(uav.number, None)

    def _booked_move(self, uav: Pilot, wanted: Move, now_s: float) -> int | None:
        """The number of the move that comes next, if the booking still holds."""
        booking = self._bookings.get(uav.number)
        if not booking or booking.is_stale or (move := booking.next_move(now_s)) is None:
            return None
        booked = booking.route.moves[move]
        if _is_same(booked, wanted):
            return move
        if wanted.kind in (moves.SERVE, moves.CLIMB):
            return None
        gives_up = booking.gives_up_stops and uav.intention().stops
        return move if booked.kind in (moves.CHANGE_LEVEL, moves.STEP_ASIDE) or gives_up else None

    def _book_again(self, uav: Pilot) -> None:
        number, intention, old = uav.number, uav.intention(), self._bookings.get(uav.number)
        airspace, route = self._airspace, route_of(intention)
        airspace.remember(number, old, intention.now_s)
        found = self._bookings.best(number, intention, route)
        if found and keeps_reserve(found, route):
            self._bookings[number] = found
            return
        everyone = {other.number: other.intention() for other in self._uavs if other.state.airborne}
        if not found and (self._books_with_less_room(uav, everyone) or self._gets_away(uav, route, everyone)):
            return
        if old and old.is_stuck and old.starts_s[-1] <= intention.now_s + moves.ROUNDING_S and not found:
            # It hovers here already, and the others know that, so there is no need to stop them.
            self._bookings[number] = way_out(self._bookings, number, everyone)
            return
        to_tell = sorted((self._bookings.keys() | everyone.keys()) - {number})
        for other in to_tell:
            airspace.remember(other, self._bookings.get(other), intention.now_s)
        self._bookings = book_all_again(airspace, everyone)
        for other in to_tell:
            self._uavs[other].notify()

    def _books_with_less_room(self, uav: Pilot, everyone: Mapping[int, Intention]) -> bool:
        """With lateness, gives up the room for speeding up while any two UAVs are typed within it.

        All have to do so alike, or each may wait for another to go first.
        """
        booked, bare = self._airspace.separation, uav.model.world.separation
        if not (self._airspace.late_s and bare and bare != booked):
            return False
        if not any(are_too_close(a.uav, b.uav, booked) for a, b in combinations(everyone.values(), 2)):
            return False
        self._book_with(bare)
        self._book_again(uav)
        self._book_with(booked)
        return True

    def _gets_away(self, uav: Pilot, route: Route, everyone: Mapping[int, Intention]) -> bool:
        """Books a UAV that starts too near others as if those were not there. Only a typed state does."""
        airspace, intention = self._airspace, everyone[uav.number]
        near = [at for at in everyone if are_too_close(intention.uav, everyone[at].uav, airspace.separation)]
        flown = {other: track for other, track in airspace.flown.items() if other not in near}
        others = Bookings(replace(airspace, flown=flown))
        others.update({other: each for other, each in self._bookings.items() if other not in near})
        if len(near) < 2 or not (found := others.best(uav.number, intention, route)):
            return False
        found.is_stale = bool(airspace.late_s)  # so that it minds them again from its next move on
        self._bookings[uav.number] = found
        return True


def _hold(duration_s: float, reason: Reason = Reason.TRAFFIC) -> Move:
    return Move(moves.HOLD, duration_s=duration_s, reason=reason)


def _is_same(booked: Move, wanted: Move) -> bool:
    """Of two moves from one place. A service may turn out to take another time than was booked."""
    has_same_goal = booked.kind is wanted.kind and booked.place == wanted.place
    return has_same_goal and booked.airspeed_m_s == wanted.airspeed_m_s


def _takes_no_time(uav: Pilot, move: Move, now_s: float) -> bool:
    if move.to:
        return uav.model.onward(uav.state, move.to).time_s <= moves.ROUNDING_S
    pieces = moves.begin_move(uav.model, uav.state.copy(), move, now_s)
    return sum(piece.time_s for piece in pieces) <= moves.ROUNDING_S
