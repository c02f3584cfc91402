"""The rule for devices: how they attach to their assigned APs, and roam, as APs begin to serve."""

import math
from collections.abc import Sequence
from copy import copy
from heapq import merge
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from planning.support.jit import inner, kernel, record, wide
from twin.model.log import Event, Kind, ap_row
from twin.model.observation import NO_AP, Observation
from twin.model.plan import Assignment, assigned_parts
from twin.model.world import World
from twin.physics.backhaul import Uplinks
from twin.physics.radio import CAPACITY_SLACK, link_table, usable_capacity

LINK = record(time_s=float, device=int, ap=int, weight=float, link_m=float, was_online=bool)
_DEVICE = record(
    **dict.fromkeys(("x_m", "y_m", "demand", "weight"), float),
    assigned_link_m=float,  # to its assigned APs, by their shares
    parts_missing=int,
    roaming_on=int,
    online=bool,
)
_AP = record(
    **dict.fromkeys(("x_m", "y_m", "room"), float),
    first_part=int,  # with the next, its slice of the parts, which are sorted by AP
    end_part=int,
    serves=bool,
    gained_room=bool,
)
_PART = record(device=int, ap=int, load=float)


class Attached(NamedTuple):
    """What came of APs that were switched on, in time order."""

    links: np.ndarray  # of LINK: each device that came online, or moved
    joins: list[tuple[float, int, int]]  # with backhaul: when an AP began to serve, and by way of which

    def rows(self, world: World) -> list[Event]:
        names, aps, kinds = world.devices.ids, world.aps.ids, (Kind.CONNECT, Kind.HANDOVER)
        uplinks = [
            ap_row(world, at_s, Kind.UPLINK, ap, detail="" if by_way_of == NO_AP else aps[by_way_of])
            for at_s, ap, by_way_of in self.joins
        ]
        links = [
            Event(at_s, kinds[was_online], names[device], aps[ap], weight, link_m)
            for at_s, device, ap, weight, link_m, was_online in self.links.tolist()
        ]
        return list(merge(uplinks, links, key=attrgetter("time_s")))


class Coverage:
    """Which device is on which AP. The APs that are on in `state` still have to be switched on."""

    def __init__(self, world: World, state: Observation, assignment: Assignment) -> None:
        self.world, self.ever_assigned = world, state.ever_assigned
        self._devices, self._aps = np.zeros(len(world.devices), _DEVICE), np.zeros(len(world.aps), _AP)
        self._devices["x_m"], self._devices["y_m"] = world.devices.xy_m.T
        self._aps["x_m"], self._aps["y_m"] = world.aps.xy_m.T
        self._devices["demand"], self._devices["weight"] = world.devices.demand, world.devices.weight
        self._uplinks = Uplinks(world)
        self._name_columns()
        self.online[:], self.roaming_on[:] = state.online, state.roaming_on
        self.room[:] = usable_capacity(world, state.free_capacity)
        self._in_range = link_table(world).bits
        self._by_weight = np.argsort(-world.devices.weight, kind="stable")
        self._roamers = self._by_weight
        self._assign(assignment)

    def _name_columns(self) -> None:
        self.online, self.roaming_on = self._devices["online"], self._devices["roaming_on"]
        self.ap_on, self.serves, self.room = self._uplinks.on, self._aps["serves"], self._aps["room"]

    def unused_copy(self) -> "Coverage":
        """For another run of the same plan. No AP may have been switched on yet."""
        other = copy(self)
        other._devices, other._aps = _copy(self._devices), _copy(self._aps)
        other._uplinks = Uplinks(self.world)
        other._name_columns()
        return other

    def switch_on(self, aps: np.ndarray | list[int]) -> np.ndarray:
        """Brings on the APs of one instant, and tells who moved, as records of LINK."""
        return self.switch_on_in_turn([(0.0, np.asarray(aps).tolist())]).links

    def switch_on_in_turn(self, instants: Sequence[tuple[float, list[int]]]) -> Attached:
        """The same for several instants, each with its time."""
        serving, joins = [], []
        for at_s, aps in instants:
            joined = self._uplinks.switch_on(aps)
            serving.append((at_s, sorted(joined)))
            if self.world.backhaul:
                joins += [(at_s, *join) for join in joined.items()]
        return Attached(self._serve(serving), joins)

    def _serve(self, instants: list[tuple[float, list[int]]]) -> np.ndarray:
        coming_on = [(number, ap) for number, (_, aps) in enumerate(instants) for ap in aps]
        times_s = np.array([at_s for at_s, _ in instants], float)
        pairs = np.array(coming_on, int).reshape(-1, 2)
        links = np.empty(2 * len(self._devices), LINK)  # each can come online, and move once
        tables = self._aps, self._devices, self._parts, self._roamers, self._in_range
        return links[: _switch_on_in_turn(times_s, pairs, *tables, links)]

    def fields_of_state(self) -> dict[str, Any]:
        """Copies of the fields of an `Observation` that this class keeps up to date."""
        copies = {name: getattr(self, name).copy() for name in ("ap_on", "online", "roaming_on")}
        return copies | {"free_capacity": self.free_capacity(), "ever_assigned": self.ever_assigned}

    def let_roam(self, devices: np.ndarray) -> None:
        """Lets the devices that are marked roam too, whatever the scenario says."""
        devices = devices.copy()
        devices[self._roamers] = True
        self._roamers = self._by_weight[devices[self._by_weight]]

    def awaiting_weight(self) -> np.ndarray:
        """For each AP, the weight of the devices that are assigned to it and still offline."""
        device = self._parts["device"]
        offline_weight = np.where(self.online, 0.0, self.world.devices.weight)
        return np.bincount(self._parts["ap"], offline_weight[device], len(self.ap_on))

    def free_capacity(self) -> np.ndarray:
        """What a new assignment may use: all that no online device is on."""
        return np.maximum(0.0, self.room + self._reserved_load() - CAPACITY_SLACK * self.world.aps.capacity)

    def reassign(self, now_s: float, assignment: Assignment) -> Attached:
        """A device that is online stays where it is, unless it roams and is assigned an AP."""
        self.room += self._reserved_load()
        self._assign(assignment)
        return Attached(self._serve([(now_s, np.flatnonzero(self.serves).tolist())]), [])

    def _reserved_load(self) -> np.ndarray:
        """What the APs that serve hold for split devices that still lack a part."""
        parts = self._parts
        waits = self.serves[parts["ap"]] & (self._devices["parts_missing"][parts["device"]] > 0)
        return np.bincount(parts["ap"], np.where(waits, parts["load"], 0.0), len(self.ap_on))

    def _assign(self, assignment: Assignment) -> None:
        self.assignment, world = assignment, self.world
        self.ever_assigned |= bool(assignment)
        if self.ever_assigned and not world.radio.roaming:
            self._roamers = np.empty(0, int)
        device, ap, share = assigned_parts(world, assignment)
        # Left out are the devices that are on their assigned APs already.
        host = self.roaming_on[device]
        to_come = ~self.online[device] | ((host != NO_AP) & ((host != ap) | (share < 1)))
        order = np.flatnonzero(to_come)[np.argsort((ap * len(world.devices) + device)[to_come])]
        device, ap, share = device[order], ap[order], share[order]
        link_m = np.hypot(*(world.devices.xy_m.take(device, axis=0) - world.aps.xy_m.take(ap, axis=0)).T)
        self._devices["assigned_link_m"] = np.bincount(device, share * link_m, len(world.devices))
        self._devices["parts_missing"] = np.bincount(device, minlength=len(world.devices))
        self._parts = parts = np.empty(len(ap), _PART)
        parts["device"], parts["ap"], parts["load"] = device, ap, share * world.devices.demand[device]
        bounds = np.searchsorted(ap, np.arange(len(world.aps) + 1))
        self._aps["first_part"], self._aps["end_part"] = bounds[:-1], bounds[1:]


def _copy(records: np.ndarray) -> np.ndarray:
    """As bytes, since numpy is slow to copy field by field."""
    return records.view(np.uint8).copy().view(records.dtype)


@kernel
def _switch_on_in_turn(
    times_s: np.ndarray,
    coming_on: np.ndarray,
    aps: np.ndarray,
    devices: np.ndarray,
    parts: np.ndarray,
    roamers: np.ndarray,
    in_range: np.ndarray,
    links: np.ndarray,
) -> int:
    """Fills `links` and returns their count. A row of `coming_on` is an instant's number and an AP."""
    candidates, count, row = np.empty(len(aps), np.int64), wide(0), 0
    for instant in range(len(times_s)):
        first = count
        while row < len(coming_on) and coming_on[row, 0] == instant:
            count = _take_assigned(coming_on[row, 1], aps, devices, parts, links, count)
            row += 1
        count = _take_roamers(aps, devices, roamers, in_range, candidates, links, count)
        for link in range(first, count):
            links[link].time_s = times_s[instant]
    return count


@inner
def _take_assigned(
    ap: int, aps: np.ndarray, devices: np.ndarray, parts: np.ndarray, links: np.ndarray, count: int
) -> int:
    aps[ap].serves = aps[ap].gained_room = True
    for part in range(aps[ap].first_part, aps[ap].end_part):
        device = devices[parts[part].device]
        aps[ap].room -= parts[part].load
        device.parts_missing -= 1
        if not device.parts_missing:
            if device.online:
                aps[device.roaming_on].room += device.demand
                aps[device.roaming_on].gained_room = True
                device.roaming_on = NO_AP
            count = _connect(links, count, devices, parts[part].device, ap, device.assigned_link_m)
    return count


@inner
def _take_roamers(
    aps: np.ndarray,
    devices: np.ndarray,
    roamers: np.ndarray,
    in_range: np.ndarray,
    candidates: np.ndarray,
    links: np.ndarray,
    count: int,
) -> int:
    """Whoever is offline did not fit anywhere before, so only APs that gained room need a look."""
    found = 0
    for ap in range(len(aps)):
        if aps[ap].gained_room:
            candidates[found], aps[ap].gained_room = ap, False
            found += 1
    for roamer in roamers:
        if not devices[roamer].online:
            host, link_m = _nearest_with_room(aps, candidates[:found], devices, roamer, in_range)
            if host != NO_AP:
                aps[host].room -= devices[roamer].demand
                devices[roamer].roaming_on = host
                count = _connect(links, count, devices, roamer, host, link_m)
    return count


@inner
def _nearest_with_room(
    aps: np.ndarray, candidates: np.ndarray, devices: np.ndarray, roamer: int, in_range: np.ndarray
) -> tuple[int, float]:
    device, host, nearest_m = devices[roamer], NO_AP, math.inf
    for ap in candidates:
        if in_range[ap, roamer >> 3] >> (roamer & 7) & 1 and device.demand <= aps[ap].room:
            link_m = math.sqrt((aps[ap].x_m - device.x_m) ** 2 + (aps[ap].y_m - device.y_m) ** 2)
            if link_m < nearest_m - 1e-9:  # rounding must not break a tie, which goes to the first AP
                host, nearest_m = ap, link_m
    return host, nearest_m


@inner
def _connect(links: np.ndarray, count: int, devices: np.ndarray, device: int, ap: int, link_m: float) -> int:
    link = links[count]
    link.device, link.ap, link.link_m, link.was_online = device, ap, link_m, devices[device].online
    link.weight, devices[device].online = devices[device].weight, True
    return count + 1
