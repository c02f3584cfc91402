"""A node of the search tree: what is still allowed there, its bound, and what that bound rules out."""

from math import fsum, inf
from typing import NamedTuple

import numpy as np

from planning.selection.lagrangian.ascent import CLOSED, CUSTOMER, FREE, LINK, OPEN, RUN, SITE, ascend
from planning.selection.lagrangian.knapsack import ITEM, MOST_STATES, STATE
from planning.selection.problem import LinkGraph

_MOST_WORK_AT_ONCE = 50_000_000  # then the clock is read
_WORK_OF_A_CALL = 100_000


class Node(NamedTuple):
    links: np.ndarray  # the network's links that are still allowed, by rising facility
    state: np.ndarray  # (m,), FREE, OPEN or CLOSED
    prices: np.ndarray  # (n,)
    bound: float


class Pace(NamedTuple):
    iterations: int
    step: float  # the first, as a share of the way to the target
    decay: float  # of the step, where the bound does not rise
    pull: float  # the newest choice's weight in the shares


class Relaxed(NamedTuple):
    node: Node  # with the new prices and bound
    share: np.ndarray  # of each of the node's links, from 0 to 1
    if_used: np.ndarray  # the bound where each of the node's links is used
    sites: np.ndarray
    step: float


class LagrangianRelaxation:
    def __init__(self, network: LinkGraph) -> None:
        self.network, self.is_capped = network, network.is_capped
        self.work = 0
        self._demand = network.demand[network.customer]
        self._items = np.zeros(max(len(network.demand), len(network.capacity)), ITEM)
        self._states = np.zeros((2, 2 * MOST_STATES + 2), STATE)

    def root(self) -> Node:
        """The first node. A customer's price is its cheapest link, with a fair share of the opening cost."""
        network = self.network
        part = self._demand / np.maximum(network.capacity[network.facility], 1e-150)
        fair = network.cost + part * network.opening_cost[network.facility]
        state = np.full(len(network.capacity), FREE, dtype=np.int8)
        links = np.argsort(network.facility, kind="stable").astype(np.int32)
        prices, cheapest = np.minimum.reduceat([fair, network.cost], network.first_link[:-1], axis=1)
        return Node(links, state, prices, fsum(cheapest))

    def solve(self, node: Node, target: float, cutoff: float, pace: Pace) -> Relaxed | None:
        """Raises the node's bound towards `target`. None where it holds no solution below the cutoff."""
        self.work += _WORK_OF_A_CALL
        if (settled := self._settled(node)) is None:
            return None
        node, is_free, room = settled
        free = node.links[is_free]
        links, sites, customers = self._records(node, free, room)
        run = np.zeros(1, RUN)[0]
        run["paid"] = self.network.cost[node.links[~is_free]].sum()
        # The allowance keeps rounding from ruling out facilities that hold the demand exactly.
        waiting = (1 - 1e-9) * (self.network.demand @ customers["waiting"])
        run["spare"] = self.network.p if self.is_capped else -waiting
        run["capped"], run["target"], run["cutoff"] = self.is_capped, target, cutoff
        run["iterations"], run["step"], run["decay"], run["pull"] = pace
        ascend(run, links, sites, customers, self._items, self._states, _MOST_WORK_AT_ONCE)
        self.work += int(run["work"])
        if run["bound"] >= cutoff:
            return None
        node = node._replace(prices=customers["price"].copy(), bound=max(node.bound, float(run["bound"])))
        share, if_used = np.ones(len(is_free)), np.full(len(is_free), node.bound)
        share[is_free] = links["share"]
        if_used[is_free] = _bounds_if_used(links, sites, self.network.facility[free], node.prices)
        return Relaxed(node, share, if_used, sites, float(run["step"]))

    def _settled(self, node: Node) -> tuple[Node, np.ndarray, np.ndarray] | None:
        """Seats whoever has one link left. Returns the node, which links are undecided, and the room left."""
        network, state = self.network, node.state.copy()
        links = node.links[state[network.facility[node.links]] != CLOSED]
        while True:
            customer, facility, demand = network.customer[links], network.facility[links], self._demand[links]
            choices = np.bincount(customer, minlength=len(network.demand))
            is_free = choices[customer] > 1
            room = network.most_load - np.bincount(facility[~is_free], demand[~is_free], len(state))
            if not choices.all() or room.min() < 0:
                return None
            too_large = is_free & (demand > room[facility])
            if not too_large.any():
                break
            links = links[~too_large]
        state[facility[~is_free]] = OPEN
        state[(state == FREE) & (np.bincount(facility, minlength=len(state)) == 0)] = CLOSED
        return node._replace(links=links, state=state), is_free, room

    def _records(self, node: Node, free: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, ...]:
        network = self.network
        links = np.zeros(len(free), LINK)
        links["cost"], links["demand"] = network.cost[free], self._demand[free]
        links["customer"] = network.customer[free]
        sites, facility = np.zeros(len(room), SITE), network.facility[free]
        edges = np.searchsorted(facility, np.arange(len(room) + 1))
        sites["first"], sites["end"], sites["state"] = edges[:-1], edges[1:], node.state
        sites["chosen"] = node.state != CLOSED
        sites["cost"], sites["room"] = network.opening_cost, room
        in_reach = np.bincount(facility, links["demand"], len(room))
        sites["size"] = network.counted if self.is_capped else np.minimum(room, in_reach)
        customers = np.zeros(len(network.demand), CUSTOMER)
        customers["price"] = customers["best_price"] = node.prices
        customers["waiting"][links["customer"]] = 1.0
        return links, sites, customers


def _bounds_if_used(
    links: np.ndarray, sites: np.ndarray, facility: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """The bound with each link in use: its facility opens, and its customer is in that knapsack alone."""
    profit = prices[links["customer"]] - links["cost"]
    reduced = profit - sites["room_price"][facility] * links["demand"]
    slack = (sites["fractional"] - sites["packed"])[facility]
    entering = np.maximum(0, np.maximum(-profit, -reduced - slack))
    leaving = np.where(sites["state"][facility] == OPEN, np.maximum(0, reduced - slack), 0)
    leaving_all = np.bincount(links["customer"], leaving, len(prices))[links["customer"]]
    return sites["if_open"][facility] + entering + (leaving_all - leaving)


def narrowed(relaxed: Relaxed, cutoff: float) -> Node:
    """The node without the choices whose bounds reach the cutoff."""
    node, sites = relaxed.node, relaxed.sites
    state, is_free = node.state.copy(), node.state == FREE
    must_open, must_close = is_free & (sites["if_closed"] >= cutoff), is_free & (sites["if_open"] >= cutoff)
    state[must_open], state[must_close] = OPEN, CLOSED
    bound = inf if (must_open & must_close).any() else node.bound
    return Node(node.links[relaxed.if_used < cutoff], state, node.prices, bound)
