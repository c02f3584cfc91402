"""The ground under a flight, and the UAV's height over it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.missions.flights import Flight
from twin.model.terrain import Terrain
from twin.physics.terrain.ground import ALONG, HEIGHT, samples_along


class Profile(NamedTuple):
    """Points along a flight, from its first move away from the depot to its last."""

    along_m: np.ndarray
    xy_m: np.ndarray
    z_m: np.ndarray
    ground_m: np.ndarray

    @property
    def above_ground_m(self) -> np.ndarray:
        return self.z_m - self.ground_m


def profile_of(flight: Flight, terrain: Terrain | None) -> Profile:
    """Over terrain there is a point wherever the way enters a cell, so that no ridge is missed."""
    xyz_m = flight.xyz_m
    parts, along_m = [], 0.0
    for start, end in pairwise(xyz_m):
        if (length_m := float(np.hypot(*(end - start)[:2]))) > 1e-6:
            at_m, ground_m = np.array([0, length_m]), np.zeros(2)
            if terrain:
                at_m, ground_m = samples_along(terrain.ground, np.array([start[:2], end[:2]])).T[
                    [ALONG, HEIGHT]
                ]
            parts.append(
                np.column_stack([along_m + at_m, start + np.outer(at_m / length_m, end - start), ground_m])
            )
            along_m += length_m
    table = np.vstack(parts) if parts else np.array([[0, *xyz_m[xyz_m[:, 2].argmax()], xyz_m[0, 2]]])
    return Profile(table[:, 0], table[:, 1:3], table[:, 3], table[:, 4])
