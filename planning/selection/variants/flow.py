"""Split demands, poured into facilities along augmenting paths.

A solver's shares hold only to its tolerance. These hold to rounding, and serve as its start and fallback.
"""

from collections import deque

import numpy as np

from planning.selection.problem import LOAD_TOLERANCE, LinkGraph

_DUST = LOAD_TOLERANCE / 10  # a share of a demand or a capacity that is only rounding


class Flow:
    """Split demands as a flow. Each customer is served wholly or not at all, by `allowed` facilities."""

    def __init__(self, network: LinkGraph, allowed: np.ndarray) -> None:
        self.network = network
        self.served = np.zeros(len(network.demand), dtype=bool)
        self._room: list[float] = network.capacity.tolist()
        self._dust: list[float] = (_DUST * network.capacity).tolist()
        self._held: list[dict[int, float]] = [{} for _ in self._room]  # the amount of each customer
        self._choices: list[list[int]] = [[] for _ in network.demand]  # facilities, the cheapest first
        links = np.flatnonzero(allowed[network.facility])
        links = links[np.argsort(network.cost[links], kind="stable")]
        for customer, facility in zip(
            network.customer[links].tolist(), network.facility[links].tolist(), strict=True
        ):
            self._choices[customer].append(facility)
        # Facilities that could not take a customer, and the most room that they can make.
        self._dead_end: dict[int, tuple[set[int], float]] = {}
        # Customer, facility, amount and room before each change that the latest admission made.
        self._journal: list[tuple[int, int, float | None, float]] = []

    def admit(
        self, customer: int, wanted: dict[int, float] | None = None, *, move_others: bool = True
    ) -> bool:
        """Serves the customer if there is a way, with the `wanted` share on each facility where that fits."""
        demand, choices = self.network.demand.item(customer), self._choices[customer]
        if not choices or self._is_hopeless(choices, demand):
            return False
        left, self._journal = demand, []
        for facility, share in [*(wanted or {}).items(), *((choice, 1.0) for choice in choices)]:
            if demand == 0 or self._room[facility] > self._dust[facility]:
                left -= self._pour(
                    customer, facility, min(left, share * demand, max(0, self._room[facility]))
                )
                if left <= _DUST * demand:
                    break
        while left > _DUST * demand:
            path, reached = self._path_to_room(customer) if move_others else ([], set())
            if not path:
                self._turn_away(reached, demand - left)
                return False
            left -= self._push(path, left)
        self.served[customer] = True
        return True

    def shares(self) -> np.ndarray:
        """For each link, the share of its customer that it carries."""
        network = self.network
        parts = [(i, j, amount) for j, held in enumerate(self._held) for i, amount in held.items()]
        customer, facility, amount = np.reshape(parts, (-1, 3)).T
        customer, width = customer.astype(int), len(network.capacity)
        amount[network.demand[customer] == 0] = 1.0
        links = np.searchsorted(network.customer * width + network.facility, customer * width + facility)
        shares = np.zeros(len(network.cost))
        shares[links] = amount / np.bincount(customer, amount)[customer]
        return shares

    def bottleneck(self, customer: int) -> list[int]:
        """The facilities that were too few for a customer who was turned away."""
        return sorted(self._dead_end[self._choices[customer][0]][0])

    def _is_hopeless(self, choices: list[int], demand: float) -> bool:
        facilities, room = self._dead_end.get(choices[0], (set(), 0.0))
        return demand * (1 - _DUST) > room and facilities.issuperset(choices)

    def _pour(self, customer: int, facility: int, amount: float) -> float:
        held = self._held[facility]
        self._journal.append((customer, facility, held.get(customer), self._room[facility]))
        held[customer] = held.get(customer, 0.0) + amount
        self._room[facility] -= amount
        if amount < 0 and held[customer] <= 0:
            del held[customer]
        return amount

    def _turn_away(self, reached: set[int], placed: float) -> None:
        """Puts back whoever made way, since that moved them to costlier links."""
        self._dead_end.update(dict.fromkeys(reached, (reached, placed)))
        for customer, facility, amount, room in reversed(self._journal):
            self._room[facility] = room
            if amount is None:
                del self._held[facility][customer]
            else:
                self._held[facility][customer] = amount

    def _path_to_room(self, customer: int) -> tuple[list[tuple[int, int, int]], set[int]]:
        """Moves as (customer, from or -1, to), the last one first, and the facilities reached."""
        move_to = {facility: (customer, -1, facility) for facility in self._choices[customer]}
        queue, seen = deque(move_to), {customer}
        while queue:
            facility = queue.popleft()
            if self._room[facility] > self._dust[facility]:
                path = [move_to[facility]]
                while path[-1][1] >= 0:
                    path.append(move_to[path[-1][1]])
                return path, set(move_to)
            for other, amount in self._held[facility].items():
                if amount > 0 and other not in seen:
                    seen.add(other)
                    fresh = [choice for choice in self._choices[other] if choice not in move_to]
                    move_to.update({choice: (other, facility, choice) for choice in fresh})
                    queue += fresh
        return [], set(move_to)

    def _push(self, path: list[tuple[int, int, int]], most: float) -> float:
        held = (self._held[source][customer] for customer, source, _ in path[:-1])
        amount = min(most, self._room[path[0][2]], *held)
        for customer, source, target in path:
            self._pour(customer, target, amount)
            if source >= 0:
                self._pour(customer, source, -amount)
        return amount
