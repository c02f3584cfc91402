"""The cheapest relays that join given APs to a gateway: a Steiner tree with costs on its nodes.

Every set of APs that cuts a needed one off from the outside must hold a relay. The exact model starts with a
few such sets, and gets more for as long as its answer leaves some AP cut off.
"""

import math

import numpy as np

from planning.mip import Model, solve
from planning.support.mesh import Mesh

_MOST_ROUNDS, _MOST_NODES = 60, 500


def cheapest_relays(mesh: Mesh, cost: np.ndarray, needed: np.ndarray, solver: str) -> tuple[np.ndarray, bool]:
    """Marks the relays, and tells whether none are proved to be cheaper.

    `cost` is 0 for an AP that is on or `needed`, and inf for one that cannot be used. Each needed AP must
    have some chain.
    """
    free = cost == 0
    best = _completed(mesh, cost, needed, free)
    if np.array_equal(best, free):
        return best & ~free, True
    candidates = np.flatnonzero(~free & (cost < math.inf))
    model, variable, chosen = Model(), np.zeros(len(cost), int), free
    variable[candidates] = model.add_variables(cost[candidates] / cost[candidates].max())
    for _ in range(_MOST_ROUNDS):
        cuts = _cuts(mesh, cost < math.inf, needed, chosen)
        rows = np.repeat(np.arange(len(cuts)), [len(cut) for cut in cuts])
        model.add_rows(len(cuts), (rows, variable[np.concatenate(cuts)], 1), lower=1)
        solution = solve(model, solver, gap=0, node_limit=_MOST_NODES)
        if solution.values is None:
            break
        chosen = free.copy()
        chosen[candidates] = solution.values > 0
        best = min(best, _completed(mesh, cost, needed, chosen), key=lambda each: cost[each].sum())
        if cost[best].sum() <= cost[chosen].sum() * (1 + 1e-12):
            return best & ~free, solution.status == "optimal"
    return best & ~free, False


def _completed(mesh: Mesh, cost: np.ndarray, needed: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """With the cheapest chain of each AP that is still cut off, and without the relays that none uses."""
    chains = mesh.chains(np.where(chosen, 0.0, cost))
    return (cost == 0) | (mesh.behind(chains, needed.astype(float)) > 0)


def _cuts(mesh: Mesh, usable: np.ndarray, needed: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """Rings of APs that are not chosen, ever wider round each island that holds a needed AP."""
    cuts, cut_off = [], needed & ~mesh.joined(chosen)
    while cut_off.any():
        inside = _grown(mesh, np.arange(len(chosen)) == cut_off.argmax(), chosen)
        cut_off &= ~inside
        while not (inside & mesh.gateway).any():
            ring = mesh.beside(inside) & usable & ~inside
            beyond = mesh.joined(usable & ~inside & ~ring)
            ring &= mesh.gateway | mesh.beside(beyond)  # the others lead nowhere but into the ring
            cuts.append(np.flatnonzero(ring))
            inside = _grown(mesh, ring | inside, usable & (chosen | ~beyond))
    return cuts


def _grown(mesh: Mesh, inside: np.ndarray, through: np.ndarray) -> np.ndarray:
    while (more := mesh.beside(inside) & through & ~inside).any():
        inside = inside | more
    return inside
