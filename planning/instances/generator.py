"""Instances in the units of Kessentini, Taktak and Chaari (2025), clustered as theirs are or spread out."""

from typing import NamedTuple

import numpy as np

from planning.support.errors import InputError, check_choice

MAX_POINTS = 1_000_000
AP_CAPACITY = 1000.0
DEPOTS = {"peripheral": (-250, -250), "central": (0, 0)}
LAYOUTS = ("clustered", "dispersed", "mixed")

_HALF_WIDTH = (100.0, 200.0)
_DEVICE_SPREAD = 20.0
_AP_SPREAD = 10.0
_REACTIVATION = (1.0, 30.0)
_LOAD_SHARE = (0.45, 0.5)


class Instance(NamedTuple):
    device_xy: np.ndarray  # (devices, 2)
    demand: np.ndarray  # (devices,)
    ap_xy: np.ndarray  # (aps, 2)
    capacity: np.ndarray  # (aps,)
    reactivation: np.ndarray  # (aps,)


class Size(NamedTuple):
    devices: int
    aps: int
    clusters: int
    tightness: float


PAPER_SIZES = (
    *(Size(n, m, 5, 0.85) for n, m in [(100, 20), (200, 34), (400, 36), (600, 38), (800, 40)]),
    *(Size(500, 20, clusters, 0.90) for clusters in range(2, 7)),
    *(Size(n, m, m, 0.92) for n, m in [(200, 12), (300, 13), (400, 14), (500, 15), (600, 16)]),
    *(Size(n, m, 3, 0.88) for n, m in [(1500, 20), (2000, 20), (2500, 34), (3000, 36), (3500, 38)]),
)


def generate(devices: int, aps: int, clusters: int, seed: int, layout: str = "clustered") -> Instance:
    """A random town. In every layout the devices ask for just under half of the capacity.

    `dispersed` spreads everything evenly over the square in which clusters lie, and ignores `clusters`.
    `mixed` is the clustered instance with the later half of its devices and of its APs spread like that.
    """
    check_choice("layout", layout, LAYOUTS)
    clusters = 1 if layout == "dispersed" else clusters
    _check(devices, aps, clusters, seed)
    rng = np.random.default_rng(seed)
    half_width = rng.uniform(*_HALF_WIDTH)
    instance = _clustered(devices, aps, clusters, half_width, rng)
    if layout != "clustered":
        for xy in (instance.device_xy, instance.ap_xy):
            staying = max(clusters, (len(xy) + 1) // 2) if layout == "mixed" else 0
            xy[staying:] = rng.uniform(-half_width, half_width, (len(xy) - staying, 2))
    return instance


def _clustered(
    devices: int, aps: int, clusters: int, half_width: float, rng: np.random.Generator
) -> Instance:
    """Device i and AP i lie in cluster i mod `clusters`; a cluster asks for just under half its capacity."""
    centres = rng.uniform(-half_width, half_width, (clusters, 2))
    device_cluster, ap_cluster = np.arange(devices) % clusters, np.arange(aps) % clusters
    capacity_per_device = AP_CAPACITY * np.bincount(ap_cluster) / np.bincount(device_cluster)
    return Instance(
        device_xy=centres[device_cluster] + rng.uniform(-_DEVICE_SPREAD, _DEVICE_SPREAD, (devices, 2)),
        demand=rng.uniform(*_LOAD_SHARE, devices) * capacity_per_device[device_cluster],
        ap_xy=centres[ap_cluster] + rng.uniform(-_AP_SPREAD, _AP_SPREAD, (aps, 2)),
        capacity=np.full(aps, AP_CAPACITY),
        reactivation=rng.uniform(*_REACTIVATION, aps),
    )


def _check(devices: int, aps: int, clusters: int, seed: int) -> None:
    for name, count in {"devices": devices, "aps": aps, "clusters": clusters}.items():
        if not 1 <= count <= MAX_POINTS:
            raise InputError(f"{name} is {count}. Give a number from 1 to {MAX_POINTS:,}.")
    if clusters > min(devices, aps):
        raise InputError(
            f"{clusters} clusters need a device and an AP each, but devices is {devices} and aps is {aps}. "
            f"Set clusters to {min(devices, aps)} or less."
        )
    if seed < 0:
        raise InputError(f"seed is {seed}. Give a whole number of 0 or more.")
