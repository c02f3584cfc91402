"""Which device can use which AP, and how much an AP holds."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from twin.model.world import Aps, Devices, World

# So that a device placed exactly at the range, or exactly filling an AP, is not lost to rounding.
SLACK_M = 1e-6
CAPACITY_SLACK = 1e-9  # relative


def in_range(range_m: float, length_m: Any) -> Any:
    """The radio rule: a link holds within a disc. `length_m` is a number or an array."""
    return length_m <= range_m + SLACK_M


def usable_capacity(world: World, free: np.ndarray | None = None) -> np.ndarray:
    """The most load that each AP takes, in all or where only `free` is left of its capacity."""
    return (world.aps.capacity if free is None else free) + CAPACITY_SLACK * world.aps.capacity


class LinkTable:
    """One bit for each AP and device, so that it takes 125 MB at the most, whatever the range."""

    def __init__(self, aps: Aps, devices: Devices, range_m: float) -> None:
        self._aps, self._devices = aps, devices
        self.bits = np.full((len(aps), (len(devices) + 7) // 8), 255, np.uint8)
        if range_m < math.inf:
            east_m, north_m = np.ascontiguousarray(devices.xy_m.T)
            for ap, (x_m, y_m) in enumerate(aps.points):
                linked = in_range(range_m, np.sqrt((east_m - x_m) ** 2 + (north_m - y_m) ** 2))
                self.bits[ap] = np.packbits(linked, bitorder="little")

    def aps_of(self, devices: np.ndarray) -> np.ndarray:
        """For each AP, whether any of these devices can use it."""
        return (self.bits[:, devices >> 3] & (1 << (devices & 7)).astype(np.uint8)).any(axis=1)

    def devices_of(self, aps: np.ndarray) -> np.ndarray:
        """For each device, whether it can use any of these APs."""
        return self._unpacked(np.bitwise_or.reduce(self.bits[aps], axis=0))

    def pairs(self, devices: np.ndarray, aps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The device, AP and length of each link among these, numbered by their place in the arguments.

        They are sorted by device and then by AP.
        """
        linked = [np.flatnonzero(self._unpacked(self.bits[ap])[devices]) for ap in aps.tolist()]
        device = np.concatenate([np.empty(0, int), *linked])
        order = np.argsort(device, kind="stable")
        device, ap = device[order], np.repeat(np.arange(len(aps)), [len(each) for each in linked])[order]
        east_m, north_m = (self._devices.xy_m[devices[device]] - self._aps.xy_m[aps[ap]]).T
        return device, ap, np.sqrt(east_m**2 + north_m**2)

    def _unpacked(self, row: np.ndarray) -> np.ndarray:
        return np.unpackbits(row, count=len(self._devices), bitorder="little").view(bool)


_kept_table = lru_cache(2)(LinkTable)


def link_table(world: World) -> LinkTable:
    """Computed once for a world's APs and devices."""
    return _kept_table(world.aps, world.devices, world.radio.range_m)


def nearest_link_m(world: World, aps: np.ndarray) -> np.ndarray:
    """Each device's distance to the nearest of these APs; inf where that is out of range.

    It needs no link table, so it also serves lists that are too long to plan for.
    """
    nearest_m, _ = KDTree(world.aps.xy_m[aps]).query(world.devices.xy_m)
    return np.where(in_range(world.radio.range_m, nearest_m), nearest_m, math.inf)
