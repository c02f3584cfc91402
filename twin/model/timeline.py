"""The event log, cut once into what its readers ask for: flights, and the times at which things came on."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.model.log import Event, Kind
from twin.model.reasons import Detail
from twin.model.world import Wind

_LINK = [("time_s", float), ("device", int), ("weight", float), ("link_m", float), ("was_online", bool)]


class Unwritten(NamedTuple):
    """The rows of devices that a study leaves out of its logs, as it keeps only their figures."""

    links: np.ndarray  # as `Timeline.links`; they follow any that the log has
    numbers: dict[str, int]  # of the devices in those
    offline: dict[str, float]  # as `Timeline.offline`


class Timeline:
    def __init__(self, events: Sequence[Event], unwritten: Unwritten | None = None) -> None:
        self.events, self._unwritten = events, unwritten
        self._by_kind: dict[Kind, list[Event]] = defaultdict(list)
        for event in events:
            self._by_kind[event.kind].append(event)
        self.uav_rows = [event for event in events if event.charge is not None]

    def __getitem__(self, kind: Kind) -> list[Event]:
        """The rows of one kind, in time order."""
        return self._by_kind[kind]

    @cached_property
    def by_uav(self) -> dict[str, list[Event]]:
        rows = defaultdict(list)
        for row in self.uav_rows:
            rows[row.uav].append(row)
        return rows

    @cached_property
    def flights(self) -> list[list[Event]]:
        """A UAV's rows from a take-off, or a start in the air, until it lands or is lost. By their start."""
        flights: list[list[Event]] = []
        airborne: dict[str, list[Event]] = {}
        take_off, start, ends = Kind.TAKEOFF, Kind.START, (Kind.LAND, Kind.LOST)
        for row in self.uav_rows:
            if row.kind is take_off or (row.kind is start and not row.depot):
                flights.append(airborne.setdefault(row.uav, []))
            if row.uav in airborne:
                airborne[row.uav].append(row)
                if row.kind in ends:
                    del airborne[row.uav]
        return flights

    @cached_property
    def links(self) -> np.ndarray:
        """A record for each time that a device came online, and after that for each time that it moved."""
        rows, more = self[Kind.CONNECT] + self[Kind.HANDOVER], self._unwritten
        if more and not rows:
            return more.links
        numbers = more.numbers if more else {row.device: at for at, row in enumerate(rows)}
        links = [
            (row.time_s, numbers[row.device], row.weight, row.distance_m or 0.0, row.kind is Kind.HANDOVER)
            for row in rows
        ]
        return np.array(links + (more.links[[name for name, _ in _LINK]].tolist() if more else []), _LINK)

    @cached_property
    def back_online(self) -> tuple[np.ndarray, np.ndarray]:
        """The rising times at which devices with weight came online, and their weights."""
        is_back = ~self.links["was_online"] & (self.links["weight"] > 0)
        return self.links["time_s"][is_back], self.links["weight"][is_back]

    @cached_property
    def offline(self) -> dict[str, float]:
        """The weight of each device that has some, and is offline at the end."""
        if self._unwritten:
            return self._unwritten.offline
        return {row.device: row.weight or 0.0 for row in self[Kind.UNSERVED]}

    @property
    def winds(self) -> list[tuple[float, Wind]]:
        """Each change of wind, with its time."""
        return [(row.time_s, row.detail.wind) for row in self[Kind.WIND] if isinstance(row.detail, Detail)]

    @cached_property
    def waits_s(self) -> dict[str, float]:
        """How long UAVs waited in all, for a "battery" and for a "pad". A wait ends with the next row."""
        totals_s: dict[str, float] = defaultdict(float)
        for uav in dict.fromkeys(row.uav for row in self[Kind.WAIT]):
            for wait, following in pairwise(self.by_uav[uav]):
                if wait.kind is Kind.WAIT:
                    totals_s[wait.detail] += following.time_s - wait.time_s
        return totals_s
