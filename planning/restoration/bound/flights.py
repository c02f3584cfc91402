"""The least time and energy that a UAV needs from one site to the next. A site is a set of APs."""

from typing import NamedTuple

import numpy as np

from planning.restoration.problem import Fleet
from planning.support.jit import kernel

_MOST_KINDS = 3
_ENDLESS_WH = 1e30  # stands for a battery without limit


class Flights(NamedTuple):
    """The steps of one kind of aircraft. Rows are the sites, then the depots, then the UAVs' starts.

    A step ends with the service. Its drain is the share of a battery that it takes out of what the UAV
    has to spare, beyond its way to the nearest depot. A sortie's drains add up to 1 at the most.
    """

    step_s: np.ndarray  # (rows, sites); from a start, it counts from now
    drain: np.ndarray  # (rows, sites)
    swap_s: np.ndarray  # (rows, depots), until it can leave that depot with a fresh battery
    uavs: np.ndarray  # (starts,), how many share each start

    @property
    def first_start(self) -> int:
        return len(self.step_s) - len(self.uavs)


def reachable(fleet: Fleet) -> np.ndarray:
    """(kinds, m): false where no UAV of the kind could serve the AP and still land."""
    reach = np.zeros((len(fleet.full_wh), len(fleet.service_s)), bool)
    for kind in np.unique(fleet.kind):
        reach[kind] = _most_left_wh(fleet, kind) >= _home_wh(fleet, kind)
    return reach


def _home_wh(fleet: Fleet, kind: int) -> np.ndarray:
    aps, depots = len(fleet.service_s), len(fleet.swap_s)
    return fleet.leg_wh[kind, :aps, aps : aps + depots].min(axis=1, initial=np.inf)


def _most_left_wh(fleet: Fleet, kind: int) -> np.ndarray:
    """The most that a battery can hold after each AP's service, by Dijkstra's method."""
    aps, own = len(fleet.service_s), fleet.kind == kind
    sources = [(aps + depot, fleet.full_wh[kind]) for depot in range(len(fleet.swap_s))]
    sources += zip(fleet.start[own], fleet.left_wh[own], strict=True)
    left_wh, unsettled = np.full(aps, -np.inf), np.ones(aps, bool)

    def leave(node: int, charge_wh: float) -> None:
        there_wh = min(charge_wh, _ENDLESS_WH) - fleet.leg_wh[kind, node, :aps]
        np.maximum(left_wh, there_wh - fleet.service_wh[kind], out=left_wh)

    for node, charge_wh in sources:
        leave(node, charge_wh)
    for _ in range(aps):
        ap = int(np.where(unsettled, left_wh, -np.inf).argmax())
        unsettled[ap] = False
        leave(ap, left_wh[ap])
    return left_wh


def flights_between(fleet: Fleet, reach: np.ndarray, site: np.ndarray) -> list[Flights]:
    """The steps of each kind that has UAVs. Many kinds become one that is as good as any of them."""
    kinds = np.unique(fleet.kind).tolist()
    if len(kinds) <= _MOST_KINDS:
        return [_flights_of(fleet, kind, reach[kind], site) for kind in kinds]
    merged = _flights_of(fleet, kinds[0], reach[kinds[0]], site)
    for kind in kinds[1:]:
        merged = _best_of(merged, _flights_of(fleet, kind, reach[kind], site))
    return [merged]


def _best_of(one: Flights, other: Flights) -> Flights:
    shared = one.first_start
    step_s, drain, swap_s = (
        np.vstack([np.minimum(mine[:shared], theirs[:shared]), mine[shared:], theirs[shared:]])
        for mine, theirs in zip(one[:3], other[:3], strict=True)
    )
    return Flights(step_s, drain, swap_s, np.append(one.uavs, other.uavs))


def _flights_of(fleet: Fleet, kind: int, reach: np.ndarray, site: np.ndarray) -> Flights:
    aps, sites, depots = len(site), site.max() + 1, len(fleet.swap_s)
    starts = np.column_stack([fleet.start, fleet.ready_s, np.minimum(fleet.left_wh, _ENDLESS_WH)])
    starts, uavs = np.unique(starts[fleet.kind == kind], axis=0, return_counts=True)
    start, ready_s, left_wh = starts.T
    full_wh = np.clip(max(fleet.full_wh[kind], left_wh.max()), 1 / _ENDLESS_WH, _ENDLESS_WH)
    node = np.append(np.arange(aps + depots), start.astype(int))
    place = np.append(site, sites + np.arange(depots + len(start)))
    home_wh, at_depots = np.where(reach, _home_wh(fleet, kind), 0.0), np.zeros(depots)

    def least(legs: np.ndarray, leaving: list[np.ndarray], arriving: np.ndarray) -> np.ndarray:
        table = np.full((place.max() + 1, sites + depots), np.inf)
        arriving = np.append(np.where(reach, arriving, np.inf), at_depots)
        _pool_legs(
            np.ascontiguousarray(legs, float), node, place, aps, np.concatenate(leaving), arriving, table
        )
        for depot in range(sites, sites + depots):  # a landing without a swap may take no time
            np.minimum(table, table[:, [depot]] + table[[depot]], out=table)
        return table

    time_s = least(fleet.leg_s[kind], [np.where(reach, 0.0, np.inf), at_depots, ready_s], fleet.service_s)
    spent_wh = least(
        fleet.leg_wh[kind], [-home_wh, at_depots, full_wh - left_wh], fleet.service_wh[kind] + home_wh
    )
    lone = np.flatnonzero(np.bincount(site) == 1)
    time_s[lone, lone] = np.inf
    return Flights(
        time_s[:, :sites], spent_wh[:, :sites].clip(0) / full_wh, time_s[:, sites:] + fleet.swap_s, uavs
    )


@kernel
def _pool_legs(
    legs: np.ndarray,  # (nodes, nodes)
    node: np.ndarray,  # the APs, the depots and the starts
    place: np.ndarray,  # for each of those, its row and column in the table
    aps: int,
    leaving: np.ndarray,  # added to each leg from there
    arriving: np.ndarray,  # added to each leg to an AP or a depot
    table: np.ndarray,  # lowered to the least leg between places
) -> None:
    for here in range(len(node)):
        row = table[place[here]]
        for to in range(len(arriving)):
            if to != node[here]:
                row[place[to]] = min(row[place[to]], leaving[here] + legs[node[here], to] + arriving[to])
            elif here >= aps:
                row[place[to]] = min(row[place[to]], leaving[here] + arriving[to])


def soonest_visit_s(flights: Flights) -> np.ndarray:
    """When an AP of each site can first be on, by way of any others."""
    soonest_s: np.ndarray = flights.step_s[flights.first_start :].min(axis=0)
    unsettled = np.ones(len(soonest_s), bool)
    for _ in range(len(soonest_s)):
        site = int(np.where(unsettled, soonest_s, np.inf).argmin())
        unsettled[site] = False
        np.minimum(soonest_s, soonest_s[site] + flights.step_s[site], out=soonest_s)
    return soonest_s
