"""How devices attach and roam as APs come on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from planning.support.jit import kernel
from twin.world.model import World
from twin.world.radio import CAPACITY_SLACK, SLACK_M

Assignment = Mapping[int, Mapping[int, float]]  # device -> AP -> share of its demand


class Attachment(NamedTuple):
    device: int
    ap: int
    link_m: float
    was_online: bool


class Coverage:
    """The network's state. Without an assignment, devices always roam."""

    def __init__(self, world: World, assignment: Assignment) -> None:
        self.world = world
        self.roaming = world.radio.roaming or not assignment
        self.live = np.zeros(len(world.aps), bool)
        self.online = np.zeros(len(world.devices), bool)
        self.room = world.aps.capacity * (1 + CAPACITY_SLACK)
        self.assignment = assignment
        self._roamed_to = np.full(len(world.devices), -1)
        self._roaming_order = np.argsort(-world.devices.weight, kind="stable")
        self._parts_missing = {device: len(shares) for device, shares in assignment.items()}
        self._assigned: dict[int, list[int]] = defaultdict(list)
        for device in sorted(assignment):
            for ap in assignment[device]:
                self._assigned[ap].append(device)

    def switch_on(self, aps: Iterable[int]) -> list[Attachment]:
        """Brings on the APs of one instant, and tells who moved."""
        roomier = set(aps)
        attachments = []
        for ap in sorted(roomier):
            self.live[ap] = True
            for device in self._assigned[ap]:
                self.room[ap] -= self.assignment[device][ap] * self.world.devices.demand[device]
                self._parts_missing[device] -= 1
                if not self._parts_missing[device]:
                    attachments.append(self._move_home(device, ap, roomier))
        if self.roaming:
            attachments += self._roam(roomier)
        return attachments

    def _move_home(self, device: int, ap: int, roomier: set[int]) -> Attachment:
        was_online = bool(self.online[device])
        if was_online:
            left = int(self._roamed_to[device])
            self.room[left] += self.world.devices.demand[device]
            roomier.add(left)
        self.online[device] = True
        link_m = sum(share * self._link_m(device, part) for part, share in self.assignment[device].items())
        return Attachment(device, ap, link_m, was_online)

    def _roam(self, roomier: set[int]) -> list[Attachment]:
        """Whoever is offline did not fit anywhere before, so only APs that gained room need a look."""
        devices = self.world.devices
        offline = self._roaming_order[~self.online[self._roaming_order]]
        hosts = _take_nearest_room(
            offline,
            devices.xy_m,
            devices.demand,
            np.array(sorted(roomier), np.int64),
            self.world.aps.xy_m,
            self.room,
            self.world.radio.range_m + SLACK_M,
        )
        roamed, hosts = offline[hosts >= 0], hosts[hosts >= 0]
        self.online[roamed] = True
        self._roamed_to[roamed] = hosts
        return [
            Attachment(device, ap, self._link_m(device, ap), False)
            for device, ap in zip(roamed.tolist(), hosts.tolist(), strict=True)
        ]

    def _link_m(self, device: int, ap: int) -> float:
        return math.dist(self.world.devices.points[device], self.world.aps.points[ap])


@kernel
def _take_nearest_room(
    devices: np.ndarray,
    device_xy_m: np.ndarray,
    demand: np.ndarray,
    aps: np.ndarray,
    ap_xy_m: np.ndarray,
    room: np.ndarray,
    range_m: float,
) -> np.ndarray:
    """Each device in turn takes room on its nearest AP. Returns those APs, with -1 for none."""
    hosts = np.empty_like(devices)
    for turn, device in enumerate(devices):
        host, nearest_m = -1, math.inf
        for ap in aps:
            if demand[device] <= room[ap]:
                east_m = ap_xy_m[ap, 0] - device_xy_m[device, 0]
                north_m = ap_xy_m[ap, 1] - device_xy_m[device, 1]
                link_m = math.sqrt(east_m**2 + north_m**2)
                # Rounding must not break a tie, which goes to the first AP.
                if link_m <= range_m and link_m < nearest_m - 1e-9:
                    host, nearest_m = ap, link_m
        hosts[turn] = host
        if host >= 0:
            room[host] -= demand[device]
    return hosts
