"""With backhaul: the APs that matter to a search, and the relays that a given choice of APs needs."""

import math

import numpy as np

from planning.restoration import Backhaul
from planning.selection import cheapest_relays
from planning.support.mesh import Mesh
from planning.support.text import counted
from twin.model.observation import Observation
from twin.model.plan import Assignment, assigned_parts, shares
from twin.model.world import World

# A share of the dearest reactivation. Among relays of equal cost, it makes the search take the fewest.
_COST_OF_A_VISIT = 1e-6


def mesh_to_search(mesh: Mesh, state: Observation, heard: np.ndarray) -> tuple[np.ndarray, Backhaul]:
    """The APs that a device may use or that may relay for one, and the backhaul among them.

    What serves already counts as the outside, so its neighbours are gateways.
    """
    serves, joinable = mesh.joined(state.ap_on), mesh.joined(~state.ap_dead)
    gateway = mesh.gateway | serves | mesh.beside(serves)
    links = mesh.links[joinable[mesh.links].all(axis=1) & ~gateway[mesh.links].all(axis=1)]
    while True:
        ways_on = np.bincount(links.ravel(), minlength=len(heard)) + gateway
        kept = joinable & (heard | (ways_on > 1))
        if (is_used := kept[links].all(axis=1)).all():
            return np.flatnonzero(kept), Backhaul(gateway[kept], (np.cumsum(kept) - 1)[links])
        links = links[is_used]


def with_relays(
    mesh: Mesh, world: World, state: Observation, assignment: Assignment, usable: np.ndarray, solver: str
) -> tuple[np.ndarray, Assignment, str]:
    """The APs to visit with their relays, the assignment and a note. Past `selection.p`, light APs go."""
    device, ap, share = assigned_parts(world, assignment)
    weight = np.bincount(ap, share * world.devices.weight[device], len(usable))
    needed = np.bincount(ap, minlength=len(usable)) > 0
    on = state.ap_counted_on
    wh = world.aps.reactivation_wh
    cost = np.where(usable, wh + _COST_OF_A_VISIT * (wh.max(initial=0) or 1.0), math.inf)
    relays, is_proved = cheapest_relays(mesh, np.where(on | needed, 0.0, cost), needed, solver)
    visits, allowed = (needed | relays) & ~on, state.aps_allowed(world)
    if allowed is not None and visits.sum() > allowed:
        visits, is_proved = _within_limit(mesh, on, usable, weight, allowed), False
        serves, index = mesh.joined(on | visits), world.aps.index
        assignment = {
            name: aps for name, aps in assignment.items() if all(serves[index[ap]] for ap in shares(aps))
        }
    proof = "proved the cheapest" if is_proved else "not proved the cheapest"
    return (
        np.flatnonzero(visits),
        assignment,
        f"Relays: {counted(int((visits & ~needed).sum()), 'more AP')}, {proof}.",
    )


def _within_limit(
    mesh: Mesh, on: np.ndarray, usable: np.ndarray, weight: np.ndarray, allowed: int
) -> np.ndarray:
    """Adds the AP with the most weight for the visits of its chain, for as long as any fits."""
    visits = np.zeros(len(on), bool)
    while True:
        total, parent = mesh.chains(np.where(on | visits, 0.0, np.where(usable, 1.0, math.inf)))
        fits = (weight > 0) & (total > 0.5) & (total < allowed - visits.sum() + 0.5)
        if not fits.any():
            return visits
        ap = int(np.divide(weight, total, out=np.zeros(len(on)), where=fits).argmax())
        while ap != mesh.outside:
            visits[ap], ap = not on[ap], parent[ap]
