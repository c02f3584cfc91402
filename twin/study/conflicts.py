"""When two UAVs came too close, found exactly from the event log."""

from typing import NamedTuple

import numpy as np

from twin.model.timeline import Timeline
from twin.model.world import USUAL_SEPARATION, Separation
from twin.physics.separation.approach import FROM_S, close_spells

_ROUNDING_M = _ROUNDING_S = 1e-6


class Conflict(NamedTuple):
    """One unbroken spell in which two UAVs are too close."""

    from_s: float
    until_s: float
    uav: str
    other: str


def conflicts(timeline: Timeline, separation: Separation | None) -> list[Conflict]:
    """In time order. With no `separation`, flights at an altitude of 0 have no heights, and are left out."""
    flights = [flight for flight in timeline.flights if separation or any(row.z_m for row in flight)]
    if len(names := list(dict.fromkeys(flight[0].uav for flight in flights))) < 2:
        return []
    rows = np.array([(row.time_s, row.x_m, row.y_m, row.z_m) for flight in flights for row in flight], float)
    sizes = [len(flight) for flight in flights]
    flight_of = np.repeat(np.arange(len(flights)), sizes)
    kept = np.flatnonzero((flight_of[1:] == flight_of[:-1]) & (rows[1:, FROM_S] > rows[:-1, FROM_S]))
    kept = kept[np.argsort(rows[kept, FROM_S], kind="stable")]
    number = {name: at for at, name in enumerate(names)}
    uav = np.repeat([number[flight[0].uav] for flight in flights], sizes)[kept]
    limits_m = (each - _ROUNDING_M for each in separation or USUAL_SEPARATION)
    spells = close_spells(np.hstack([rows[kept], rows[kept + 1]]), uav, *limits_m)
    found: list[Conflict] = []
    of = uav.tolist()
    for (one, other), from_s, until_s in sorted(
        (sorted((of[a], of[b])), start_s, end_s) for a, b, start_s, end_s in spells
    ):
        if (
            found
            and found[-1][2:] == (names[one], names[other])
            and from_s <= found[-1].until_s + _ROUNDING_S
        ):
            found[-1] = found[-1]._replace(until_s=max(until_s, found[-1].until_s))
        else:
            found.append(Conflict(from_s, until_s, names[one], names[other]))
    return sorted(each for each in found if each.until_s - each.from_s > _ROUNDING_S)
