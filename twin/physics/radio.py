"""Which device can use which AP, and how much an AP holds."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from twin.model.observation import NO_AP
from twin.model.world import Aps, Devices, RadioSettings, Terrain, World

# So that a device placed exactly at the range, or exactly filling an AP, is not lost to rounding.
SLACK_M = 1e-6
CAPACITY_SLACK = 1e-9  # relative
DEVICE_HEIGHT_M = 1.5
_SLACK_DB = 1e-6


def in_range(range_m: Any, length_m: Any) -> Any:
    """A link holds within a disc. Either argument is a number or an array."""
    return length_m <= range_m + SLACK_M


def usable_capacity(world: World, free: np.ndarray | None = None) -> np.ndarray:
    """The most load that each AP takes, in all or where only `free` is left of its capacity."""
    return (world.aps.capacity if free is None else free) + CAPACITY_SLACK * world.aps.capacity


def _devices_of_each(
    aps: Aps, devices: Devices, radio: RadioSettings, terrain: Terrain | None, which: np.ndarray
) -> Iterator[np.ndarray]:
    """The radio rule: for each of these APs, the devices that can use it. `terrain` casts the shadows."""
    if survey := radio.survey:
        ends = np.searchsorted(survey.ap, np.arange(len(aps) + 1))
        yield from (survey.device[ends[ap] : ends[ap + 1]] for ap in which.tolist())
        return
    by_east = np.argsort(devices.xy_m[:, 0], kind="stable")
    east_m, north_m = np.ascontiguousarray(devices.xy_m[by_east].T)
    for ap in which.tolist():
        (x_m, y_m), range_m = aps.points[ap], aps.range_m.item(ap)
        if range_m == math.inf:
            yield by_east
            continue
        near = slice(*np.searchsorted(east_m, [x_m - range_m - 1, x_m + range_m + 1]))
        length_m = np.sqrt((east_m[near] - x_m) ** 2 + (north_m[near] - y_m) ** 2)
        linked, length_m = by_east[near][in_range(range_m, length_m)], length_m[in_range(range_m, length_m)]
        if terrain and (shadows := radio.shadows):
            from twin.physics.diffraction import excess_losses_db

            ends_m = aps.xy_m[ap], aps.height_m.item(ap), devices.xy_m[linked], DEVICE_HEIGHT_M
            loss_db = excess_losses_db(terrain.ground, *ends_m, shadows.frequency_mhz)
            margin_db = 10 * shadows.exponent * np.log10((range_m + SLACK_M) / np.maximum(length_m, 1e-9))
            linked = linked[loss_db <= margin_db + _SLACK_DB]
        yield linked


class LinkTable:
    """One bit for each AP and device, so that it takes 125 MB at the most, whatever the range."""

    def __init__(
        self, aps: Aps, devices: Devices, radio: RadioSettings, terrain: Terrain | None, has_relays: bool
    ) -> None:
        self._aps, self._devices = aps, devices
        self.bits = np.full((len(aps), (len(devices) + 7) // 8), 255, np.uint8)
        limited = np.flatnonzero((aps.range_m < math.inf) | bool(radio.survey))
        for ap, linked in zip(limited, _devices_of_each(aps, devices, radio, terrain, limited), strict=True):
            row = np.zeros(len(devices), bool)
            row[linked] = True
            self.bits[ap] = np.packbits(row, bitorder="little")
        if has_relays:  # an AP of capacity 0 only relays, so even a device with no demand cannot use it
            self.bits[aps.capacity == 0] &= np.packbits(devices.demand > 0, bitorder="little")

    def holds(self, device: int, ap: int) -> bool:
        return bool(self.bits.item(ap, device >> 3) >> (device & 7) & 1)

    def aps_of(self, devices: np.ndarray) -> np.ndarray:
        """For each AP, whether any of these devices can use it."""
        return (self.bits[:, devices >> 3] & (1 << (devices & 7)).astype(np.uint8)).any(axis=1)

    def devices_of(self, aps: np.ndarray) -> np.ndarray:
        """For each device, whether it can use any of these APs."""
        return self._unpacked(np.bitwise_or.reduce(self.bits[aps], axis=0))

    def first_of(self, aps: np.ndarray) -> np.ndarray:
        """For each device, the first of these APs that it can use, or NO_AP."""
        first, seen = np.full(len(self._devices), NO_AP), np.zeros(self.bits.shape[1], np.uint8)
        for ap in aps.tolist():
            first[self._unpacked(self.bits[ap] & ~seen)] = ap
            seen |= self.bits[ap]
        return first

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
    return _kept_table(world.aps, world.devices, world.radio, world.terrain, bool(world.backhaul))


def covered(world: World, aps: np.ndarray, *, shadows: bool = True) -> np.ndarray:
    """For each device, whether it can use any of the APs marked, also in lists too long to plan for."""
    radio, ranges_m, terrain = world.radio, world.aps.range_m[aps], world.terrain if shadows else None
    is_plain = not (radio.survey or (radio.shadows and terrain))
    if is_plain and len(ranges_m) and ranges_m.min() == ranges_m.max():
        return in_range(ranges_m[0], KDTree(world.aps.xy_m[aps]).query(world.devices.xy_m)[0])
    if shadows and has_link_table(world):
        return link_table(world).devices_of(aps)
    found = np.zeros(len(world.devices), bool)
    for linked in _devices_of_each(world.aps, world.devices, radio, terrain, np.flatnonzero(aps)):
        found[linked] = True
    return found


def has_link_table(world: World) -> bool:
    """False for lists that are far past the limits of planning, which only `twin.check` reads."""
    return len(world.aps) * len(world.devices) <= 2e9
