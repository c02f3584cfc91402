"""The rest of a UAV's flight, down to the ground, as the moves that traffic control finds times for."""

import math
from collections.abc import Sequence
from copy import copy
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from twin.model.state import FlightPhase, UavState
from twin.model.world import Point
from twin.physics.battery import Decision, check_stop, landing_depot
from twin.physics.flight import FlightModel
from twin.physics.heights import vertical_move
from twin.physics.separation.slots import FOREVER_S, SECONDS
from twin.physics.timetable import end_z_m, phase_left

Z = 2  # a column of a path


class MoveKind(Enum):
    CLIMB = auto()
    CHANGE_LEVEL = auto()
    STEP_ASIDE = auto()
    FLY = auto()
    SERVE = auto()
    DESCEND = auto()
    HOVER = auto()  # for as long as it has no way to go on


class Move(NamedTuple):
    kind: MoveKind
    to: Point | None = None


class Intention(NamedTuple):
    """What a UAV would do next, if it were alone."""

    uav: UavState
    model: FlightModel
    stops: Sequence[str]
    home: int
    now_s: float
    hover_s: float = 0.0  # what is left of the service that it is in


class Route(NamedTuple):
    """`path` and `firsts` are as in `physics/separation/slots.py`."""

    moves: list[Move]
    path: np.ndarray
    firsts: np.ndarray
    raised_m: float
    spare_wh: float  # above the reserve on landing, if it never waits
    level_point: int = 0  # the point of the path from which it may fly at another level; 0 if it may not

    def at_level(self, model: FlightModel, raised_m: float) -> "Route":
        if raised_m == self.raised_m:
            return self
        aircraft, path, change_m = model.aircraft, self.path.copy(), raised_m - self.raised_m
        change_s, change_wh = vertical_move(aircraft, change_m)
        lands = self.moves[-1].kind is MoveKind.DESCEND
        (old_s, old_wh), (new_s, new_wh) = (
            vertical_move(aircraft, -each) for each in (self.raised_m, raised_m)
        )
        path[self.level_point : len(path) - lands, Z] += change_m
        path[self.level_point, SECONDS] += change_s
        path[-1, SECONDS] += lands * (new_s - old_s)
        return self._replace(
            path=path, raised_m=raised_m, spare_wh=self.spare_wh - change_wh - new_wh + old_wh
        )

    def from_service(self, move: int, hover_s: float, spare_wh: float) -> "Route":
        """The rest, where this move is a service that turns out to take another time."""
        path = self.path[self.firsts[move] :].copy()
        path[1, SECONDS] = hover_s
        return Route(self.moves[move:], path, self.firsts[move:] - self.firsts[move], self.raised_m, spare_wh)


def hovering(intention: Intention, for_s: float) -> Route:
    builder = _RouteBuilder(intention)
    builder.hover(MoveKind.HOVER, min(for_s, FOREVER_S))
    return builder.route()


def route_of(intention: Intention, aside: Point | None = None, goes_on: bool = True) -> Route:
    """With the battery checks that the UAV will make. It may first step aside, and go on or stay there."""
    builder, model = _RouteBuilder(intention), intention.model
    uav = builder.uav
    if uav.phase is not FlightPhase.DESCENDING:
        builder.reach_level_flight()
        if aside:
            builder.fly(MoveKind.STEP_ASIDE, aside)
        for stop in intention.stops if goes_on and model.can_fly else ():
            decision = check_stop(model, uav, ap := model.world.aps.index[stop], intention.home).decision
            if decision is Decision.SERVE:
                builder.fly(MoveKind.FLY, model.world.aps.points[ap])
                builder.hover(MoveKind.SERVE, model.service_s.item(ap), model.service_wh(ap))
            elif decision is not Decision.SKIP:
                break
        uav.depot = landing_depot(model, uav, intention.home)
        if not goes_on or model.onward(uav, home := model.world.depots.points[uav.depot]).time_s == math.inf:
            builder.hover(MoveKind.HOVER, FOREVER_S)
            return builder.route()
        builder.fly(MoveKind.FLY, home)
        uav.phase, uav.phase_start_s = FlightPhase.DESCENDING, intention.now_s
    builder.end_phase(MoveKind.DESCEND)
    return builder.route()


class _RouteBuilder:
    def __init__(self, intention: Intention) -> None:
        self.uav, self._intention, self._model = copy(intention.uav), intention, intention.model
        self._moves: list[Move] = []
        self._points, self._firsts, self._level_point = [(*self.uav.position, self.uav.z_m, 0.0)], [0], 0

    def reach_level_flight(self) -> None:
        """Ends any climb or service. Its last move is the one that a change of level makes longer."""
        uav, is_parked = self.uav, not self.uav.airborne
        if is_parked:
            uav.phase, uav.phase_start_s = FlightPhase.CLIMBING, self._intention.now_s
        if uav.phase is FlightPhase.CLIMBING:
            self.end_phase(MoveKind.CLIMB)
        elif uav.phase is FlightPhase.SERVICING:
            hover_s = self._intention.hover_s
            self.hover(MoveKind.SERVE, hover_s, self._model.service_wh(uav.servicing, hover_s))
        if not is_parked:
            self.hover(MoveKind.CHANGE_LEVEL, 0.0)
        uav.phase, self._level_point = FlightPhase.CRUISING, len(self._points) - 1

    def end_phase(self, kind: MoveKind) -> None:
        time_s, energy_wh = phase_left(self._model, self.uav, self._intention.now_s)
        self.uav.z_m = end_z_m(self._model, self.uav)
        self.hover(kind, time_s, energy_wh)

    def hover(self, kind: MoveKind, time_s: float, energy_wh: float = 0.0) -> None:
        """Adds a move on the spot: a hover, or straight up or down to the UAV's `z_m`."""
        self._points.append((*self.uav.position, self.uav.z_m, time_s))
        self._add(Move(kind), energy_wh)

    def fly(self, kind: MoveKind, end: Point) -> None:
        uav = self.uav
        pieces = self._model.pieces(uav.position, end, self._model.start_z_m(uav))
        self._points += [(*piece.end, piece.z_m + uav.raised_m, piece.time_s) for piece in pieces]
        uav.position, uav.z_m = end, self._points[-1][Z]
        self._add(Move(kind, end), sum([piece.energy_wh for piece in pieces]))

    def _add(self, move: Move, energy_wh: float) -> None:
        self._moves.append(move)
        self._firsts.append(len(self._points) - 1)
        self.uav.charge_wh -= energy_wh

    def route(self) -> Route:
        spare_wh = self.uav.charge_wh - self._model.aircraft.reserve_wh
        path, firsts = np.array(self._points), np.array(self._firsts)
        return Route(self._moves, path, firsts, self.uav.raised_m, spare_wh, self._level_point)
