"""The flights of a run as a pilot gets them: each with its name, its home and the ground under it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.model.aircraft import USUAL_ALTITUDE_M
from twin.model.log import Event, Kind
from twin.model.reasons import Detail
from twin.model.timeline import Timeline
from twin.model.world import Terrain, Uav, World
from twin.physics.terrain.ground import ALONG, HEIGHT, samples_along
from twin.physics.terrain.pieces import ground_at_m


class Flight(NamedTuple):
    """One UAV's rows from a take-off, or from where it is now, until it lands or is lost.

    A turn-back splits a sortie into flights.
    """

    uav: Uav
    sortie: int
    part: int  # counted from 1; 0 for a sortie's only flight
    rows: list[Event]
    home_m: tuple[float, float, float]  # where it took off; where that is not known, its group's depot
    altitude_m: float  # above the ground, at the end of the climb
    home_is_known: bool

    @property
    def name(self) -> str:
        return f"{self.uav.id}, sortie {self.sortie}" + (f", flight {self.part}" if self.part else "")

    @property
    def takes_off(self) -> bool:
        return self.rows[0].kind is Kind.TAKEOFF

    @property
    def lands(self) -> bool:
        return self.rows[-1].kind is Kind.LAND

    @property
    def stops(self) -> list[str]:
        return [row.ap for row in self.rows if row.kind is Kind.ARRIVE]

    @property
    def xyz_m(self) -> np.ndarray:
        return np.array([(row.x_m, row.y_m, row.z_m) for row in self.rows], float)

    def lifted_m(self, world: World) -> float:
        """What a mission file adds to every height, as an altitude of 0 cannot be flown."""
        is_flat = not self.altitude_m or (world.separation and not self.uav.aircraft.altitude_m)
        return USUAL_ALTITUDE_M if world.frame and is_flat else 0.0


def flights_of(world: World, timeline: Timeline, from_s: float = 0.0) -> list[Flight]:
    """What is flown from that time on: by the UAV's name, and then in time order."""
    sorties: dict[tuple[str, int], list[list[Event]]] = {}
    for rows in timeline.flights:
        sorties.setdefault((rows[0].uav, rows[0].sortie or 1), []).append(rows)
    uavs = {uav.id: uav for uav in world.uavs}
    return [
        _flight(world, uavs[name], sortie, part if len(parts) > 1 else 0, rows, from_s)
        for (name, sortie), parts in sorted(sorties.items())
        for part, rows in enumerate(parts, 1)
        if rows[-1].time_s > from_s or (rows[0].kind is Kind.TAKEOFF and rows[0].time_s >= from_s)
    ]


def _flight(world: World, uav: Uav, sortie: int, part: int, rows: list[Event], from_s: float) -> Flight:
    first = top = rows[0]
    origin = first.detail.place if isinstance(first.detail, Detail) and first.detail.place else first.depot
    home = world.depots.points[world.depots.index[origin] if origin else uav.depot]
    if first.kind is Kind.TAKEOFF:
        top = next((row for row in rows if row.kind is Kind.CLIMBED), rows[-1])
    elif first.ap:  # it starts in a service
        rows = [first._replace(kind=Kind.ARRIVE), *rows[1:]]
    altitude_m = round((top.z_m or 0.0) - ground_at_m(world.terrain, (top.x_m or 0.0, top.y_m or 0.0)), 6)
    return Flight(
        uav,
        sortie,
        part,
        _from(rows, from_s),
        (*home, ground_at_m(world.terrain, home)),
        altitude_m,
        bool(origin),
    )


def _from(rows: list[Event], from_s: float) -> list[Event]:
    """The rows from this time on. The first is interpolated to where the UAV is then."""
    past = sum(row.time_s < from_s for row in rows)
    if not past:
        return rows
    before, after = rows[past - 1 : past + 1]
    share = (from_s - before.time_s) / (after.time_s - before.time_s)
    now = {
        key: getattr(before, key) + share * (getattr(after, key) - getattr(before, key))
        for key in ("x_m", "y_m", "z_m", "charge")
    }
    left = {key: (1 - share) * getattr(after, key) for key in ("distance_m", "energy_wh")}
    moved = before._replace(time_s=from_s, distance_m=0.0, energy_wh=0.0, **now)
    is_spinning_up = before.kind is Kind.TAKEOFF and after.kind is Kind.WAYPOINT and after.z_m == before.z_m
    if not is_spinning_up:
        moved = moved._replace(kind=Kind.WAYPOINT if before.kind is Kind.TAKEOFF else before.kind, depot="")
    return [moved, after._replace(**left), *rows[past + 1 :]]


class Profile(NamedTuple):
    """Points along a flight, from its first move away from the depot to its last."""

    along_m: np.ndarray
    xy_m: np.ndarray
    z_m: np.ndarray
    ground_m: np.ndarray

    @property
    def above_ground_m(self) -> np.ndarray:
        return self.z_m - self.ground_m


def profile_of(flight: Flight, terrain: Terrain | None) -> Profile:
    """Over terrain there is a point wherever the way enters a cell, so that no ridge is missed."""
    xyz_m = flight.xyz_m
    parts, along_m = [], 0.0
    for start, end in pairwise(xyz_m):
        if (length_m := float(np.hypot(*(end - start)[:2]))) > 1e-6:
            at_m, ground_m = np.array([0, length_m]), np.zeros(2)
            if terrain:
                at_m, ground_m = samples_along(terrain.ground, np.array([start[:2], end[:2]])).T[
                    [ALONG, HEIGHT]
                ]
            parts.append(
                np.column_stack([along_m + at_m, start + np.outer(at_m / length_m, end - start), ground_m])
            )
            along_m += length_m
    table = np.vstack(parts) if parts else np.array([[0, *xyz_m[xyz_m[:, 2].argmax()], xyz_m[0, 2]]])
    return Profile(table[:, 0], table[:, 1:3], table[:, 3], table[:, 4])
