"""The height of the ground, on the grid of the raster that it came from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Ground(NamedTuple):
    """Resampling would round off ridges, so the cells stay as they are, and a lattice leads to them."""

    heights_m: np.ndarray  # (rows, columns), above the sea at each cell's centre
    cells: np.ndarray  # (north, east, 2): the row and the column, with fractions, at each node of the lattice
    west_m: float  # of the lattice's first node
    south_m: float
    step_m: float


@dataclass(frozen=True, eq=False)
class Terrain:
    ground: Ground
    clearance_m: float
    filled: np.ndarray  # (rows, columns) of bool: the voids, whose heights come from their neighbours
