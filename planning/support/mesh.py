"""APs, the links between them, and the chains of links that lead from each to a gateway."""

import heapq
import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

_PER_HOP = 1e-9  # of the dearest AP; of two chains that cost the same, the shorter is taken


class Mesh:
    """`links` is (k, 2), and each holds both ways. The node after the last AP is the outside."""

    def __init__(self, gateway: np.ndarray, links: np.ndarray) -> None:
        self.gateway, self.links, self.outside = gateway, links, len(gateway)
        gateways = np.flatnonzero(gateway)
        rows = np.r_[links[:, 0], links[:, 1], np.full(len(gateways), self.outside)]
        columns = np.r_[links[:, 1], links[:, 0], gateways]
        self.graph = csr_array(
            (np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), (self.outside + 1,) * 2
        )

    def neighbours(self, ap: int) -> np.ndarray:
        return self.graph.indices[self.graph.indptr[ap] : self.graph.indptr[ap + 1]]

    def beside(self, aps: np.ndarray) -> np.ndarray:
        """Marks the APs that have a link to one of those marked."""
        return (self.graph @ np.append(aps, False))[:-1] > 0

    def joined(self, usable: np.ndarray) -> np.ndarray:
        """Marks the usable APs that a chain of usable APs joins to a usable gateway."""
        return np.isfinite(self.chains(np.where(usable, 0.0, math.inf))[0])

    def chains(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each AP, the cost of its cheapest chain, itself included, and the next node on it."""
        graph = self.graph
        per_hop = _PER_HOP * (cost.max(initial=0.0, where=cost < math.inf) or 1.0)
        priced = csr_array((cost[graph.indices] + per_hop, graph.indices, graph.indptr), graph.shape)
        total, parent = dijkstra(priced, indices=self.outside, return_predecessors=True)
        return total[:-1], parent[:-1]

    def behind(self, chains: tuple[np.ndarray, np.ndarray], weight: np.ndarray) -> np.ndarray:
        """For each AP, the sum of the weights of all whose chains pass through it, its own included."""
        total, parent = chains
        sums, parents = [*weight.tolist(), 0.0], parent.tolist()
        for ap in np.argsort(total)[: np.isfinite(total).sum()][::-1].tolist():
            sums[parents[ap]] += sums[ap]
        return np.array(sums[:-1])

    def service_times_s(self, on_s: np.ndarray) -> np.ndarray:
        """When each AP serves, if each comes on at `on_s`: the last of its earliest chain decides."""
        serves_s, heap = np.full(len(on_s) + 1, math.inf), [(0.0, self.outside)]
        offered = np.zeros(len(on_s), bool)
        while heap:
            now_s, ap = heapq.heappop(heap)
            serves_s[ap], others = now_s, self.neighbours(ap)
            for other in others[~offered[others]].tolist():
                heapq.heappush(heap, (max(now_s, on_s.item(other)), other))
            offered[others] = True
        return serves_s[:-1]
