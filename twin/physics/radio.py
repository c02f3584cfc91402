"""Which devices can hear which APs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from twin.model.world import World

# So that a device placed exactly at the range, or exactly filling an AP, is not lost to rounding.
SLACK_M = 1e-6
CAPACITY_SLACK = 1e-9  # relative


class Links(NamedTuple):
    """Pairs in range, sorted by device and then by AP."""

    device: np.ndarray
    ap: np.ndarray
    length_m: np.ndarray


def links(world: World, devices: np.ndarray, aps: np.ndarray) -> Links:
    """Links among these devices and APs, which are numbered by their place in the two arguments."""
    device_xy_m, ap_xy_m = world.devices.xy_m[devices], world.aps.xy_m[aps]
    if math.isinf(world.radio.range_m):
        device, ap = np.indices((len(devices), len(aps))).reshape(2, -1)
        return Links(device, ap, np.hypot(*(device_xy_m[device] - ap_xy_m[ap]).T))
    pairs = KDTree(device_xy_m).sparse_distance_matrix(
        KDTree(ap_xy_m), world.radio.range_m + SLACK_M, output_type="ndarray"
    )
    order = np.argsort(pairs["i"] * len(aps) + pairs["j"])
    return Links(pairs["i"][order], pairs["j"][order], pairs["v"][order])


def in_range(world: World, device: int) -> np.ndarray:
    """For each AP, whether this device can hear it."""
    return np.hypot(*(world.aps.xy_m - world.devices.xy_m[device]).T) <= world.radio.range_m + SLACK_M
