"""Every reported figure, computed from the event log alone."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import starmap, takewhile
from operator import itemgetter, mul
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.model.log import Event, Kind
from twin.model.world import Devices, Separation, World
from twin.physics.reach import out_of_reach
from twin.study.conflicts import conflicts

SHARE_METRICS = ("restored_share", "min_charge", "reachable_share")  # from 0 to 1


class Metrics(NamedTuple):
    """Shares and means go by weight. None means "never", or that nobody is connected."""

    restored_share: float
    mean_offline_s: float | None
    t50_s: float | None
    t90_s: float | None
    t100_s: float | None
    last_s: float | None
    distance_m: float
    energy_wh: float
    min_charge: float
    swaps: int
    turn_backs: int
    aps_reactivated: int
    mean_link_m: float | None

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the best plan first: most restored, then soonest. Rounding noise decides nothing."""
        mean_s = math.inf if self.mean_offline_s is None else self.mean_offline_s
        return -round(self.restored_share, 12), round(mean_s, 6)


class Curve(NamedTuple):
    """From `time_s[i]` on, `share[i]` of all weight is online. It starts at time 0."""

    time_s: np.ndarray
    share: np.ndarray

    def times_to_s(self, shares: ArrayLike) -> np.ndarray:
        """inf where never. 1 is reached exactly or not at all; other shares allow for rounding in the sum."""
        steps = np.searchsorted(self.share, np.where(np.equal(shares, 1), 1, np.subtract(shares, 1e-12)))
        return np.append(self.time_s, math.inf)[steps]


class Reachable(NamedTuple):
    """The share of the weight that any plan could serve, and when half, 90% and all of that is back."""

    reachable_share: float
    reachable_t50_s: float | None
    reachable_t90_s: float | None
    reachable_t100_s: float | None


class Margin(NamedTuple):
    """The landing that is nearest to the reserve."""

    uav: str
    sortie: int
    spare_wh: float  # above the reserve
    spare_share: float  # of the energy that the flight took


class Incidents(NamedTuple):
    uavs_lost: int
    aps_found_dead: int
    replans: int
    wait_s: float  # of all UAVs, for a pad or a battery
    conflicts: int  # how often two UAVs came too close


class People(NamedTuple):
    """Where weights count people. Priorities raise weights, but not these counts."""

    total: float
    offline: dict[str, float]  # at the end, by the reason
    match_weights: bool  # False under priorities, where a share of the weight is no share of the people

    @property
    def restored(self) -> float:
        return max(0.0, self.total - math.fsum(self.offline.values()))


def count_people(devices: Devices, events: Sequence[Event]) -> People | None:
    if devices.people is None:
        return None
    offline: dict[str, list[float]] = {}
    for event in events:
        if event.kind is Kind.UNSERVED:
            offline.setdefault(event.detail, []).append(devices.people.item(devices.index[event.device]))
    totals = {reason: math.fsum(counts) for reason, counts in offline.items()}
    return People(math.fsum(devices.people), totals, np.array_equal(devices.people, devices.weight))


def restoration_curve(events: Sequence[Event]) -> Curve:
    gained = {0.0: 0.0}
    unserved, connect = 0.0, Kind.CONNECT
    for event in events:
        if event.weight:
            if event.kind is connect:
                gained[event.time_s] = gained.get(event.time_s, 0.0) + event.weight
            elif event.kind is Kind.UNSERVED:
                unserved += event.weight
    online = np.cumsum(list(gained.values()))
    total = online[-1] + unserved
    return Curve(np.array(list(gained)), online / total if total else np.ones(1))


def measure(events: Sequence[Event], curve: Curve | None = None) -> Metrics:
    curve = curve or restoration_curve(events)
    links_m: dict[str, tuple[float, float]] = {}
    connections, others = [], []
    connect, handover = Kind.CONNECT, Kind.HANDOVER  # a study spends much of its time in this loop
    for event in events:
        if event.kind is connect or event.kind is handover:
            if weight := event.weight:
                links_m[event.device] = event.distance_m or 0.0, weight
                if event.kind is connect:
                    connections.append((event.time_s, weight))
        else:
            others.append(event)
    flown = [event for event in others if event.charge is not None]
    kinds = Counter(event.kind for event in others if event.uav or event.detail)
    t50_s, t90_s, t100_s = (
        each if each < math.inf else None for each in curve.times_to_s([0.5, 0.9, 1]).tolist()
    )
    return Metrics(
        restored_share=float(curve.share[-1]),
        mean_offline_s=_mean(connections),
        t50_s=t50_s,
        t90_s=t90_s,
        t100_s=t100_s,
        last_s=connections[-1][0] if connections else None,
        distance_m=math.fsum([event.distance_m or 0.0 for event in flown]),
        energy_wh=math.fsum([event.energy_wh or 0.0 for event in flown]),
        min_charge=min([event.charge or 0.0 for event in flown], default=1.0),
        swaps=kinds[Kind.SWAP_END],
        turn_backs=kinds[Kind.TURN_BACK],
        aps_reactivated=kinds[Kind.AP_ON],
        mean_link_m=_mean(links_m.values()),
    )


def among_reachable(world: World, events: Sequence[Event], curve: Curve | None = None) -> Reachable:
    """A device that the forecast puts out of reach counts as reachable if it came back all the same."""
    curve, beyond, index = curve or restoration_curve(events), out_of_reach(world), world.devices.index
    last_rows = takewhile(lambda event: event.kind is Kind.UNSERVED, reversed(events))
    offline = np.array([index[event.device] for event in last_rows], int)
    missed = np.setdiff1d(offline, beyond, assume_unique=True)
    weight, restored = world.devices.weight, curve.share.item(-1)
    share = 1.0
    if len(missed) < len(offline):
        share = restored + weight[missed].sum().item() / weight.sum().item()
    if not share:
        return Reachable(0.0, None, None, None)
    t50_s, t90_s = (
        each if each < math.inf else None for each in curve.times_to_s([0.5 * share, 0.9 * share]).tolist()
    )
    return Reachable(share, t50_s, t90_s, None if len(missed) else curve.time_s.item(-1))


def least_margin(world: World, events: Sequence[Event]) -> Margin | None:
    """Of the flights that serve an AP and do not turn back. None where there is no such flight."""
    aircraft = {uav.id: uav.aircraft for uav in world.uavs}
    used_wh: dict[str, float] = {}
    at_risk: dict[str, bool] = {}
    margins = []
    for event in events:
        if event.charge is None:
            continue
        used_wh[event.uav] = used_wh.get(event.uav, 0.0) + (event.energy_wh or 0.0)
        if event.kind in (Kind.ARRIVE, Kind.TURN_BACK):
            at_risk[event.uav] = event.kind is Kind.ARRIVE
        elif event.kind is Kind.LAND:
            own, flight_wh = aircraft[event.uav], used_wh.pop(event.uav)
            spare_wh = max(0.0, event.charge * own.battery_wh - own.reserve_wh)
            if at_risk.pop(event.uav, False) and flight_wh:
                margins.append(Margin(event.uav, event.sortie or 1, spare_wh, spare_wh / flight_wh))
    return min(margins, key=lambda margin: margin.spare_share, default=None)


def incidents(events: Sequence[Event], separation: Separation | None = None) -> Incidents:
    rest = [event for event in events if not event.device]
    kinds = Counter(event.kind for event in rest)
    wait_s = math.fsum(waits_s(rest).values()) if kinds[Kind.WAIT] else 0.0
    return Incidents(
        kinds[Kind.LOST], kinds[Kind.AP_DEAD], kinds[Kind.REPLAN], wait_s, len(conflicts(rest, separation))
    )


def waits_s(events: Sequence[Event]) -> dict[str, float]:
    """By what was waited for. A wait ends with the UAV's next record."""
    totals_s: dict[str, float] = {}
    waiting: dict[str, Event] = {}
    for event in events:
        if wait := waiting.pop(event.uav, None):
            totals_s[wait.detail] = totals_s.get(wait.detail, 0.0) + event.time_s - wait.time_s
        if event.kind is Kind.WAIT:
            waiting[event.uav] = event
    return totals_s


def _mean(weighted: Collection[tuple[float, float]]) -> float | None:
    if not weighted:
        return None
    return math.fsum(starmap(mul, weighted)) / math.fsum(map(itemgetter(1), weighted))
