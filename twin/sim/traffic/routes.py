"""The rest of a UAV's flight, down to the ground, as the moves that traffic control finds times for."""

from collections import deque
from copy import copy
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from twin.model.observation import (
    CLIMBING,
    DESCENDING,
    SERVICING,
    UavState,
)
from twin.model.reasons import Reason
from twin.model.world import Point
from twin.physics.flight import FlightModel, Piece
from twin.physics.moves import (
    CHANGE_LEVEL,
    CLIMB,
    DESCEND,
    HOVER,
    SERVE,
    STEP_ASIDE,
    TAKE_OFF,
    Move,
    flight_ahead,
    make_move,
)
from twin.physics.separation.slots import FOREVER_S, SECONDS

Z = 2  # a column of a route's points
_MOST_KEPT = 500


@dataclass(slots=True)
class Intention:
    """What a UAV would do next, if it were alone."""

    uav: UavState
    model: FlightModel
    stops: tuple[int, ...]
    home: int
    now_s: float
    hover_s: float = 0.0  # what is left of the service that it is in


@dataclass(slots=True)
class Route:
    """`points` and `move_starts` are as in `physics/separation/slots.py`."""

    moves: list[Move]
    points: np.ndarray
    move_starts: np.ndarray
    level_m: float
    spare_wh: float  # above the reserve on landing, if it never waits
    reaches_level_at: int | None = None  # the first point at its level; None where the level is settled

    def at_level(self, model: FlightModel, level_m: float) -> "Route":
        """The same route, with a longer or shorter climb, and so too descent."""
        if level_m == self.level_m:
            return self
        cost_of, points, first = model.aircraft.vertical_cost, self.points.copy(), self.reaches_level_at
        change_s, change_wh = cost_of(level_m - self.level_m)
        (old_s, old_wh), (new_s, new_wh) = cost_of(-self.level_m), cost_of(-level_m)
        points[first, SECONDS] += change_s
        if self.moves[-1].kind is DESCEND:
            points[first:-1, Z] += level_m - self.level_m
            points[-1, SECONDS] += new_s - old_s
        else:
            points[first:, Z] += level_m - self.level_m
        spare_wh = self.spare_wh - change_wh - new_wh + old_wh
        return Route(self.moves, points, self.move_starts, level_m, spare_wh, first)

    def from_service(self, move: int, hover_s: float, spare_wh: float) -> "Route":
        """The rest, where this move is a service that turns out to take another time."""
        points = self.points.copy()
        points[self.move_starts.item(move + 1), SECONDS] = hover_s
        return Route(self.moves[move:], points, self.move_starts[move:], self.level_m, spare_wh)


_from_ground: dict[tuple, Route] = {}


def hovering(intention: Intention, for_s: float) -> Route:
    uav = intention.uav
    return _route(intention, uav, [(Move(HOVER), [Piece(uav.position, uav.z_m, min(for_s, FOREVER_S), 0.0)])])


def route_from_ground(intention: Intention) -> Route:
    """The runs of a study begin with the same flights, so these are kept."""
    uav, model, stops, home = intention.uav, intention.model, intention.stops, intention.home
    services_s = tuple([model.service_s.item(ap) for ap in stops])
    key = model.world, model.aircraft, model.wind, uav.depot, uav.charge_wh, stops, services_s, home
    if (route := _from_ground.get(key)) is None:
        if len(_from_ground) >= _MOST_KEPT:
            _from_ground.clear()
        route = _from_ground[key] = route_of(intention)
    return route


def route_of(intention: Intention, aside: Point | None = None, goes_on: bool = True) -> Route:
    """The moves that the UAV will make. It may first step aside, and from there go on or stay."""
    uav, model, home, now_s = copy(intention.uav), intention.model, intention.home, intention.now_s
    opening, reaches_level_at = [], None
    if not uav.airborne:
        make_move(model, uav, Move(TAKE_OFF, home), now_s)
    if uav.phase is CLIMBING:
        opening.append(Move(CLIMB))
    elif uav.phase is SERVICING:
        opening.append(Move(SERVE, uav.servicing, None, intention.hover_s))
    if uav.phase is not DESCENDING:
        if intention.uav.airborne:  # to the level that it has, unless `at_level` makes that another
            opening.append(Move(CHANGE_LEVEL, level_m=uav.level_m))
        reaches_level_at = len(opening)
        if aside:
            opening.append(Move(STEP_ASIDE, to=aside, reason=Reason.STEPS_ASIDE))
    moves = [(move, make_move(model, uav, move, now_s)[0]) for move in opening]
    if goes_on:
        moves += [
            each[:2] for each in flight_ahead(model, uav, deque(intention.stops), home, now_s) if each[1]
        ]
    if uav.airborne:
        moves.append((Move(HOVER), [Piece(uav.position, uav.z_m, FOREVER_S, 0.0)]))
    return _route(intention, uav, moves, reaches_level_at)


def _route(
    intention: Intention,
    end: UavState,
    moves: list[tuple[Move, list[Piece]]],
    reaches_level_at: int | None = None,
) -> Route:
    start, spare_wh = intention.uav, end.charge_wh - intention.model.aircraft.reserve_wh
    points = [*start.position, start.z_m, 0.0]
    for _, pieces in moves:
        for (x_m, y_m), z_m, time_s, _ in pieces:
            points += x_m, y_m, z_m, time_s
    move_starts = np.array([0, *accumulate([len(pieces) for _, pieces in moves])])
    kinds = [move for move, _ in moves]
    return Route(
        kinds, np.array(points).reshape(-1, 4), move_starts, start.level_m, spare_wh, reaches_level_at
    )
