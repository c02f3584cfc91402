"""The flight model: the time and the energy of a leg and of a service."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.observation import UavState
from twin.model.world import Point, Wind, World
from twin.physics.heights import headroom_m, holding_wh, levels_m
from twin.physics.stops_and_turns import lost_s
from twin.physics.terrain.pieces import LegPieces, Steps, ground_at_m, leg_pieces
from twin.physics.terrain.profile import NARROWEST_BAND_M, HeightBand
from twin.physics.tracks import can_fly_in, rest_to_rest_s, slowed_tracks, track_time_s, track_times_s
from twin.physics.zones import airspace_at, flight_heights_m, highest_flight_m

if TYPE_CHECKING:
    from twin.physics.airspace.ways import Airspace, Measure

_Ends = tuple[Point, Point, float | None]  # and the height at the start

_MOST_KNOWN = 100_000


class Piece(NamedTuple):
    """A stretch of time over which position, height and charge change evenly. A hover goes nowhere."""

    end: Point
    z_m: float  # at its end
    time_s: float
    energy_wh: float

    def first_part(self, start: UavState, share: float) -> "Piece":
        (x_m, y_m), z_m = start.position, start.z_m + share * (self.z_m - start.z_m)
        end = x_m + share * (self.end[0] - x_m), y_m + share * (self.end[1] - y_m)
        return Piece(end, z_m, share * self.time_s, share * self.energy_wh)


class Leg(NamedTuple):
    """The sums of the pieces from one point to another."""

    time_s: float
    energy_wh: float


class Legs(NamedTuple):
    """From each row's place to each column's."""

    time_s: np.ndarray
    energy_wh: np.ndarray


class FlightModel:
    """One aircraft in one wind. Legs start and end at its altitude; take-off and landing are in `aircraft`.

    Over terrain, a leg that starts where another was cut short needs the height there, `z_m`.
    """

    def __init__(self, world: World, aircraft: Aircraft, wind: Wind, service_s: np.ndarray) -> None:
        self.world, self.aircraft, self.wind, self.service_s = world, aircraft, wind, service_s
        self.can_fly, self.holding_wh = can_fly_in(aircraft, wind), holding_wh(world, aircraft)
        self.airspace = airspace_at(world, highest_flight_m(world, aircraft))
        self._known_legs, self._known_pieces = _known(world, aircraft, wind)
        if len(self._known_legs) + len(self._known_pieces) > _MOST_KNOWN:
            _known.cache_clear()
        # A UAV that is caught in a wind at or above its airspeed flies as fast as it can.
        caught = wind.speed_m_s >= aircraft.speed_m_s
        self._airspeed_m_s = aircraft.top_speed_m_s if caught else aircraft.speed_m_s
        self._power_w = aircraft.top_speed_power_w if caught else aircraft.cruise_power_w
        self.may_slow_down = bool(world.terrain) or aircraft.max_ground_speed_m_s < math.inf
        self.accelerates = aircraft.acceleration_m_s2 < math.inf
        self._flies_straight = not (self.airspace or self.may_slow_down or self.accelerates)  # and evenly

    # One leg.

    def leg(self, start: Point, end: Point, z_m: float | None = None) -> Leg:
        """inf where there is no way, or the wind does not allow it."""
        if (leg := self._known_legs.get((start, end, z_m))) is None:
            if self._flies_straight:
                time_s = self._level_s(start, end)
                leg = Leg(time_s, self._cruise_wh(time_s))
            elif pieces := self.pieces(start, end, z_m):
                leg = Leg(sum([piece.time_s for piece in pieces]), sum([piece.energy_wh for piece in pieces]))
            else:
                leg = Leg(math.inf, math.inf)
            self._known_legs[start, end, z_m] = leg
        return leg

    def onward(self, uav: UavState, end: Point) -> Leg:
        """The leg from where this UAV is."""
        return self.leg(uav.position, end, self.start_z_m(uav) if self.world.terrain else None)

    def pieces_onward(self, uav: UavState, end: Point) -> list[Piece]:
        """The pieces of that leg, at the UAV's level."""
        if self._flies_straight:  # most scenarios, so it has to be quick
            return [Piece(end, self.aircraft.altitude_m + uav.level_m, *self.leg(uav.position, end))]
        pieces = self.pieces(uav.position, end, self.start_z_m(uav))
        return [Piece(end, z_m + uav.level_m, time_s, energy_wh) for end, z_m, time_s, energy_wh in pieces]

    def start_z_m(self, uav: UavState) -> float | None:
        """None where its next leg starts at the usual height."""
        if not (self.world.terrain and uav.in_level_flight):
            return None
        z_m = uav.z_m - uav.level_m
        return None if abs(z_m - self.usual_z_m(uav.position)) < 1e-6 else z_m

    def usual_z_m(self, point: Point) -> float:
        return ground_at_m(self.world.terrain, point) + self.aircraft.altitude_m

    def at_altitude(self, altitude_m: float | None) -> "FlightModel":
        aircraft = self.aircraft.at_altitude(altitude_m)
        return (
            self
            if aircraft is self.aircraft
            else FlightModel(self.world, aircraft, self.wind, self.service_s)
        )

    def at_airspeed(self, speed_m_s: float) -> "FlightModel":
        """The same aircraft, held to another airspeed in any wind."""
        curve = self.aircraft.curve
        power_w = curve.power_w(speed_m_s) if curve else self.aircraft.cruise_power_w
        aircraft = replace(self.aircraft, speed_m_s=speed_m_s, cruise_power_w=power_w)
        aircraft = replace(aircraft, top_speed_m_s=speed_m_s, top_speed_power_w=power_w)
        return FlightModel(self.world, aircraft, self.wind, self.service_s)

    def pieces(self, start: Point, end: Point, z_m: float | None = None) -> list[Piece]:
        """Along the shortest way clear of no-fly zones. There are none where there is no way."""
        if (pieces := self._known_pieces.get((start, end, z_m))) is None:
            way = self.airspace.way(start, end) if self.airspace else (start, end)
            if not way and self.airspace and (gate := self._way_out(start)):
                way = (rest := self.airspace.way(gate, end)) and (start, *rest)
            pieces = self._known_pieces[start, end, z_m] = self.pieces_along(way, z_m) if way else []
        return pieces

    def _way_out(self, start: Point) -> Point | None:
        """For a UAV that finds itself inside a zone, the nearest point outside."""
        if self.airspace and self.airspace.nearest_free(start) is None and start not in self._stops:
            return self.airspace.way_out(start)
        return None

    @cached_property
    def _stops(self) -> frozenset[Point]:
        return frozenset(self.world.stopping_points)

    def pieces_along(self, way: tuple[Point, ...], z_m: float | None = None) -> list[Piece]:
        heights_m = [self.aircraft.altitude_m] * len(way)
        if self.world.terrain and self._leg_pieces:
            points = self._leg_pieces.points(way, z_m).tolist()
            way, heights_m = tuple((x, y) for x, y, _ in points), [z for _, _, z in points]
        times_s = [self._level_s(*ends) for ends in pairwise(way)]
        energies_wh = [self._cruise_wh(time_s) for time_s in times_s]
        if self.may_slow_down:
            steps_m = (*np.diff(way, axis=0).T, np.diff(heights_m))
            times_s, energies_wh = (each.tolist() for each in self._slowed(steps_m, np.array(times_s)))
        pieces = list(map(Piece, way[1:], heights_m[1:], times_s, energies_wh))
        if self.aircraft.autopilot:
            return self._with_time_lost(np.column_stack([way, heights_m]), pieces)
        if self.accelerates and (length_m := sum(map(math.dist, way, way[1:]))):
            half_s = rest_to_rest_s(self.aircraft, np.array(length_m), np.array(sum(times_s))).item() / 2
            half = half_s, self._cruise_wh(half_s)
            return [Piece(way[0], heights_m[0], *half), *pieces, Piece(way[-1], heights_m[-1], *half)]
        return pieces

    def _with_time_lost(self, points_m: np.ndarray, pieces: list[Piece]) -> list[Piece]:
        """The UAV stands still, at each point of the leg, for the time that its autopilot loses there."""
        steps = Steps(np.zeros(len(pieces), int), *np.diff(points_m, axis=0).T.copy())
        lost = lost_s(self.aircraft, bool(self.airspace), steps, np.array([each.time_s for each in pieces]))
        last_s = lost.item(-1) + (self._rest_of_hold_s(pieces[-1].end) if np.any(steps[1:3]) else 0.0)
        stands_s, whole = [*lost[:, 0].tolist(), last_s], []
        for at, (x_m, y_m, z_m) in enumerate(points_m.tolist()):
            if stands_s[at]:
                whole.append(Piece((x_m, y_m), z_m, stands_s[at], self._cruise_wh(stands_s[at])))
            whole += pieces[at : at + 1]
        return whole

    def _level_s(self, start: Point, end: Point) -> float:
        return track_time_s(end[0] - start[0], end[1] - start[1], self._airspeed_m_s, self.wind)

    def _cruise_wh(self, time_s: Any) -> Any:
        return self._power_w * time_s / S_PER_H

    # Many legs at once, for planning.

    def legs(self, start_xy_m: np.ndarray, end_xy_m: np.ndarray, z_m: float | None = None) -> Legs:
        """All are inf for an aircraft that cannot fly in this wind."""
        if not self.can_fly:
            return Legs(*np.full((2, len(start_xy_m), len(end_xy_m)), math.inf))
        legs = self._legs_from_free_air(start_xy_m, end_xy_m, z_m)
        if not (self.airspace and len(end_xy_m)):
            return legs
        for row in np.flatnonzero(np.isinf(legs.time_s).all(axis=1)):  # these may start inside a zone
            if self._way_out(start := (start_xy_m.item(row, 0), start_xy_m.item(row, 1))):
                each = [self.leg(start, (x_m, y_m), z_m) for x_m, y_m in end_xy_m.tolist()]
                legs.time_s[row], legs.energy_wh[row] = np.transpose(each)
        return legs

    def _legs_from_free_air(self, start_xy_m: np.ndarray, end_xy_m: np.ndarray, z_m: float | None) -> Legs:
        along = partial(_along_ways, self.airspace, start_xy_m, end_xy_m)
        if self._leg_pieces:
            length_m, time_s, energy_wh = self._leg_pieces.totals(
                start_xy_m, end_xy_m, z_m, self._length_time_and_energy
            )
        elif self.may_slow_down:
            time_s, energy_wh = (along(partial(self._slowed_level_tracks, figure)) for figure in (0, 1))
        else:
            time_s = (
                along(self.level_times_s) if self.wind.speed_m_s else along(np.hypot) / self._airspeed_m_s
            )
            energy_wh = self._cruise_wh(time_s)
        if not self.accelerates:
            return Legs(time_s, energy_wh)
        if self.aircraft.autopilot:
            extra_s = np.where(
                length_m > 0, [self._rest_of_hold_s((x, y)) for x, y in end_xy_m.tolist()], 0.0
            )
        else:
            extra_s = rest_to_rest_s(self.aircraft, length_m if self._leg_pieces else along(np.hypot), time_s)
        return Legs(time_s + extra_s, energy_wh + self._cruise_wh(extra_s))

    def level_times_s(self, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        """Of straight tracks at full airspeed. The aircraft must be able to fly in this wind."""
        return track_times_s(east_m, north_m, self._airspeed_m_s, self.wind)

    def _slowed(self, steps_m: Any, level_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return slowed_tracks(self.aircraft, self.wind, steps_m, level_s, self._power_w)

    def _slowed_level_tracks(self, figure: int, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
        east_m, north_m = np.atleast_1d(east_m, north_m)
        return self._slowed((east_m, north_m, 0.0), self.level_times_s(east_m, north_m))[figure]

    def _length_time_and_energy(self, steps: Steps) -> list[np.ndarray]:
        """Of each track, with what an autopilot loses on it."""
        time_s, energy_wh = self._slowed(steps[1:], self.level_times_s(steps.east_m, steps.north_m))
        if self.aircraft.autopilot:
            extra_s = lost_s(self.aircraft, bool(self.airspace), steps, time_s).sum(axis=1)
            time_s, energy_wh = time_s + extra_s, energy_wh + self._cruise_wh(extra_s)
        return [np.hypot(steps.east_m, steps.north_m), time_s, energy_wh]

    def _rest_of_hold_s(self, end: Point) -> float:
        """Where holds are whole seconds, what that adds to the service there. It is counted with the leg."""
        dynamics = self.aircraft.dynamics
        return _rests_of_holds_s(self.world).get(end, 0.0) if dynamics and dynamics.whole_holds else 0.0

    @cached_property
    def _leg_pieces(self) -> LegPieces | None:
        """None where a leg's figures can be summed without its pieces."""
        world, terrain, altitude_m = self.world, self.world.terrain, self.aircraft.altitude_m
        band = HeightBand(altitude_m, altitude_m, altitude_m)
        if terrain:
            highest_m = altitude_m + max(0.0, headroom_m(world, altitude_m) - levels_m(world, altitude_m)[-1])
            band = HeightBand(altitude_m, min(terrain.clearance_m, highest_m - NARROWEST_BAND_M), highest_m)
        elif not self.aircraft.autopilot:
            return None
        return leg_pieces(terrain, band, self.airspace, world.stopping_points)

    # Hovering.

    def hover_wh(self, duration_s: Any) -> Any:
        return self.aircraft.hover_power_w * duration_s / S_PER_H

    def hover_s(self, energy_wh: float) -> float:
        """How long this much energy keeps it in a hover."""
        return energy_wh * S_PER_H / self.aircraft.hover_power_w

    def service_wh(self, ap: int, duration_s: float | None = None) -> float:
        """The hover and the reactivation, for the whole service or for `duration_s` that are left of it."""
        hover_wh = self.hover_wh(self.service_s.item(ap) if duration_s is None else duration_s)
        return hover_wh + self.world.aps.reactivation_wh.item(ap)

    def services_wh(self) -> np.ndarray:
        return self.hover_wh(self.service_s) + self.world.aps.reactivation_wh


@lru_cache(16)
def _known(world: World, aircraft: Aircraft, wind: Wind) -> tuple[dict[_Ends, Leg], dict[_Ends, list[Piece]]]:
    """The legs worked out so far. UAVs that are alike share them, and so do runs in one wind."""
    return {}, {}


@lru_cache(4)
def _rests_of_holds_s(world: World) -> dict[Point, float]:
    service_s = world.aps.service_s
    return dict(zip(world.aps.points, (np.maximum(1, np.ceil(service_s)) - service_s).tolist(), strict=True))


def distances_m(world: World, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> np.ndarray:
    """From each start to each end, round the zones that even the lowest UAV has to avoid."""
    return _along_ways(airspace_at(world, flight_heights_m(world)[0]), start_xy_m, end_xy_m, np.hypot)


def _along_ways(
    airspace: "Airspace | None", start_xy_m: np.ndarray, end_xy_m: np.ndarray, measure: "Measure"
) -> np.ndarray:
    if airspace:
        return airspace.totals(start_xy_m, end_xy_m, measure)
    return measure(*offsets_m(start_xy_m, end_xy_m))


def offsets_m(start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far east and north each end (a column) lies of each start (a row)."""
    return end_xy_m[:, 0] - start_xy_m[:, :1], end_xy_m[:, 1] - start_xy_m[:, 1:]
