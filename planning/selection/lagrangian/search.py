"""Branch and bound: on facilities first and then on links, diving from the node of least bound."""

import heapq
from collections import Counter
from itertools import count
from math import ceil, inf

import numpy as np

from planning.selection.lagrangian.ascent import CLOSED, FREE, OPEN
from planning.selection.lagrangian.relaxation import LagrangianRelaxation, Node, Pace, Relaxed, narrowed
from planning.selection.lagrangian.repair import repair
from planning.selection.problem import LinkGraph
from planning.support.deadline import Deadline

_LEAST_GAP = 1e-11  # what sums of floats can tell apart
_ROOT_ROUNDS = 12
_FIRST_PACE = Pace(iterations=100, step=0.1, decay=0.95, pull=0.1)
_ROOT_PACE = Pace(iterations=150, step=0.02, decay=0.965, pull=0.04)
_NODE_PACE = Pace(iterations=60, step=0.06, decay=0.95, pull=0.07)
_DIVE = 0.3  # a dive ends once its bound has risen by this share of the gap
_SWEEPS = 150
_UNDECIDED = 0.05  # a facility whose share is further than this from 0 and 1
_SHARE_FOR_REPAIRS = 0.3


class Search:
    """Branch and bound. `used` is the best solution so far, and `root` holds all below the cutoff."""

    def __init__(self, network: LinkGraph, used: np.ndarray, gap: float) -> None:
        self.network, self.used = network, used
        self.cost = network.objective(used) if network.served(used).all() else inf
        costs = np.concatenate([network.cost, network.opening_cost])
        self._is_whole = bool((costs % 1 == 0).all() and costs.sum() < 2**50)
        # A little inside the gap, so that the reported one never rounds to above it.
        self._gap = max(0.99 * gap, 0.0 if self._is_whole else _LEAST_GAP)
        self._relaxation = LagrangianRelaxation(network)
        self.root = self._relaxation.root()
        self._queue: list[tuple[float, int, Node]] = []
        self._ticket = count()
        self._rng = np.random.default_rng(0)
        self._tried: Counter[bytes] = Counter()
        self._repair_work = 0

    @property
    def enough(self) -> float:
        """The bound that proves the best solution so far, to the gap."""
        if self.cost == inf:
            return inf
        enough = self.cost * (1 - min(self._gap, 1.0))
        return float(ceil(enough)) if self._is_whole else enough

    @property
    def cutoff(self) -> float:
        """The bound at which a node is dropped, since all in it costs `enough` or more."""
        return float(np.nextafter(self.enough - 1, inf)) if self._is_whole else self.enough

    @property
    def is_finished(self) -> bool:
        return not self._queue or self._queue[0][0] >= self.cutoff

    @property
    def bound(self) -> float:
        if self.is_finished:
            return self.enough
        return float(ceil(self._queue[0][0])) if self._is_whole else self._queue[0][0]

    @property
    def work(self) -> int:
        """A count of steps, each of some nanoseconds, so that a limit on it repeats exactly."""
        return self._relaxation.work + self._repair_work

    @property
    def undecided(self) -> int:
        """How many facilities the root leaves free to open or close."""
        return int(np.count_nonzero(self.root.state == FREE))

    def open_links(self) -> np.ndarray:
        """The links of the best solution, and those that a solution below the cutoff may still use."""
        may_use = self.used.copy()
        for bound, _, node in self._queue:
            if bound < self.cutoff:
                may_use[node.links[node.state[self.network.facility[node.links]] != CLOSED]] = True
        return np.flatnonzero(may_use)

    def solve_root(self, deadline: Deadline) -> None:
        """Bounds, repairs and narrows in turn, for as long as that closes the gap."""
        pace, gap = _FIRST_PACE, inf
        for turn in range(_ROOT_ROUNDS):
            if deadline.expired or self.root.bound >= self.cutoff:
                break
            target = min(self.cost, 1.1 * max(self.root.bound, self.root.prices.sum()))
            relaxed = self._relaxation.solve(self.root, target, self.cutoff, pace)
            if relaxed is None:
                self.root = self.root._replace(bound=inf)
                break
            for allowed in self._roundings(relaxed, (0.5, 0.2, 0.02, -1.0) if turn else (0.5,)):
                if not deadline.expired and relaxed.node.bound < self.cutoff:
                    self._repair(relaxed, allowed)
            self.root = narrowed(relaxed, self.cutoff)
            pace = _ROOT_PACE._replace(step=max(relaxed.step, _ROOT_PACE.step))
            last_gap, gap = gap, self.cost - self.root.bound
            if turn >= 2 and gap >= 0.93 * last_gap:
                break
        self._push(self.root)

    def branch(self, most_work: float, deadline: Deadline) -> None:
        while not self.is_finished and self.work < most_work and not deadline.expired:
            children = [heapq.heappop(self._queue)[-1]]
            deepest = children[0].bound + _DIVE * (self.cost - children[0].bound)
            while (
                children and children[0].bound <= deepest and self.work < most_work and not deadline.expired
            ):
                for other in children[1:]:
                    self._push(other)
                children = self._children(children[0])
            for child in children:
                self._push(child)

    def _push(self, node: Node) -> None:
        if node.bound < self.cutoff:
            heapq.heappush(self._queue, (node.bound, next(self._ticket), node))

    def _children(self, node: Node) -> list[Node]:
        """The nodes into which one splits, the likelier first; none where it is settled."""
        if node.bound >= self.cutoff:
            return []
        beyond_best = self.cost + 0.3 * (self.cost - self.root.bound)
        target = min(beyond_best, 1.1 * abs(node.bound) + self.cost * 1e-3)
        relaxed = self._relaxation.solve(node, target, self.cutoff, _NODE_PACE)
        if relaxed is None:
            return []
        if len(relaxed.node.links) == len(self.network.demand):
            self._offer(np.isin(np.arange(len(self.used)), relaxed.node.links))
            return []
        is_whole = np.all((relaxed.share == 0) | (relaxed.share == 1))
        is_chosen = np.abs(relaxed.sites["share"] - 0.5).min() >= 0.5 - _UNDECIDED
        for allowed in self._roundings(relaxed, (0.5,)):
            is_new = is_chosen and self._tried[allowed.tobytes()] < 2
            may_spend = _SHARE_FOR_REPAIRS * self.work * (1 if is_chosen else 0.3)
            if is_whole or is_new or self._repair_work < may_spend:
                self._repair(relaxed, allowed)
        node = narrowed(relaxed, self.cutoff)
        return [] if node.bound >= self.cutoff else self._split(node, relaxed)

    def _split(self, node: Node, relaxed: Relaxed) -> list[Node]:
        network, sites = self.network, relaxed.sites
        doubt = np.where(node.state == FREE, np.minimum(sites["share"], 1 - sites["share"]), 0)
        if doubt.max() > _UNDECIDED:
            stakes = sites["cost"] + sites["packed"] + 1e-150
            facility = np.where(doubt > _UNDECIDED, doubt * stakes, 0).argmax()
            opened, closed = node.state.copy(), node.state.copy()
            opened[facility], closed[facility] = OPEN, CLOSED
            yes = node._replace(state=opened, bound=max(node.bound, float(sites["if_open"][facility])))
            no = node._replace(state=closed, bound=max(node.bound, float(sites["if_closed"][facility])))
            return [yes, no] if sites["share"][facility] >= 0.5 else [no, yes]
        customer, share = network.customer[node.links], relaxed.share[relaxed.if_used < self.cutoff]
        has_choice = np.bincount(customer)[customer] > 1
        if not has_choice.any():
            return [node]
        doubt = np.minimum(share, 1 - share) * network.demand[customer]
        link = np.argmax(np.where(has_choice, doubt, -1))
        is_it = node.links == node.links[link]
        yes = node._replace(links=node.links[is_it | (customer != customer[link])])
        no = node._replace(links=node.links[~is_it])
        return [yes, no] if share[link] >= 0.5 else [no, yes]

    def _roundings(self, relaxed: Relaxed, thresholds: tuple[float, ...]) -> list[np.ndarray]:
        """Sets of facilities that are worth a repair: the relaxation's own, and those above each share."""
        network, sites = self.network, relaxed.sites
        sets = [sites["chosen"] == 1, *(sites["share"] > threshold for threshold in thresholds)]
        return [
            allowed
            for allowed in {allowed.tobytes(): allowed for allowed in sets}.values()
            if network.most_load @ allowed >= network.demand.sum()
            and (network.p is None or network.counted[allowed].sum() <= network.p)
        ]

    def _repair(self, relaxed: Relaxed, allowed: np.ndarray) -> None:
        self._tried[allowed.tobytes()] += 1
        used, work = repair(self.network, relaxed, allowed, _SWEEPS, self._rng)
        self._repair_work += work
        if used is not None:
            self._offer(used)

    def _offer(self, used: np.ndarray) -> None:
        if (cost := self.network.objective(used)) < self.cost:
            self.used, self.cost = used, cost
