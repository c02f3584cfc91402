"""How soon UAVs could bring APs on, if their batteries limited nothing but their reach."""

from typing import NamedTuple

import numpy as np

from planning.restoration.problem import Fleet

_MOST_KINDS = 3


class Flights(NamedTuple):
    """Least times between sites, which are sets of APs. Each includes the service at its end."""

    step_s: np.ndarray  # (kinds, sites, sites), from one AP coming on to the next
    first_s: np.ndarray  # (uavs, sites), from now
    kind: np.ndarray  # (uavs,)


def reachable(fleet: Fleet) -> np.ndarray:
    """(kinds, m): false where no UAV of the kind could serve the AP and still land."""
    aps, depots = len(fleet.service_s), len(fleet.swap_s)
    reach = np.zeros((len(fleet.full_wh), aps), bool)
    for kind in np.unique(fleet.kind):
        home_wh = fleet.leg_wh[kind, :aps, aps : aps + depots].min(axis=1, initial=np.inf)
        reach[kind] = _most_left_wh(fleet, kind) >= home_wh
    return reach


def _most_left_wh(fleet: Fleet, kind: int) -> np.ndarray:
    """The most that a battery can hold after each AP's service, by Dijkstra's method."""
    aps, own = len(fleet.service_s), fleet.kind == kind
    sources = [(aps + depot, fleet.full_wh[kind]) for depot in range(len(fleet.swap_s))]
    sources += zip(fleet.start[own], fleet.left_wh[own], strict=True)
    left_wh, unsettled = np.full(aps, -np.inf), np.ones(aps, bool)

    def leave(node: int, charge_wh: float) -> None:
        np.maximum(left_wh, charge_wh - fleet.leg_wh[kind, node, :aps] - fleet.service_wh[kind], out=left_wh)

    for node, charge_wh in sources:
        leave(node, charge_wh)
    for _ in range(aps):
        ap = int(np.where(unsettled, left_wh, -np.inf).argmax())
        unsettled[ap] = False
        leave(ap, left_wh[ap])
    return left_wh


def flights_between(fleet: Fleet, reach: np.ndarray, site: np.ndarray) -> Flights:
    """`site` gives each AP's site. A UAV may go by way of depots, and loses no time there."""
    sites, depots = site.max() + 1, len(fleet.swap_s)
    kinds, kind = np.unique(fleet.kind, return_inverse=True)
    legs_s = np.empty((len(kinds), sites + depots + len(kind), sites))
    for own_s, index in zip(legs_s, kinds, strict=True):
        service_s = np.where(reach[index], fleet.service_s, np.inf)
        table = _least_legs_s(fleet.leg_s[index], service_s, site, depots, fleet.start)
        for depot in range(sites, sites + depots):
            table = np.minimum(table, table[:, [depot]] + table[[depot]])
        own_s[:] = table[:, :sites]
    step_s = legs_s[:, :sites]
    lone = np.flatnonzero(np.bincount(site) == 1)
    step_s[:, lone, lone] = np.inf
    first_s = fleet.ready_s[:, None] + legs_s[kind, sites + depots + np.arange(len(kind))]
    if len(kinds) > _MOST_KINDS:
        return Flights(step_s.min(axis=0, keepdims=True), first_s, np.zeros_like(kind))
    return Flights(step_s, first_s, kind)


def soonest_visit_s(flights: Flights) -> np.ndarray:
    """When an AP of each site can first be on, by way of any others."""
    step_s = flights.step_s.min(axis=0, initial=np.inf)
    soonest_s: np.ndarray = flights.first_s.min(axis=0, initial=np.inf)
    for _ in range(len(soonest_s)):
        soonest_s = np.minimum(soonest_s, (soonest_s[:, None] + step_s).min(axis=0))
    return soonest_s


def _least_legs_s(
    leg_s: np.ndarray, service_s: np.ndarray, site: np.ndarray, depots: int, starts: np.ndarray
) -> np.ndarray:
    """From the sites, the depots and the starts, to the sites and the depots."""
    aps = len(site)
    members = [np.flatnonzero(site == index) for index in range(site.max() + 1)]
    rows = []
    for own in members:
        block = leg_s[own, : aps + depots]
        block[np.arange(len(own)), own] = np.inf
        rows.append(block.min(axis=0))
    table = np.vstack([rows, leg_s[aps : aps + depots, : aps + depots], leg_s[starts, : aps + depots]])
    table[:, :aps] += service_s
    return np.column_stack([*(table[:, own].min(axis=1) for own in members), table[:, aps:]])
