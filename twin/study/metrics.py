"""Every reported figure, computed from the event log alone."""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.model.log import Kind
from twin.model.timeline import Timeline
from twin.model.world import Devices, Separation, World
from twin.physics.reach import out_of_reach
from twin.study.conflicts import conflicts

SHARE_METRICS = ("restored_share", "min_charge", "reachable_share")  # from 0 to 1
_ROUNDING = 1e-12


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

    def time_to_s(self, share: float) -> float | None:
        """None where never. 1 is reached exactly or not at all, and other shares allow for rounding."""
        step = self.share.searchsorted(share if share == 1 else share - _ROUNDING)
        return self.time_s.item(step) if step < len(self.time_s) else None

    def times_to_s(self, shares: ArrayLike) -> np.ndarray:
        """The same for many shares, with inf where never."""
        wanted = np.asarray(shares)
        steps = self.share.searchsorted(np.where(wanted == 1, 1, wanted - _ROUNDING))
        return np.concatenate([self.time_s, [math.inf]])[steps]


class Reachable(NamedTuple):
    """The share of the weight that any plan could serve, and when half, 90% and all of that is back."""

    reachable_share: float
    reachable_t50_s: float | None
    reachable_t90_s: float | None
    reachable_t100_s: float | None


class Margin(NamedTuple):
    """How near a landing is to the reserve."""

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


def count_people(devices: Devices, timeline: Timeline) -> People | None:
    if devices.people is None:
        return None
    offline: dict[str, list[float]] = {}
    for row in timeline[Kind.UNSERVED]:
        offline.setdefault(row.detail, []).append(devices.people.item(devices.index[row.device]))
    totals = {reason: math.fsum(counts) for reason, counts in offline.items()}
    return People(math.fsum(devices.people), totals, np.array_equal(devices.people, devices.weight))


def restoration_curve(timeline: Timeline) -> Curve:
    times_s, weights = timeline.back_online
    times_s, online = np.concatenate([[0.0], times_s, [math.inf]]), np.concatenate([[0.0], weights.cumsum()])
    ends_instant, total = times_s[1:] > times_s[:-1], online[-1] + sum(timeline.offline.values())
    return Curve(times_s[:-1][ends_instant], online[ends_instant] / total if total else np.ones(1))


def measure(timeline: Timeline, curve: Curve | None = None) -> Metrics:
    curve, flown = curve or restoration_curve(timeline), timeline.uav_rows
    (back_s, weights), links = timeline.back_online, timeline.links
    by_device = np.full(links["device"].max(initial=0) + 1, -1)
    by_device[links["device"]] = np.arange(len(links))  # a later record overwrites an earlier one
    last = by_device[by_device >= 0]
    t50_s, t90_s, t100_s = map(curve.time_to_s, (0.5, 0.9, 1))
    return Metrics(
        restored_share=float(curve.share[-1]),
        mean_offline_s=_mean(back_s, weights),
        t50_s=t50_s,
        t90_s=t90_s,
        t100_s=t100_s,
        last_s=back_s.item(-1) if len(back_s) else None,
        distance_m=math.fsum(map(attrgetter("distance_m"), flown)),
        energy_wh=math.fsum(map(attrgetter("energy_wh"), flown)),
        min_charge=min(map(attrgetter("charge"), flown), default=1.0),
        swaps=len(timeline[Kind.SWAP_END]),
        turn_backs=len(timeline[Kind.TURN_BACK]),
        aps_reactivated=sum(1 for row in timeline[Kind.AP_ON] if row.uav or row.detail),
        mean_link_m=_mean(links["link_m"][last], links["weight"][last]),
    )


def among_reachable(world: World, timeline: Timeline, curve: Curve | None = None) -> Reachable:
    """A device that the forecast puts out of reach counts as reachable if it came back all the same."""
    curve, beyond = curve or restoration_curve(timeline), set(out_of_reach(world).tolist())
    offline = [world.devices.index[name] for name in timeline.offline]
    missed = [device for device in offline if device not in beyond]
    weight, share = world.devices.weight, 1.0
    if len(missed) < len(offline):
        share = curve.share.item(-1) + weight[missed].sum().item() / weight.sum().item()
    if not share:
        return Reachable(0.0, None, None, None)
    t50_s, t90_s = curve.time_to_s(0.5 * share), curve.time_to_s(0.9 * share)
    return Reachable(share, t50_s, t90_s, None if missed else curve.time_s.item(-1))


def margins(world: World, timeline: Timeline, from_s: float = 0.0) -> list[Margin]:
    """Of the flights that serve an AP from that time on, and do not turn back. The thinnest is first."""
    aircraft, found = {uav.id: uav.aircraft for uav in world.uavs}, []
    for flight in timeline.flights:
        rows, last = [row for row in flight if row.time_s >= from_s], flight[-1]
        turns = [row.kind for row in rows if row.kind in (Kind.ARRIVE, Kind.TURN_BACK)]
        flight_wh = sum(row.energy_wh or 0.0 for row in rows)
        if last.kind is Kind.LAND and turns[-1:] == [Kind.ARRIVE] and flight_wh:
            own = aircraft[last.uav]
            spare_wh = max(0.0, (last.charge or 0.0) * own.battery_wh - own.reserve_wh)
            found.append(Margin(last.uav, last.sortie or 1, spare_wh, spare_wh / flight_wh))
    return sorted(found, key=lambda margin: margin.spare_share)


def short_of_margin(world: World, timeline: Timeline, from_s: float, usual: float = 0.0) -> list[Margin]:
    """Those of the flights that keep less than their group's margin, or than `usual` where it has none."""
    least = {uav.id: (uav.aircraft.margin or usual) - 1e-6 for uav in world.uavs}
    return [each for each in margins(world, timeline, from_s) if each.spare_share < least[each.uav]]


def incidents(timeline: Timeline, separation: Separation | None = None) -> Incidents:
    lost, dead, replans = (len(timeline[kind]) for kind in (Kind.LOST, Kind.AP_DEAD, Kind.REPLAN))
    wait_s = math.fsum(timeline.waits_s.values())
    return Incidents(lost, dead, replans, wait_s, len(conflicts(timeline, separation)))


def _mean(values: np.ndarray, weights: np.ndarray) -> float | None:
    total = weights.sum().item()
    return (values * weights).sum().item() / total if total else None
