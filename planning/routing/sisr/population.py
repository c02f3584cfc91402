"""Good solutions that differ from one another, and children that mix their routes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planning.routing.problem import Problem, Routes

_FOUNDERS, _MOST_MEMBERS = 14, 18
_ALIKE = 0.12  # two solutions whose legs differ by at most this share compete for one place
_PATIENCE = 200  # offers with no new best, before it starts afresh


class _Member(NamedTuple):
    cost: float
    routes: Routes
    legs: set[frozenset[int]]


class Population:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.members: list[_Member] = []  # the cheapest first
        self.offers = self.best_at = 0

    @property
    def can_breed(self) -> bool:
        return len(self.members) > 1 and self.offers >= _FOUNDERS

    def offer(self, routes: Routes) -> None:
        self.offers += 1
        if self.offers > self.best_at + _PATIENCE:
            self.members, self.offers, self.best_at = [], 0, 0
        if not routes:
            return
        legs = {frozenset(leg) for stops in routes for leg in pairwise([0, *stops, 0])}
        new = _Member(self.problem.cost(routes), routes, legs)
        if not self.members or new.cost < self.members[0].cost:
            self.best_at = self.offers
        rivals = [member for member in self.members if len(legs - member.legs) <= _ALIKE * len(legs)]
        if all(new.cost < rival.cost for rival in rivals):
            others = [member for member in self.members if member not in rivals]
            self.members = sorted([*others, new], key=lambda member: member.cost)[:_MOST_MEMBERS]

    def child(self) -> Routes:
        """One parent's routes near a random client replace the other's most like them. It may overload."""
        problem, rng = self.problem, self.rng
        one, other = (self.members[n].routes for n in rng.choice(len(self.members), 2, replace=False))
        centre = rng.integers(1, problem.clients + 1)
        count = rng.integers(max(1, min(len(one), len(other)) // 2)) + 1
        given = sorted(one, key=lambda stops: problem.distance[centre, stops].min())[:count]
        taken = {client for stops in given for client in stops}
        kept = sorted(other, key=lambda stops: -len(taken.intersection(stops)) / len(stops))[count:]
        routes = [*map(list, given), *([client for client in stops if client not in taken] for stops in kept)]
        missing = set(range(1, problem.clients + 1)).difference(*routes)
        for client in rng.permutation(sorted(missing)).tolist():
            self._insert(routes, client)
        return routes if all(routes) else one

    def _insert(self, routes: Routes, client: int) -> None:
        """Puts a client into an empty route, or else where it costs least, in a route with room if any."""
        distance, demand = self.problem.distance, self.problem.demand
        offers = []
        for index, stops in enumerate(routes):
            before, after = [0, *stops], [*stops, 0]
            detour = distance[before, client] + distance[client, after] - distance[before, after]
            overloads = demand[stops].sum() + demand[client] > self.problem.load_limit
            offers.append((bool(stops), overloads, detour.min(), index, int(detour.argmin())))
        *_, index, place = min(offers)
        routes[index].insert(place, client)
