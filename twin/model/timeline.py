"""The event log, cut once into what its readers ask for: flights, and the times at which things came on."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from twin.model.log import Event, Kind
from twin.model.reasons import Detail
from twin.model.wind import Wind


class Timeline:
    def __init__(self, events: Sequence[Event]) -> None:
        self.events = events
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
    def last_links(self) -> dict[str, Event]:
        """For each device that came online, the row with the AP that it ends on."""
        return {row.device: row for row in self[Kind.CONNECT] + self[Kind.HANDOVER]}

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
