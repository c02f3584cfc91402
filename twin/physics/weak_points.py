"""Single points of failure: the APs that devices cannot do without, even if all others are on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from planning.support.mesh import Mesh
from twin.model.world import World
from twin.physics.radio import link_table
from twin.physics.reach import usable_aps

_MOST_NAMED = 5


class WeakPoint(NamedTuple):
    ap: str
    weight: float  # of the devices that have no other AP, or no other chain
    people: float | None  # where weights count them


@lru_cache(2)
def single_points_of_failure(world: World) -> list[WeakPoint]:
    """The few on which the most weight depends. Limits of capacity are left out."""
    if not world.backhaul:
        return []
    usable, links = usable_aps(world), world.backhaul.links
    dominator = _dominators(Mesh(world.backhaul.gateway & usable, links[usable[links].all(axis=1)]))
    # In this order, the APs behind one follow it with no gap.
    tree = csr_array(
        (np.ones(usable.sum()), (dominator[:-1][usable], np.flatnonzero(usable))), (len(dominator),) * 2
    )
    order = depth_first_order(tree, len(usable), return_predecessors=False)
    rank = np.zeros(len(dominator), int)
    rank[order] = np.arange(len(order))
    hosts = order[1:][world.aps.capacity[order[1:]] > 0]
    first, last = (link_table(world).first_of(each) for each in (hosts, hosts[::-1]))
    heard, nearest = first >= 0, last[first >= 0]
    while (is_behind := rank[nearest] > rank[first[heard]]).any():
        nearest[is_behind] = dominator[nearest[is_behind]]

    people = world.devices.people
    amounts = np.column_stack([world.devices.weight, world.devices.weight if people is None else people])
    totals = np.zeros((len(dominator), 2))
    np.add.at(totals, nearest, amounts[heard])
    for ap in order[:0:-1].tolist():
        totals[dominator[ap]] += totals[ap]
    return [
        WeakPoint(world.aps.ids[ap], totals.item(ap, 0), None if people is None else totals.item(ap, 1))
        for ap in np.argsort(-totals[:-1, 0], kind="stable")[:_MOST_NAMED].tolist()
        if totals[ap, 0] > 0
    ]


def _dominators(mesh: Mesh) -> np.ndarray:
    """For each AP, the nearest node that lies on all its chains, by Hopcroft and Tarjan's low points."""
    graph = (mesh.graph + mesh.graph.T).tocsr()
    order, parent = depth_first_order(graph, mesh.outside)
    rank = np.full(len(parent), len(parent))
    rank[order] = np.arange(len(order))
    low, dominator = rank.copy(), np.full(len(parent), mesh.outside)
    for ap in order[:0:-1].tolist():
        low[ap] = min(low[ap], rank[graph.indices[graph.indptr[ap] : graph.indptr[ap + 1]]].min())
        low[parent[ap]] = min(low[parent[ap]], low[ap])
    for ap in order[1:].tolist():
        dominator[ap] = parent[ap] if low[ap] >= rank[parent[ap]] else dominator[parent[ap]]
    return dominator
