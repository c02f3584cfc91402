"""The rule for backhaul: an AP serves once a chain of APs that are on joins it to a gateway that is on."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from planning.support.mesh import Mesh
from twin.model.observation import NO_AP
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
        self._serves = np.zeros(len(world.aps), bool)

    def switch_on(self, aps: Iterable[int]) -> dict[int, int]:
        """The APs that begin to serve, from the gateways on, each with its uplink's AP or NO_AP."""
        waiting = sorted(ap for ap in set(aps) if not self.on[ap])
        for ap in waiting:
            self.on[ap] = True
        if not (mesh := self._mesh):
            return dict.fromkeys(waiting, NO_AP)
        joined = {}
        for ap in waiting:  # the list grows as neighbours are joined
            if self._serves[ap]:
                continue
            others = mesh.neighbours(ap)
            if mesh.gateway[ap] or self._serves[others].any():
                joined[ap] = NO_AP if mesh.gateway[ap] else others.item(self._serves[others].argmax())
                self._serves[ap] = True
                waiting += others[self.on[others] & ~self._serves[others]].tolist()
        return joined


def weight_behind(world: World, on: np.ndarray, stops: Iterable[int], weight: np.ndarray) -> np.ndarray:
    """Each AP's own weight, and that of the APs for which it relays on the chains with the fewest `stops`."""
    if not (mesh := mesh_of(world)):
        return weight
    cost = np.full(len(on), math.inf)
    cost[list(stops)], cost[on] = 1.0, 0.0
    return mesh.behind(mesh.chains(cost), weight)
