"""Every reported figure, computed from the event log alone."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.sim.log import Event, Kind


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
        # 1 is reached exactly or not at all; other shares allow for rounding in the sum.
        step = int(np.searchsorted(self.share, share if share == 1 else share - 1e-12))
        return float(self.time_s[step]) if step < len(self.share) else None


def restoration_curve(events: Sequence[Event]) -> Curve:
    gained = {0.0: 0.0}
    unserved = 0.0
    for event in events:
        if event.weight:
            if event.kind is Kind.CONNECT:
                gained[event.time_s] = gained.get(event.time_s, 0.0) + event.weight
            elif event.kind is Kind.UNSERVED:
                unserved += event.weight
    online = np.cumsum(list(gained.values()))
    total = online[-1] + unserved
    return Curve(np.array(list(gained)), online / total if total else np.ones(1))


def measure(events: Sequence[Event]) -> Metrics:
    curve = restoration_curve(events)
    flown = [event for event in events if event.charge is not None]
    kinds = Counter(event.kind for event in flown)
    last_links = {e.device: e for e in events if e.weight and e.kind is not Kind.UNSERVED}.values()
    connections = [e for e in events if e.weight and e.kind is Kind.CONNECT]
    return Metrics(
        restored_share=float(curve.share[-1]),
        mean_offline_s=_mean([(e.time_s, e.weight or 0.0) for e in connections]),
        t50_s=curve.time_to_s(0.5),
        t90_s=curve.time_to_s(0.9),
        t100_s=curve.time_to_s(1.0),
        last_s=connections[-1].time_s if connections else None,
        distance_m=math.fsum(event.distance_m or 0.0 for event in flown),
        energy_wh=math.fsum(event.energy_wh or 0.0 for event in flown),
        min_charge=min((event.charge or 0.0 for event in flown), default=1.0),
        swaps=kinds[Kind.SWAP_END],
        turn_backs=kinds[Kind.TURN_BACK],
        aps_reactivated=sum(1 for event in events if event.uav and event.kind is Kind.AP_ON),
        mean_link_m=_mean([(e.distance_m or 0.0, e.weight or 0.0) for e in last_links]),
    )


def _mean(weighted: list[tuple[float, float]]) -> float | None:
    if not weighted:
        return None
    return math.fsum([value * weight for value, weight in weighted]) / math.fsum([w for _, w in weighted])
