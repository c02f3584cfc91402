"""The rule of a sortie: which move a UAV makes next, and what that move does to it.

The simulator makes these moves as its clock runs. `flight_ahead` makes them at once on a copy of the UAV, for
the timetable and for the bookings of traffic control.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from twin.model.observation import (
    CLIMBING,
    CRUISING,
    DESCENDING,
    NO_AP,
    PARKED,
    RETURNING,
    SERVICING,
    UavState,
)
from twin.model.reasons import Reason
from twin.model.world import Point
from twin.physics.battery import available_wh, can_reach, is_enough, margin_wh, way_home
from twin.physics.flight import FlightModel, Piece
from twin.physics.vertical import rest_of_climb_or_descent

ROUNDING_S = 1e-6


class MoveKind(Enum):
    # A sortie.
    TAKE_OFF = auto()  # takes no time
    CLIMB = auto()
    FLY = auto()  # to a stop
    SERVE = auto()
    RETURN = auto()  # to the depot where it lands
    DESCEND = auto()
    # Where it cannot keep to the plan. Only the last takes time.
    SKIP = auto()  # no battery that it can get will do for this stop
    TURN_BACK = auto()  # a fresh battery at home will do, or less wind
    STAY_DOWN = auto()
    HOVER = auto()  # for as long as it has no way to any depot
    # What traffic control may ask for first.
    HOLD = auto()
    CHANGE_LEVEL = auto()
    STEP_ASIDE = auto()


# The simulator uses these names, as it is slow to look a member up on its enum.
TAKE_OFF, CLIMB, FLY, SERVE, RETURN, DESCEND, SKIP, TURN_BACK, STAY_DOWN, HOVER = list(MoveKind)[:-3]
HOLD, CHANGE_LEVEL, STEP_ASIDE = list(MoveKind)[-3:]


@dataclass(slots=True)
class Move:
    kind: MoveKind
    place: int = NO_AP  # the number of the AP; for TAKE_OFF and RETURN, of the depot where it is to land
    to: Point | None = None  # the end of a leg
    duration_s: float = 0.0  # of a service, a hold or a hover
    airspeed_m_s: float | None = None  # if not the usual one
    level_m: float = 0.0  # for TAKE_OFF and CHANGE_LEVEL
    reason: Reason | None = None  # why it leaves the plan, or waits
    short_wh: float = 0.0


def next_move(model: FlightModel, uav: UavState, stop: int | None, home: int, now_s: float) -> Move:
    """For a UAV in the air or ready to leave, with this next stop, if any, before it lands at `home`."""
    if uav.phase is CLIMBING:
        return Move(CLIMB)
    if uav.phase is DESCENDING:
        return Move(DESCEND)
    if uav.phase is SERVICING:
        left_s = uav.phase_start_s + model.service_s.item(uav.servicing) - now_s
        return Move(SERVE, uav.servicing, None, max(0.0, left_s))
    if stop is not None:
        return _towards_stop(model, uav, stop, home)
    if uav.airborne:
        way = way_home(model, uav, home)
        if way.energy_wh == math.inf:
            return Move(HOVER, reason=Reason.NO_HEADWAY)
        to, reason = model.world.depots.points[way.depot], Reason.SPEEDS_UP if way.airspeed_m_s else None
        return Move(RETURN, way.depot, to, airspeed_m_s=way.airspeed_m_s, reason=reason)
    if home == uav.depot:
        return Move(STAY_DOWN)
    if can_reach(model, uav, home):
        return Move(TAKE_OFF, home)
    return Move(STAY_DOWN, reason=Reason.STRANDED if uav.needs_swap else Reason.DEPOT_OUT_OF_REACH)


def _towards_stop(model: FlightModel, uav: UavState, ap: int, home: int) -> Move:
    """It goes there only if it can serve the AP, and then still land at home with its reserve."""
    if not model.can_fly:
        return Move(TURN_BACK, ap, reason=Reason.TOO_WINDY)
    stop, depot = model.world.aps.points[ap], model.world.depots.points[home]
    from_stop_wh = model.service_wh(ap) + model.leg(stop, depot).energy_wh
    needed_wh = model.onward(uav, stop).energy_wh + from_stop_wh
    left_wh = available_wh(model, uav) - uav.held_back_wh
    if is_enough(left_wh, needed_wh):
        return Move(FLY, ap, stop) if uav.airborne else Move(TAKE_OFF, home)

    short_wh = needed_wh - left_wh
    from_home_wh, full_wh = model.leg(depot, stop).energy_wh + from_stop_wh, available_wh(model)
    if not is_enough(full_wh, from_home_wh):
        short_wh = from_home_wh - full_wh
    elif uav.airborne or (home != uav.depot and can_reach(model, uav, home)):
        reason = Reason.SHORT_OF_CHARGE if short_wh < math.inf else Reason.NO_WAY
        if uav.airborne:
            return Move(TURN_BACK, ap, reason=reason, short_wh=short_wh)
        return Move(TAKE_OFF, home, reason=reason, short_wh=short_wh)  # to swap at home first
    elif uav.needs_swap:
        return Move(STAY_DOWN, reason=Reason.STRANDED)
    reason = Reason.BEYOND_BATTERY if short_wh < math.inf else Reason.CUT_OFF
    return Move(SKIP, ap, reason=reason, short_wh=short_wh)


def begin_move(model: FlightModel, uav: UavState, move: Move, now_s: float) -> list[Piece]:
    """Puts the UAV into the move's phase, and returns the pieces that it has to fly."""
    kind = move.kind
    if kind is FLY:
        uav.phase = CRUISING
    elif kind is RETURN:
        uav.phase, uav.depot = RETURNING, move.place
    elif kind is DESCEND and uav.in_level_flight:
        uav.phase, uav.phase_start_s = DESCENDING, now_s

    if move.to:
        flying = model.at_airspeed(move.airspeed_m_s) if move.airspeed_m_s else model
        return flying.pieces_onward(uav, move.to)
    if kind is CLIMB or kind is DESCEND:
        return rest_of_climb_or_descent(model, uav, now_s)
    if kind is CHANGE_LEVEL:
        up_m = move.level_m - uav.level_m
        return [Piece(uav.position, uav.z_m + up_m, *model.aircraft.level_change_cost(up_m))]
    if kind is SERVE or move.duration_s:
        energy_wh = model.hover_wh(move.duration_s) if uav.airborne else 0.0
        return [Piece(uav.position, uav.z_m, move.duration_s, energy_wh)]
    return []


def end_move(model: FlightModel, uav: UavState, move: Move, now_s: float) -> None:
    """Puts the UAV into the phase that follows, once it has flown the move's pieces."""
    kind = move.kind
    if kind is FLY:
        uav.phase, uav.servicing, uav.phase_start_s = SERVICING, move.place, now_s
    elif kind is SERVE:
        uav.phase, uav.servicing = CRUISING, NO_AP
        if not move.reason:  # or else it has broken off
            uav.charge_wh -= model.world.aps.reactivation_wh.item(move.place)
    elif kind is TAKE_OFF:
        uav.phase, uav.depot, uav.level_m = CLIMBING, move.place, move.level_m
        uav.needs_swap, uav.phase_start_s, uav.set_out_wh = False, now_s, uav.charge_wh
    elif kind is CLIMB:
        uav.phase = CRUISING
    elif kind is DESCEND:
        uav.phase, uav.needs_swap = PARKED, True
        uav.level_m = uav.held_back_wh = 0.0
    elif kind is CHANGE_LEVEL:
        uav.level_m = move.level_m


def make_move(model: FlightModel, uav: UavState, move: Move, now_s: float) -> tuple[list[Piece], float]:
    """The whole of a move at once. Returns its pieces, and the time at which it ends."""
    pieces, duration_s = begin_move(model, uav, move, now_s), 0.0
    for uav.position, uav.z_m, time_s, energy_wh in pieces:
        duration_s += time_s
        uav.charge_wh -= energy_wh
    end_move(model, uav, move, now_s + duration_s)
    return pieces, now_s + duration_s


def flight_ahead(
    model: FlightModel, uav: UavState, stops: deque[int], home: int, now_s: float
) -> Iterator[tuple[Move, list[Piece], float]]:
    """Makes the moves of one flight, as forecast, and yields each with its pieces and its end.

    It moves `uav` on until it has landed or cannot go on. The `stops` that it reaches or skips are removed.
    """
    kind, has_turned_back = None, False
    while kind is not DESCEND and kind is not STAY_DOWN and kind is not HOVER:
        stop = stops[0] if stops and not has_turned_back else None
        move = Move(DESCEND) if kind is RETURN else next_move(model, uav, stop, home, now_s)
        if (kind := move.kind) is FLY or kind is SKIP:
            stops.popleft()
        elif move.reason:
            has_turned_back = True
        pieces, now_s = make_move(model, uav, move, now_s)
        yield move, pieces, now_s


def covers_sortie(model: FlightModel, uav: UavState, stops: Iterable[int], home: int, margin: float) -> bool:
    """Whether a UAV on the ground could fly the whole of this sortie on what it holds, with this margin."""
    uav = uav.copy()
    uav.charge_wh -= margin_wh(model.aircraft, uav, margin)
    return not any(move.reason for move, _, _ in flight_ahead(model, uav, deque(stops), home, 0.0))
