"""The event log cut into flights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.model.aircraft import USUAL_ALTITUDE_M
from twin.model.world import Uav, World
from twin.sim.log import UAV_KINDS, Event, Kind


class Flight(NamedTuple):
    """One UAV's rows from a take-off until it lands or is lost. A turn-back splits a sortie into flights."""

    uav: Uav
    sortie: int
    part: int  # counted from 1; 0 for a sortie's only flight
    rows: list[Event]

    @property
    def name(self) -> str:
        return f"{self.uav.id}, sortie {self.sortie}" + f", flight {self.part}" * bool(self.part)

    @property
    def lands(self) -> bool:
        return self.rows[-1].kind is Kind.LAND

    @property
    def stops(self) -> list[str]:
        return [row.ap for row in self.rows if row.kind is Kind.ARRIVE]

    @property
    def xyz_m(self) -> np.ndarray:
        return np.array([(row.x_m, row.y_m, row.z_m) for row in self.rows], float)

    @property
    def altitude_m(self) -> float:
        """Above the depot, at the end of the climb."""
        top = next((row for row in self.rows if row.kind is Kind.CLIMBED), self.rows[-1])
        return round((top.z_m or 0.0) - (self.rows[0].z_m or 0.0), 6)

    def lifted_m(self, world: World) -> float:
        """What a mission file adds to every height, as an altitude of 0 cannot be flown."""
        is_flat = not self.altitude_m or (world.separation and not self.uav.aircraft.altitude_m)
        return USUAL_ALTITUDE_M if world.frame and is_flat else 0.0


def flights_of(world: World, events: Sequence[Event]) -> list[Flight]:
    """By the UAV's name, and then in time order."""
    sorties: dict[tuple[str, int], list[list[Event]]] = {}
    airborne: dict[str, list[Event]] = {}
    for event in events:
        if event.kind is Kind.TAKEOFF:
            airborne[event.uav] = []
            sorties.setdefault((event.uav, event.sortie or 0), []).append(airborne[event.uav])
        if event.uav in airborne and event.kind in UAV_KINDS:
            airborne[event.uav].append(event)
            if event.kind in (Kind.LAND, Kind.LOST):
                del airborne[event.uav]
    uavs = {uav.id: uav for uav in world.uavs}
    return [
        Flight(uavs[name], sortie, part * (len(parts) > 1), rows)
        for (name, sortie), parts in sorted(sorties.items())
        for part, rows in enumerate(parts, 1)
    ]
