"""When two UAVs came too close, or would have if one had been late, found exactly from the event log."""

import math
from itertools import chain, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from twin.model.timeline import Timeline
from twin.model.world import USUAL_SEPARATION, Separation
from twin.physics.separation.approach import FROM_S, close_spells, part_of
from twin.physics.separation.lateness import close_calls

_ROUNDING_M = _ROUNDING_S = 1e-6


class Conflict(NamedTuple):
    """One unbroken spell in which two UAVs are too close."""

    from_s: float
    until_s: float
    uav: str
    other: str


class CloseCall(NamedTuple):
    """If the UAV `late` is more than `delay_s` behind its times, it conflicts with `other` at `at_s`."""

    delay_s: float
    at_s: float
    late: str
    other: str


def _segments(timeline: Timeline, separation: Separation | None) -> tuple[list[str], np.ndarray]:
    """The UAVs' names, and all segments by their start, each with its UAV's number last. One UAV has none.

    With no `separation`, flights at an altitude of 0 have no heights, and are left out.
    """
    flights = [flight for flight in timeline.flights if separation or any(row.z_m for row in flight)]
    if len(names := list(dict.fromkeys(flight[0].uav for flight in flights))) < 2:
        flights = []
    number = {name: at for at, name in enumerate(names)}
    segments = [
        (a.time_s, a.x_m, a.y_m, a.z_m, b.time_s, b.x_m, b.y_m, b.z_m, number[a.uav])
        for flight in flights
        for a, b in pairwise(flight)
        if b.time_s > a.time_s
    ]
    segments.sort(key=itemgetter(FROM_S))
    table = np.fromiter(chain.from_iterable(segments), float, 9 * len(segments)).reshape(-1, 9)
    return names, table


def _limits_m(separation: Separation | None) -> tuple[float, float]:
    across_m, up_m = separation or USUAL_SEPARATION
    return across_m - _ROUNDING_M, up_m - _ROUNDING_M


def conflicts(timeline: Timeline, separation: Separation | None) -> list[Conflict]:
    """In time order."""
    names, table = _segments(timeline, separation)
    uav = table[:, -1].astype(int)
    spells = close_spells(table, uav, *_limits_m(separation)) if len(table) else []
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


def closest_calls(
    timeline: Timeline, separation: Separation | None, within_s: float, from_s: float = 0.0
) -> list[CloseCall]:
    """For each two UAVs, the least delay that makes them conflict from `from_s` on, if under `within_s`.

    The least comes first. It is 0 for two that conflict as it is.
    """
    names, table = _segments(timeline, separation)
    table = part_of(table, from_s, math.inf)
    uav = table[:, -1].astype(int)
    calls = close_calls(table, uav, *_limits_m(separation), float(within_s)) if len(table) else []
    closest: dict[frozenset[int], CloseCall] = {}
    for delay_s, at_s, late, other in sorted(calls, key=lambda call: (round(call[0], 6), call[1])):
        closest.setdefault(frozenset((late, other)), CloseCall(delay_s, at_s, names[late], names[other]))
    return list(closest.values())


def least_delay(timeline: Timeline, separation: Separation | None, from_s: float = 0.0) -> CloseCall | None:
    """The least delay that breaks the separation from `from_s` on. None if no delay does."""
    for within_s in (30.0, 600.0, math.inf):  # a short look is quick, and nearly always enough
        if calls := closest_calls(timeline, separation, within_s, from_s):
            return calls[0]
    return None
