"""The rule for devices: how they attach to their assigned APs, and roam, as APs begin to serve."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from planning.support.jit import inner, kernel, record
from twin.model.log import Event, Kind, ap_row
from twin.model.observation import NO_AP, Observation
from twin.model.plan import Assignment, assigned_parts
from twin.model.world import World
from twin.physics.backhaul import Uplinks
from twin.physics.radio import CAPACITY_SLACK, link_table, usable_capacity

MOVE = record(device=int, ap=int, weight=float, link_m=float, was_online=bool)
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
_LATER_COLUMNS = Event(0.0, Kind.CONNECT)[Event._fields.index("distance_m") + 1 :]
_PART = record(device=int, ap=int, load=float)


class Coverage:
    """Which device is on which AP. The APs that are on in `state` still have to be switched on."""

    def __init__(self, world: World, state: Observation, assignment: Assignment) -> None:
        self.world, self.ever_assigned = world, state.ever_assigned
        self._devices, self._aps = np.zeros(len(world.devices), _DEVICE), np.zeros(len(world.aps), _AP)
        self._devices["x_m"], self._devices["y_m"] = world.devices.xy_m.T
        self._aps["x_m"], self._aps["y_m"] = world.aps.xy_m.T
        self._devices["demand"], self._devices["weight"] = world.devices.demand, world.devices.weight
        self.online, self.roaming_on = self._devices["online"], self._devices["roaming_on"]
        self._uplinks = Uplinks(world)
        self.ap_on, self.serves, self.room = self._uplinks.on, self._aps["serves"], self._aps["room"]
        self.joined: dict[int, int] = {}  # the APs that last began to serve, each with the one that joins it
        self.online[:], self.roaming_on[:] = state.online, state.roaming_on
        self.room[:] = usable_capacity(world, state.free_capacity)
        self._links, self._moves = link_table(world).bits, np.empty(len(world.devices), MOVE)
        self._by_weight = np.argsort(-world.devices.weight, kind="stable")
        self._roamers = self._by_weight
        self._assign(assignment)

    def switch_on(self, aps: Iterable[int]) -> np.ndarray:
        """Brings on the APs of one instant, and tells who moved, as records of MOVE."""
        self.joined = self._uplinks.switch_on(aps)
        return self._serve(np.array(sorted(self.joined), int))

    def _serve(self, coming_on: np.ndarray) -> np.ndarray:
        count = _switch_on(
            coming_on, self._aps, self._devices, self._parts, self._roamers, self._links, self._moves
        )
        return self._moves[:count].copy()

    def rows(self, now_s: float, moves: np.ndarray) -> list[Event]:
        """For the log: the APs that have just been joined, and these moves.

        Most of a log is these rows, so they skip the slow constructor of `Event`.
        """
        world, joined, self.joined = self.world, self.joined, {}
        names = world.devices.ids
        ap_ids = world.aps.ids
        kinds = (Kind.CONNECT, Kind.HANDOVER)
        new_row = tuple.__new__
        rest = _LATER_COLUMNS
        uplinks = [
            ap_row(world, now_s, Kind.UPLINK, ap, detail="" if by_way_of == NO_AP else ap_ids[by_way_of])
            for ap, by_way_of in (joined.items() if world.backhaul else ())
        ]
        return uplinks + [
            new_row(Event, (now_s, kinds[was_online], names[device], ap_ids[ap], weight, link_m) + rest)  # noqa: RUF005
            for device, ap, weight, link_m, was_online in moves.tolist()
        ]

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
        return np.bincount(
            self._parts["ap"], self._devices["weight"][device] * ~self.online[device], len(self.ap_on)
        )

    def free_capacity(self) -> np.ndarray:
        """What a new assignment may use: all that no online device is on."""
        return np.maximum(0.0, self.room + self._reserved_load() - CAPACITY_SLACK * self.world.aps.capacity)

    def reassign(self, assignment: Assignment) -> np.ndarray:
        """A device that is online stays where it is, unless it roams and is assigned an AP."""
        self.room += self._reserved_load()
        self._assign(assignment)
        return self._serve(np.flatnonzero(self.serves))

    def _reserved_load(self) -> np.ndarray:
        """What the APs that serve hold for split devices that still lack a part."""
        parts = self._parts
        waits = self.serves[parts["ap"]] & (self._devices["parts_missing"][parts["device"]] > 0)
        return np.bincount(parts["ap"], parts["load"] * waits, len(self.ap_on))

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


@kernel
def _switch_on(
    coming_on: np.ndarray,
    aps: np.ndarray,
    devices: np.ndarray,
    parts: np.ndarray,
    roamers: np.ndarray,
    links: np.ndarray,
    moves: np.ndarray,
) -> int:
    count = 0
    for ap in coming_on:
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
                count = _connect(moves, count, devices, parts[part].device, ap, device.assigned_link_m)

    # Whoever is offline did not fit anywhere before, so only APs that gained room need a look.
    candidates, found = np.empty(len(aps), np.int64), 0
    for ap in range(len(aps)):
        if aps[ap].gained_room:
            candidates[found], aps[ap].gained_room = ap, False
            found += 1
    for roamer in roamers:
        if not devices[roamer].online:
            host, link_m = _nearest_with_room(aps, candidates[:found], devices, roamer, links)
            if host != NO_AP:
                aps[host].room -= devices[roamer].demand
                devices[roamer].roaming_on = host
                count = _connect(moves, count, devices, roamer, host, link_m)
    return count


@inner
def _nearest_with_room(
    aps: np.ndarray, candidates: np.ndarray, devices: np.ndarray, roamer: int, links: np.ndarray
) -> tuple[int, float]:
    device, host, nearest_m = devices[roamer], NO_AP, math.inf
    for ap in candidates:
        if links[ap, roamer >> 3] >> (roamer & 7) & 1 and device.demand <= aps[ap].room:
            link_m = math.sqrt((aps[ap].x_m - device.x_m) ** 2 + (aps[ap].y_m - device.y_m) ** 2)
            if link_m < nearest_m - 1e-9:  # rounding must not break a tie, which goes to the first AP
                host, nearest_m = ap, link_m
    return host, nearest_m


@inner
def _connect(moves: np.ndarray, count: int, devices: np.ndarray, device: int, ap: int, link_m: float) -> int:
    move = moves[count]
    move.device, move.ap, move.link_m, move.was_online = device, ap, link_m, devices[device].online
    move.weight, devices[device].online = devices[device].weight, True
    return count + 1
