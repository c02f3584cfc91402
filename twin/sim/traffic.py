"""Traffic control, which keeps UAVs apart.

Every UAV in the air holds a booking: its track from now to the ground, with a level and waits that are chosen
so that it conflicts with no other. After a surprise it books again, round the others. `rebooking` has what
happens where that fails.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from twin.model.history import BookedFlight, UnderWay
from twin.model.world import Separation
from twin.physics.heights import levels_m
from twin.sim.bookings import ROUNDING_S, Booking, Bookings, keeps_reserve
from twin.sim.rebooking import book_all_again, way_out
from twin.sim.routes import Intention, Move, MoveKind, route_of

_RETRY_S, _ROUNDING_M = 2.0, 1e-3
_SHORT_WAIT_S = 6.0  # too short for another level to be quicker
_BY_CONTROL = (MoveKind.CHANGE_LEVEL, MoveKind.STEP_ASIDE)


class Instruction(NamedTuple):
    """Wait, and then ask again; or else make this move, which need not be the one that was asked for."""

    wait_s: float
    move: Move = Move(MoveKind.HOVER)
    raised_m: float = 0.0


class TrafficControl:
    def __init__(
        self, separation: Separation, intention_of: Callable[[int], Intention], notify: Callable[[int], None]
    ) -> None:
        self._separation, self._intention_of, self._notify = separation, intention_of, notify
        self._bookings = Bookings(separation)
        self._usual_m: dict[int, float] = {}
        self._airborne: set[int] = set()

    # What the dispatcher tells it.

    def start_over(self, airborne: Sequence[int], leaving: Sequence[int]) -> None:
        """The plan or the wind has changed. `leaving` are about to take off, in this order.

        Those of one depot get falling levels, so that each can climb right below the one before.
        """
        self._airborne = set(airborne)
        for number in list(self._bookings):
            if number in self._airborne:
                self._bookings[number].is_stale = True
            else:
                del self._bookings[number]
        groups: dict[tuple[int, tuple[float, ...]], list[int]] = {}
        for number in leaving:
            uav, model, *_ = self._intention_of(number)
            groups.setdefault((uav.depot, levels_m(model.world, model.aircraft.altitude_m)), []).append(
                number
            )
        self._usual_m = {}
        for (_, levels), numbers in groups.items():
            for first in range(0, len(numbers), len(levels)):
                self._usual_m |= zip(reversed(numbers[first : first + len(levels)]), levels, strict=False)

    def as_saved(self) -> tuple[dict[int, BookedFlight], dict[int, float]]:
        return {number: each.as_saved() for number, each in self._bookings.items()}, dict(self._usual_m)

    def take_up(self, under_way: UnderWay, airborne: Sequence[int]) -> None:
        self._bookings.update(
            {number: Booking.of(each) for number, each in (under_way.bookings or {}).items()}
        )
        self._usual_m, self._airborne = dict(under_way.usual_levels_m), set(airborne)

    # What a UAV tells and asks it.

    def take_off(self, number: int, now_s: float) -> Instruction:
        if number not in self._bookings:
            intention = self._intention_of(number)
            if not (
                found := self._bookings.best(
                    number, intention, route_of(intention), self._usual_m.pop(number, None)
                )
            ):
                return Instruction(_RETRY_S)
            self._bookings[number] = found
        booking = self._bookings[number]
        if (wait_s := booking.starts_s[0] - now_s) > ROUNDING_S:
            return Instruction(wait_s)
        self._airborne.add(number)
        return Instruction(0.0, Move(MoveKind.CLIMB), booking.route.raised_m)

    def next_move(self, number: int, wanted: Move, now_s: float) -> Instruction:
        """If the answer is to fly elsewhere, the UAV has to give up its stops."""
        if (move := self._booked_move(number, wanted, now_s)) is None:
            self._book_again(number)
            move = self._bookings[number].next_move(now_s) or 0
        booking = self._bookings[number]
        if booking.route.moves[move].kind is MoveKind.HOVER and wanted.kind is not MoveKind.HOVER:
            return Instruction(_RETRY_S)
        wait_s = booking.starts_s[move] - now_s
        return Instruction(
            wait_s if wait_s > ROUNDING_S else 0.0, booking.route.moves[move], booking.route.raised_m
        )

    def begin_service(self, number: int, hover_s: float, now_s: float) -> None:
        """The UAV tells how long it will hover, which is seldom what was booked."""
        if (move := self._booked_move(number, Move(MoveKind.SERVE), now_s)) is not None:
            old = self._bookings[number]
            longer_s = now_s + hover_s - old.ends_s[move]
            if abs(longer_s) <= ROUNDING_S:
                return
            intention = self._intention_of(number)
            route = old.route.from_service(move, hover_s, old.spare_wh - intention.model.hover_wh(longer_s))
            new = self._bookings.earliest(number, intention, route)
            if (
                new
                and new.spare_wh >= intention.model.holding_wh
                and new.ends_s[-1] - old.ends_s[-1] < longer_s + _SHORT_WAIT_S
            ):
                self._bookings[number] = new
                return
        self._book_again(number)

    def draws_more(self, number: int, more_wh: float, holding_wh: float) -> None:
        """The UAV has learnt that its flight may take up to `more_wh` beyond what was booked."""
        if booking := self._bookings.get(number):
            booking.spare_wh -= more_wh
            booking.is_stale |= booking.spare_wh < holding_wh

    def release(self, number: int) -> None:
        """It has landed, or is lost."""
        self._bookings.pop(number, None)
        self._airborne.discard(number)

    # Booking again.

    def _booked_move(self, number: int, wanted: Move, now_s: float) -> int | None:
        """The move that comes next, if the booking still holds."""
        booking = self._bookings.get(number)
        if not booking or booking.is_stale or (move := booking.next_move(now_s)) is None:
            return None
        booked = booking.route.moves[move]
        if wanted.kind is MoveKind.SERVE or wanted.kind is MoveKind.CLIMB:
            return move if booked == wanted else None
        gives_up = booking.gives_up_stops and self._intention_of(number).stops
        return move if booked == wanted or booked.kind in _BY_CONTROL or gives_up else None

    def _book_again(self, number: int) -> None:
        intention, old = self._intention_of(number), self._bookings.get(number)
        route = route_of(intention)
        found = self._bookings.best(number, intention, route)
        if found and keeps_reserve(found, route):
            self._bookings[number] = found
            return
        everyone = {other: self._intention_of(other) for other in sorted(self._airborne)}
        if not found and (too_close := self._too_close(number, everyone)):
            # Only a typed state starts so. It gets away as if those were not there.
            others = Bookings(self._separation)
            others.update({other: each for other, each in self._bookings.items() if other not in too_close})
            if found := others.best(number, intention, route):
                self._bookings[number] = found
                return
        told = (self._bookings.keys() | self._airborne) - {number}
        if old and old.is_stuck and old.starts_s[-1] <= intention.now_s + ROUNDING_S and not found:
            # It hovers here already, and the others know that, so there is no need to stop them.
            self._bookings[number] = way_out(self._bookings, number, everyone)
            return
        self._bookings = book_all_again(self._separation, everyone)
        for other in sorted(told):
            self._notify(other)

    def _too_close(self, number: int, everyone: Mapping[int, Intention]) -> list[int]:
        uav, (across_m, up_m) = everyone[number].uav, self._separation
        return [
            other
            for other, (each, *_) in everyone.items()
            if other != number
            and math.dist(uav.position, each.position) < across_m - _ROUNDING_M
            and abs(uav.z_m - each.z_m) < up_m - _ROUNDING_M
        ]
