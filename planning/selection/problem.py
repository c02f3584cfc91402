"""The problem, its result, and the exact measures of a solution.

Inside this package a solution is `used`: a mask over the links, with at most one for each customer.
Where demands may be split, it is `shares`: for each link, the share of its customer that it carries.
"""

from dataclasses import dataclass, replace
from math import fsum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planning.support.checks import check_counts, numbers
from planning.support.errors import InputError

LOAD_TOLERANCE = 5e-10  # relative, so that ten demands of 0.1 fit a capacity of 1
LARGEST_NUMBER = 1e100  # sums stay finite
_ROUNDING = 4e-16

WEIGHT_UNPROVED = "the search stopped before it proved that no more weight can be served"
COST_UNPROVED = "the search stopped before it proved the least cost"
NOTHING_FOUND = "the search stopped before it found a way to serve everyone"


class Links(NamedTuple):
    """The pairs that may be joined."""

    customer: np.ndarray  # (L,)
    facility: np.ndarray  # (L,)
    cost: np.ndarray  # (L,)


class SelectionProblem(NamedTuple):
    demand: np.ndarray  # (n,)
    capacity: np.ndarray  # (m,)
    opening_cost: np.ndarray  # (m,)
    links: Links
    weight: np.ndarray | None = None  # (n,), 1 each by default; counts only in partial selections
    p: int | None = None  # open at most this many facilities
    already_open: np.ndarray | None = None  # (m,) of bool: facilities that do not count towards p

    @classmethod
    def from_costs(
        cls, costs: ArrayLike, demand: ArrayLike, capacity: ArrayLike, opening_cost: ArrayLike
    ) -> Self:
        """From costs of shape (facilities, customers). An infinite cost leaves that pair out."""
        costs = np.asarray(costs, dtype=float)
        demand, capacity = _amounts("demand", demand), _amounts("capacity", capacity)
        if costs.shape != (len(capacity), len(demand)):
            raise InputError(
                f"costs has the shape {costs.shape}. Give a row for each facility and a column for each "
                f"customer: {(len(capacity), len(demand))}."
            )
        facility, customer = np.nonzero(costs != np.inf)
        links = Links(customer, facility, costs[facility, customer])
        return cls(demand, capacity, _amounts("opening_cost", opening_cost, len(capacity)), links)


class SelectionResult(NamedTuple):
    status: str  # optimal (to the gap), feasible, infeasible or unknown
    objective: float  # link costs plus opening costs; inf without a solution
    bound: float  # no solution that serves as much weight costs less; inf where infeasible
    solver: str
    open: np.ndarray  # the facilities that serve someone, rising
    assignment: np.ndarray  # (n,), each customer's facility, or -1
    seconds: float
    reason: str  # why the status is not optimal; empty where it is
    splits: dict[int, dict[int, float]] | None = None  # cflp: each split customer's share on each facility


@dataclass(frozen=True)
class LinkGraph:
    """A checked problem. Its links are those whose demand fits, sorted by customer and then by facility."""

    demand: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    opening_cost: np.ndarray
    customer: np.ndarray
    facility: np.ndarray
    cost: np.ndarray
    counted: np.ndarray  # (m,), the facilities that count towards p
    p: int | None

    @property
    def is_capped(self) -> bool:
        """Whether p rules out any solution."""
        return not self.keeps_cap(np.ones(len(self.cost), dtype=bool))

    @property
    def most_load(self) -> np.ndarray:
        return self.capacity * (1 + LOAD_TOLERANCE)

    @property
    def first_link(self) -> np.ndarray:
        """(n + 1,): customer i has the links from first_link[i] up to first_link[i + 1]."""
        return np.searchsorted(self.customer, np.arange(len(self.demand) + 1))

    @property
    def usable_capacity(self) -> np.ndarray:
        """Each capacity, cut to the demand in reach. One far above that would swamp its row of a model."""
        return np.minimum(self.capacity, self.load(np.ones(len(self.cost), dtype=bool)))

    def assignment(self, used: np.ndarray) -> np.ndarray:
        assignment = np.full(len(self.demand), -1)
        assignment[self.customer[used]] = self.facility[used]
        return assignment

    def links_of(self, assignment: np.ndarray) -> np.ndarray:
        return assignment[self.customer] == self.facility

    def served(self, used: np.ndarray) -> np.ndarray:
        return np.bincount(self.customer[used], minlength=len(self.demand)) > 0

    def load(self, used: np.ndarray) -> np.ndarray:
        return np.bincount(self.facility[used], self.demand[self.customer[used]], len(self.capacity))

    def keeps_cap(self, used: np.ndarray) -> bool:
        return self.p is None or int(self.counted[np.unique(self.facility[used])].sum()) <= self.p

    def objective(self, shares: np.ndarray) -> float:
        used = shares > 0
        return fsum(self.cost[used] * shares[used]) + fsum(self.opening_cost[np.unique(self.facility[used])])

    def weight_gain(self, used: np.ndarray, other: np.ndarray) -> float:
        """How much more weight `used` serves than `other`. A difference due to rounding alone is 0."""
        change = self.weight * (self.served(used).astype(int) - self.served(other))
        gain = fsum(change)
        noise = min(_ROUNDING * fsum(np.abs(change)), 1e-6 * self.weight.min())
        return gain if abs(gain) > noise else 0.0

    def better(self, used: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The one that serves more weight, or else costs less."""
        gain = self.weight_gain(used > 0, other > 0)
        return used if gain > 0 or (gain == 0 and self.objective(used) < self.objective(other)) else other

    def components(self) -> list[np.ndarray]:
        """The links of each connected part, the smallest first, so that spare time passes to the larger."""
        if not len(self.cost):
            return []
        customers, nodes = len(self.demand), len(self.demand) + len(self.capacity)
        edges = (self.customer, customers + self.facility)
        graph = coo_array((np.ones(len(self.cost)), edges), shape=(nodes, nodes))
        label = connected_components(graph, directed=False)[1][self.customer]
        order = np.argsort(label, kind="stable")
        return sorted(np.split(order, np.flatnonzero(np.diff(label[order])) + 1), key=len)

    def independent(self) -> list[np.ndarray]:
        """The links of each part that can be solved alone. A cap ties together all the parts it touches."""
        components = self.components()
        if not self.is_capped:
            return components
        tied = [links for links in components if self.counted[self.facility[links]].any()]
        apart = [links for links in components if not self.counted[self.facility[links]].any()]
        return [*apart, np.sort(np.concatenate(tied))]

    def part(self, links: np.ndarray) -> "LinkGraph":
        """Only these links, given in rising order, and what they join."""
        customers, customer = np.unique(self.customer[links], return_inverse=True)
        facilities, facility = np.unique(self.facility[links], return_inverse=True)
        of_customers = self.demand[customers], self.weight[customers]
        of_facilities = self.capacity[facilities], self.opening_cost[facilities]
        of_links = customer, facility, self.cost[links]
        return LinkGraph(*of_customers, *of_facilities, *of_links, self.counted[facilities], self.p)

    def only(self, kept: np.ndarray) -> "LinkGraph":
        """With these links alone. Unlike in `part`, customers and facilities keep their numbers."""
        return replace(self, customer=self.customer[kept], facility=self.facility[kept], cost=self.cost[kept])

    def as_problem(self) -> SelectionProblem:
        links = Links(self.customer, self.facility, self.cost)
        amounts = self.demand, self.capacity, self.opening_cost
        return SelectionProblem(*amounts, links, self.weight, self.p, already_open=~self.counted)


def checked(problem: SelectionProblem, partial: bool) -> LinkGraph:
    """Checks the input, and drops useless links: those too small, and those to customers of weight 0."""
    demand, capacity = _amounts("demand", problem.demand), _amounts("capacity", problem.capacity)
    opening_cost = _amounts("opening_cost", problem.opening_cost, len(capacity))
    weight = np.ones(len(demand))
    if partial and problem.weight is not None:
        weight = _amounts("weight", problem.weight, len(demand))
    cost = _amounts("links.cost", problem.links.cost)
    customer = _indices("links.customer", problem.links.customer, len(cost), len(demand))
    facility = _indices("links.facility", problem.links.facility, len(cost), len(capacity))
    pairs, order = np.unique(customer * len(capacity) + facility, return_index=True)
    if len(pairs) < len(cost):
        raise InputError("links names a pair of customer and facility twice. Keep the cheaper one.")
    usable = (demand[customer] <= capacity[facility] * (1 + LOAD_TOLERANCE)) & (weight[customer] > 0)
    counted, p = _cap(problem, len(capacity))
    if partial and p == 0:
        usable &= ~counted[facility]
    order = order[usable[order]]
    of_links = customer[order], facility[order], cost[order]
    return LinkGraph(demand, weight, capacity, opening_cost, *of_links, counted, p)


def _cap(problem: SelectionProblem, facilities: int) -> tuple[np.ndarray, int | None]:
    check_counts(p=problem.p)
    exempt = np.zeros(facilities) if problem.already_open is None else problem.already_open
    exempt = _amounts("already_open", exempt, facilities)
    for index in np.flatnonzero((exempt != 0) & (exempt != 1)):
        raise InputError(f"already_open[{index}] is {exempt[index]:g}. Give True or False for each facility.")
    return exempt == 0, None if problem.p is None else int(problem.p)


def _amounts(name: str, values: ArrayLike, count: int | None = None) -> np.ndarray:
    return numbers(name, values, (count,), LARGEST_NUMBER)


def _indices(name: str, values: ArrayLike, count: int, end: int) -> np.ndarray:
    array = _amounts(name, values, count)
    for index in np.flatnonzero((array >= end) | (array % 1 != 0)):
        raise InputError(f"{name}[{index}] is {array[index]:g}. Give a whole number below {end}.")
    return array.astype(np.int64)
