"""The rule for backhaul: an AP serves once a chain of APs that are on joins it to a gateway that is on."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from planning.support.mesh import Mesh
from twin.model.state import NO_AP
from twin.model.world import Backhaul, World


def mesh_of(world: World) -> Mesh | None:
    return _mesh(world.backhaul) if world.backhaul else None


@lru_cache(4)
def _mesh(backhaul: Backhaul) -> Mesh:
    return Mesh(backhaul.gateway, backhaul.links)


def serving(world: World, on: np.ndarray) -> np.ndarray:
    """Marks the APs that serve while those marked are on. Without backhaul, that is all of them."""
    return mesh.joined(on) if (mesh := mesh_of(world)) else on


class Uplinks:
    """The same rule as APs come on one by one. All are off at first."""

    def __init__(self, world: World) -> None:
        self._mesh = mesh_of(world)
        self.on = np.zeros(len(world.aps), bool)
        self._by_way_of = dict.fromkeys(
            np.flatnonzero(self._mesh.gateway).tolist() if self._mesh else (), NO_AP
        )

    def switch_on(self, aps: Iterable[int]) -> dict[int, int]:
        """The APs that begin to serve, outwards. Each has the neighbour that joins it, or NO_AP."""
        aps = sorted(ap for ap in set(aps) if not self.on[ap])
        self.on[aps] = True
        if not self._mesh:
            return dict.fromkeys(aps, NO_AP)
        joined = [ap for ap in aps if ap in self._by_way_of]
        for ap in joined:  # which grows meanwhile
            for other in self._mesh.neighbours(ap).tolist():
                if other not in self._by_way_of:
                    self._by_way_of[other] = ap
                    joined += [other] * self.on.item(other)
        return {ap: self._by_way_of[ap] for ap in joined}


def weight_behind(world: World, on: np.ndarray, stops: Iterable[int], weight: np.ndarray) -> np.ndarray:
    """Each AP's own weight, and that of the APs for which it relays on the chains with the fewest `stops`."""
    if not (mesh := mesh_of(world)):
        return weight
    cost = np.full(len(on), math.inf)
    cost[list(stops)], cost[on] = 1.0, 0.0
    return mesh.behind(mesh.chains(cost), weight)
