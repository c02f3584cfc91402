"""The rest of a UAV's flight, down to the ground, as the moves that traffic control finds times for."""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.dynamics import Step
from twin.model.observation import CLIMBING, DESCENDING, SERVICING, UavState
from twin.model.reasons import Reason
from twin.model.world import Point, Wind, World
from twin.physics.flight import FlightModel, Piece
from twin.physics.moves import CHANGE_LEVEL, Move, MoveKind, flight_ahead, make_move
from twin.physics.separation.slots import FOREVER_S, SECONDS
from twin.physics.vertical import shape_of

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
    margin: float = 0.0  # that its sortie is to keep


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
        aircraft, points, first = model.aircraft, self.points.copy(), self.reaches_level_at
        points[first:, Z] += level_m - self.level_m
        if any(each.kind is CHANGE_LEVEL for each in self.moves[:2]):
            change_s, change_wh = aircraft.level_change_cost(level_m - self.level_m)
            points[first, SECONDS] += change_s
        else:
            change_wh = aircraft.higher_cost(level_m)[1]
            _write_steps(points, 0, shape_of(model, True, level_m), 1)
        if self.moves[-1].kind is MoveKind.DESCEND:
            _write_steps(points, self.move_starts.item(-2), shape_of(model, False, level_m), -1)
            points[-1, Z] = self.points[-1, Z]
        old_wh, new_wh = aircraft.higher_cost(-self.level_m)[1], aircraft.higher_cost(-level_m)[1]
        spare_wh = self.spare_wh - change_wh - new_wh + old_wh
        return Route(self.moves, points, self.move_starts, level_m, spare_wh, first)

    def from_service(self, move: int, hover_s: float, spare_wh: float) -> "Route":
        """The rest, where this move is a service that turns out to take another time."""
        points = self.points.copy()
        points[self.move_starts.item(move + 1), SECONDS] = hover_s
        return Route(self.moves[move:], points, self.move_starts[move:], self.level_m, spare_wh)


def _write_steps(points: np.ndarray, start: int, steps: list[Step], sign: int) -> None:
    for at, (height_m, time_s) in enumerate(steps, start + 1):
        points[at, Z], points[at, SECONDS] = points[at - 1, Z] + sign * height_m, time_s


def hovering(intention: Intention, for_s: float) -> Route:
    return _route(intention, intention.uav, [_hover(intention.uav, min(for_s, FOREVER_S))])


def route_from_ground(intention: Intention) -> Route:
    """The runs of a study begin with the same flights, so these are kept."""
    uav, model, stops = intention.uav, intention.model, intention.stops
    kept = _kept_routes(model.world, model.aircraft, model.wind)
    key = uav.depot, uav.charge_wh, stops, intention.home, *[model.service_s.item(ap) for ap in stops]
    if key not in kept:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = route_of(Intention(uav, model, stops, intention.home, now_s=0.0))  # the same at any time
    return kept[key]


@lru_cache(16)
def _kept_routes(world: World, aircraft: Aircraft, wind: Wind) -> dict[tuple, Route]:
    return {}


def route_of(intention: Intention, aside: Point | None = None, goes_on: bool = True) -> Route:
    """The moves that the UAV will make. It may first step aside, and from there go on or stay."""
    uav, model, home, now_s = intention.uav.copy(), intention.model, intention.home, intention.now_s
    opening, reaches_level_at = [], None
    if not uav.airborne:
        make_move(model, uav, Move(MoveKind.TAKE_OFF, home), now_s)
    if uav.phase is CLIMBING:
        opening.append(Move(MoveKind.CLIMB))
    elif uav.phase is SERVICING:
        opening.append(Move(MoveKind.SERVE, uav.servicing, None, intention.hover_s))
    if uav.phase is not DESCENDING:
        if intention.uav.airborne:  # to the level that it has, unless `at_level` changes it
            opening.append(Move(MoveKind.CHANGE_LEVEL, level_m=uav.level_m))
        if aside:
            opening.append(Move(MoveKind.STEP_ASIDE, to=aside, reason=Reason.STEPS_ASIDE))
    moves = [(move, make_move(model, uav, move, now_s)[0]) for move in opening]
    if intention.uav.phase is not DESCENDING:
        reaches_level_at = sum(len(pieces) for move, pieces in moves if move.kind is not MoveKind.STEP_ASIDE)
    if goes_on:
        ahead = flight_ahead(model, uav, deque(intention.stops), home, now_s)
        moves += [(move, pieces) for move, pieces, _ in ahead if pieces]
    if uav.airborne:
        moves.append(_hover(uav, FOREVER_S))
    return _route(intention, uav, moves, reaches_level_at)


def _hover(uav: UavState, for_s: float) -> tuple[Move, list[Piece]]:
    return Move(MoveKind.HOVER), [Piece(uav.position, uav.z_m, for_s, 0.0)]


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
    table = np.array(points).reshape(-1, 4)
    return Route([move for move, _ in moves], table, move_starts, start.level_m, spare_wh, reaches_level_at)
