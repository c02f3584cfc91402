"""The event log cut into sorties, and sorties into flights."""

from collections.abc import Sequence

import numpy as np

from twin.model.geo import LocalFrame
from twin.sim.log import UAV_KINDS, Event, Kind

Flight = list[Event]  # one UAV's records, from a take-off to the landing

_DECIMALS = 9  # a tenth of a millimetre, since ways graze zones that have no clearance


def flights_by_sortie(events: Sequence[Event]) -> dict[tuple[str, int], list[Flight]]:
    """For each UAV and sortie that left the ground. A turn-back lands, and so starts another flight."""
    sorties: dict[tuple[str, int], list[Flight]] = {}
    airborne: dict[str, Flight] = {}
    for event in events:
        if event.kind is Kind.TAKEOFF:
            airborne[event.uav] = []
            sorties.setdefault((event.uav, event.sortie or 0), []).append(airborne[event.uav])
        if event.kind in UAV_KINDS and event.uav in airborne:
            airborne[event.uav].append(event)
        if event.kind is Kind.LAND:
            del airborne[event.uav]
    return dict(sorted(sorties.items()))


def positions_m(records: Sequence[Event]) -> np.ndarray:
    return np.array([(record.x_m, record.y_m) for record in records], dtype=float)


def lon_lat_of(frame: LocalFrame, xy_m: np.ndarray, continuous: bool = False) -> list[list[float]]:
    """`continuous` lets longitudes run past 180 where they would otherwise jump."""
    lon_lat = frame.to_lon_lat(xy_m)
    if continuous:
        lon_lat[:, 0] = np.unwrap(lon_lat[:, 0], period=360)
    return lon_lat.round(_DECIMALS).tolist()
