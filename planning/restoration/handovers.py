"""A last search, which counts on devices to roam and to hand over.

A heavy device borrows an early AP and moves on when its own comes on. Another device then takes its place.
That one has to stay unassigned, or the place would be kept for it from the start.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from planning.restoration.problem import OFFLINE, RestorationProblem, RestorationSolution
from planning.restoration.roaming import TIE, UNASSIGNED, new_roaming, reassign
from planning.restoration.tables import new_tour_state
from planning.restoration.workspace import Workspace
from planning.support.deadline import Deadline

_WORK = 7e7  # links and devices looked at, at the full effort
_SHARE_FOR_IDLE_STOPS = 0.2  # of that work
_MOVES_PER_DEVICE = 15  # of the assignment, after each change of the tours
_TOUR_CHANGES_PER_NODE = 150
_TOUR_HEAT = 0.05  # as a share of the waiting


class RoamingResult(NamedTuple):
    solution: RestorationSolution  # a device that is left to roam has the host OFFLINE
    weight: float  # what is restored in whatever order the APs come on
    wait: float  # the sum of that weight x its time offline
    left_to_roam: np.ndarray  # (n,) of bool, the devices of that weight which have no host

    def beats(self, other: "RoamingResult", by: float = 0.0) -> bool:
        """By weight, or else by this share of the waiting."""
        if not math.isclose(self.weight, other.weight, rel_tol=TIE):
            return self.weight > other.weight
        return self.wait < other.wait * (1 - by)


class HandoverSearch:
    """The problem's devices come in the order in which they choose APs, and may have no weight.

    `starts_on` has the AP of each that is online by roaming, and OFFLINE for the others.
    """

    def __init__(self, problem: RestorationProblem, starts_on: np.ndarray, seed: int) -> None:
        self.problem, self.roaming = problem, new_roaming(problem.demand, starts_on)
        self.work = Workspace(problem, new_tour_state(problem.fleet), seed)
        self.rng = np.random.default_rng(seed)
        self._nobody = np.full(len(starts_on), OFFLINE)

    def result_of(self, solution: RestorationSolution, moves: int = 0) -> RoamingResult:
        """The solution after so many moves of its assignment. The weight is -inf if it breaks a rule."""
        work, limit = self.work, self.problem.ap_limit
        if not work.set_solution(solution.tours, self._nobody) or (limit is not None and work.visits > limit):
            return RoamingResult(solution, -math.inf, 0.0, self._nobody > 0)
        self.roaming.aps["on_s"] = on_s = work.on_s
        by_time = np.argsort(on_s)[: np.isfinite(on_s).sum()]
        assigned = np.where(np.isfinite(on_s[solution.host]), solution.host, UNASSIGNED)
        weight, wait = reassign(self.roaming, by_time, assigned, work.network.tally, moves)
        left_to_roam = self.roaming.devices["counts"] & (assigned == UNASSIGNED)
        return RoamingResult(RestorationSolution(work.solution.tours, assigned), weight, wait, left_to_roam)

    def best_from(
        self, starts: list[RestorationSolution], effort: float, deadline: Deadline
    ) -> RoamingResult:
        """Improves the best of the starts. A large problem has the effort only to change its assignment."""
        best = self.result_of(starts[0])
        for found in map(self.result_of, starts[1:]):
            if found.beats(best):
                best = found
        demand, nodes = self.problem.demand, [node for tour in best.solution.tours for node in tour]
        serves = np.isin(demand.link_ap, nodes) | np.isfinite(demand.on_s)[demand.link_ap]
        moves = _MOVES_PER_DEVICE * len(demand.weight)
        trials = effort * _WORK / (serves.sum() + len(demand.weight))
        rounds, current = min(trials / moves, effort * _TOUR_CHANGES_PER_NODE * (len(nodes) + 1)), best
        for done in range(math.ceil(rounds)):
            if deadline.expired:
                break
            tours, host = current.solution
            if self.rng.random() * len(nodes) ** 2 < rounds / 10 and tours:
                tours = self._changed(tours)
            found = self.result_of(RestorationSolution(tours, host), int(moves * min(1, rounds)))
            heat = _TOUR_HEAT / (len(nodes) + 1) * (1 - done / rounds)
            if found.beats(current, by=-heat * self.rng.exponential()):
                current = found
            if found.beats(best):
                best = found
        return self._without_idle_stops(best, math.ceil(_SHARE_FOR_IDLE_STOPS * trials), deadline)

    def _changed(self, tours: list[list[int]]) -> list[list[int]]:
        """One or more times, takes a stop out, and puts it or another in somewhere."""
        tours, rng = [list(tour) for tour in tours], self.rng
        needs_visit = np.append(
            np.isinf(self.problem.demand.on_s), np.ones(len(self.problem.fleet.swap_s), bool)
        )
        for _ in range(rng.geometric(0.6)):
            tour, draw = tours[rng.integers(len(tours))], rng.random()
            node = tour.pop(rng.integers(len(tour))) if tour and draw < 0.8 else None
            if node is None or draw < 0.2:
                node = int(rng.choice(np.flatnonzero(needs_visit)))
            elif draw < 0.3:
                continue
            if node >= self.work.ap_count or not any(node in tour for tour in tours):
                tour = tours[rng.integers(len(tours))]
                tour.insert(rng.integers(len(tour) + 1), node)
        return tours

    def _without_idle_stops(self, best: RoamingResult, trials: int, deadline: Deadline) -> RoamingResult:
        """Drops the stops that bring nobody back sooner, and writes the last landings out."""
        nodes = sorted({node for tour in best.solution.tours for node in tour})
        users = Counter(best.solution.host.tolist())
        for node in sorted(sorted(nodes, key=users.__getitem__)[:trials]):  # the least used are tried
            if deadline.expired:
                break
            tours = [[other for other in tour if other != node] for tour in best.solution.tours]
            if not best.beats(found := self.result_of(best.solution._replace(tours=tours)), by=1e-6):
                best = found
        self.result_of(best.solution)
        return best._replace(solution=best.solution._replace(tours=self.work.flown_tours()))
