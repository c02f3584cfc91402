"""How devices attach and roam as APs come on."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from planning.support.jit import inner, kernel
from twin.model.world import World
from twin.physics.radio import CAPACITY_SLACK, SLACK_M

Assignment = Mapping[int, Mapping[int, float]]  # device -> AP -> share of its demand

MOVE = np.dtype([("device", int), ("ap", int), ("link_m", float), ("was_online", bool)], align=True)
_DEVICE = np.dtype(
    [
        *[(name, float) for name in ("x_m", "y_m", "demand")],
        ("home_link_m", float),  # to its assigned APs, by their shares
        ("parts_missing", int),
        ("roamed_to", int),
        ("online", bool),
    ],
    align=True,
)
_AP = np.dtype(
    [("x_m", float), ("y_m", float), ("room", float), ("live", bool), ("roomier", bool)], align=True
)
_PART = np.dtype([("device", int), ("ap", int), ("load", float)], align=True)


class Coverage:
    """The network's state. Without an assignment, devices always roam."""

    def __init__(self, world: World, assignment: Assignment) -> None:
        self.world = world
        self._devices, self._aps = np.zeros(len(world.devices), _DEVICE), np.zeros(len(world.aps), _AP)
        self._devices["x_m"], self._devices["y_m"] = world.devices.xy_m.T
        self._aps["x_m"], self._aps["y_m"] = world.aps.xy_m.T
        self._devices["demand"], self._aps["room"] = (
            world.devices.demand,
            world.aps.capacity * (1 + CAPACITY_SLACK),
        )
        self.online, self.live, self.room = self._devices["online"], self._aps["live"], self._aps["room"]
        roaming = world.radio.roaming or not assignment
        self._roamers = np.argsort(-world.devices.weight, kind="stable")[: None if roaming else 0]
        self._moves = np.empty(len(world.devices), MOVE)
        self._assign(assignment)

    def switch_on(self, aps: Iterable[int]) -> np.ndarray:
        """Brings on the APs of one instant, and tells who moved, as records of MOVE."""
        count = _switch_on(
            np.array(sorted(aps), int),
            self._aps,
            self._devices,
            self._parts,
            self._first_part,
            self._roamers,
            self.world.radio.range_m + SLACK_M,
            self._moves,
        )
        return self._moves[:count].copy()

    def free_capacity(self) -> np.ndarray:
        """What a new assignment may use: all that no online device is on."""
        return np.maximum(0.0, self.room + self._waiting_load() - CAPACITY_SLACK * self.world.aps.capacity)

    def reassign(self, assignment: Assignment) -> np.ndarray:
        """A new assignment of offline devices. Those that are online stay where they are."""
        self.room += self._waiting_load()
        self._assign(assignment)
        return self.switch_on(np.flatnonzero(self.live).tolist())

    def _waiting_load(self) -> np.ndarray:
        """What live APs hold for split devices that still lack a part."""
        parts = self._parts
        waits = self.live[parts["ap"]] & (self._devices["parts_missing"][parts["device"]] > 0)
        return np.bincount(parts["ap"], parts["load"] * waits, len(self.live))

    def _assign(self, assignment: Assignment) -> None:
        self.assignment, world = assignment, self.world
        device = np.repeat(np.fromiter(assignment, int), [len(shares) for shares in assignment.values()])
        ap = np.array([ap for shares in assignment.values() for ap in shares], int)
        share = np.array([share for shares in assignment.values() for share in shares.values()])
        link_m = np.hypot(*(world.devices.xy_m[device] - world.aps.xy_m[ap]).T)
        self._devices["home_link_m"] = np.bincount(device, share * link_m, len(world.devices))
        self._devices["parts_missing"] = np.bincount(device, minlength=len(world.devices))
        parts = np.empty(len(ap), _PART)
        parts["device"], parts["ap"], parts["load"] = device, ap, share * world.devices.demand[device]
        self._parts = parts[np.lexsort((device, ap))]
        self._first_part = np.searchsorted(self._parts["ap"], np.arange(len(world.aps) + 1))


@kernel
def _switch_on(
    coming_on: np.ndarray,
    aps: np.ndarray,
    devices: np.ndarray,
    parts: np.ndarray,
    first_part: np.ndarray,
    roamers: np.ndarray,
    range_m: float,
    moves: np.ndarray,
) -> int:
    count = 0
    for ap in coming_on:
        aps[ap].live = aps[ap].roomier = True
        for part in range(first_part[ap], first_part[ap + 1]):
            device = devices[parts[part].device]
            aps[ap].room -= parts[part].load
            device.parts_missing -= 1
            if not device.parts_missing:
                if device.online:
                    aps[device.roamed_to].room += device.demand
                    aps[device.roamed_to].roomier = True
                count = _note(moves, count, devices, parts[part].device, ap, device.home_link_m)

    # Whoever is offline did not fit anywhere before, so only APs that gained room need a look.
    roomier, found = np.empty(len(aps), np.int64), 0
    for ap in range(len(aps)):
        roomier[found], found, aps[ap].roomier = ap, found + aps[ap].roomier, False
    for roamer in roamers:
        if not devices[roamer].online:
            host, link_m = _nearest_room(aps, roomier[:found], devices, roamer, range_m)
            if host >= 0:
                aps[host].room -= devices[roamer].demand
                devices[roamer].roamed_to = host
                count = _note(moves, count, devices, roamer, host, link_m)
    return count


@inner
def _nearest_room(
    aps: np.ndarray, candidates: np.ndarray, devices: np.ndarray, roamer: int, range_m: float
) -> tuple[int, float]:
    device, host, nearest_m = devices[roamer], -1, math.inf
    for ap in candidates:
        if device.demand <= aps[ap].room:
            link_m = math.sqrt((aps[ap].x_m - device.x_m) ** 2 + (aps[ap].y_m - device.y_m) ** 2)
            # Rounding must not break a tie, which goes to the first AP.
            if link_m <= range_m and link_m < nearest_m - 1e-9:
                host, nearest_m = ap, link_m
    return host, nearest_m


@inner
def _note(moves: np.ndarray, count: int, devices: np.ndarray, device: int, ap: int, link_m: float) -> int:
    move = moves[count]
    move.device, move.ap, move.link_m, move.was_online = device, ap, link_m, devices[device].online
    devices[device].online = True
    return count + 1
