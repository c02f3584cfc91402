"""When two UAVs came too close, found exactly from the event log."""

from itertools import chain, pairwise
from operator import itemgetter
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
    number = {name: at for at, name in enumerate(names)}
    segments = [
        (a.time_s, a.x_m, a.y_m, a.z_m, b.time_s, b.x_m, b.y_m, b.z_m, number[a.uav])
        for flight in flights
        for a, b in pairwise(flight)
        if b.time_s > a.time_s
    ]
    segments.sort(key=itemgetter(FROM_S))
    table = np.fromiter(chain.from_iterable(segments), float, 9 * len(segments)).reshape(-1, 9)
    across_m, up_m = separation or USUAL_SEPARATION
    uav = table[:, -1].astype(int)
    spells = close_spells(table, uav, across_m - _ROUNDING_M, up_m - _ROUNDING_M)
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
