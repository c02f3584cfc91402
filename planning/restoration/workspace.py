"""Solutions into and out of the kernels' memory, and the greedy solution that a search starts from."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from planning.restoration.annealing import append, recount
from planning.restoration.problem import OFFLINE, RestorationProblem, RestorationSolution
from planning.restoration.reach import Reach
from planning.restoration.state import CLOSED, BestSolution, TourState
from planning.restoration.tables import new_assignment_state
from planning.support.mesh import Mesh


class Workspace:
    def __init__(self, problem: RestorationProblem, tours: TourState, seed: int) -> None:
        self.problem, self.tours, self.reach = problem, tours, Reach(problem.fleet, tours)
        self.network = new_assignment_state(problem, seed)
        self._mesh = problem.backhaul and Mesh(*problem.backhaul)
        self.tally, self.ap_count = self.network.tally[0], len(problem.demand.capacity)
        self.load(RestorationSolution([[] for _ in tours.uavs], self.host))

    @property
    def host(self) -> np.ndarray:
        return self.network.devices["host"].copy()

    @property
    def on_s(self) -> np.ndarray:
        return self.network.aps["on_s"][:-1].copy()

    @property
    def closed(self) -> np.ndarray:
        aps = self.network.aps[:-1]
        return aps["needs_visit"] & (aps["uav"] == CLOSED)

    @property
    def offline_weight(self) -> float:
        return float(self.network.aps["weight"][OFFLINE])

    @property
    def visits(self) -> int:
        return int(self.tally["visits"])

    @property
    def solution(self) -> RestorationSolution:
        return _solution(self.tours.nodes, self.tours.uavs["stops"], self.host)

    def flown_tours(self) -> list[list[int]]:
        """The tours with the last landing written out."""
        tours = _solution(self.tours.nodes, self.tours.uavs["last"] + 1, self.host).tours
        return [
            [] if tour == [start] else tour
            for tour, start in zip(tours, self.problem.fleet.start, strict=True)
        ]

    def load_best(self, best: BestSolution) -> None:
        self.load(_solution(best.tours, best.stops, best.host))

    def load(self, solution: RestorationSolution) -> None:
        """Makes this the current solution, without the stops that serve nobody or cannot be flown."""
        needed = np.bincount(solution.host + 1, minlength=self.ap_count + 1)[1:] > 0
        if self._mesh and needed.any():
            self.set_solution(self._only(solution.tours, np.ones_like(needed)), solution.host)
            needed = self.network.relays["behind"] > 0
        tours = self._only(solution.tours, needed)
        if not self.set_solution(tours, solution.host):
            self.set_solution([[] for _ in tours], np.full_like(solution.host, OFFLINE))
            for uav, tour in enumerate(tours):
                for ap in (node for node in tour if node < self.ap_count):
                    self._append(uav, ap)
            self.set_solution(self.solution.tours, solution.host)

    def _only(self, tours: list[list[int]], needed: np.ndarray) -> list[list[int]]:
        idle = set(np.flatnonzero(np.isfinite(self.problem.demand.on_s) | ~needed).tolist())
        return [[node for node in tour if node not in idle] for tour in tours]

    def set_solution(self, tours: list[list[int]], host: np.ndarray) -> bool:
        """Makes this the current solution, unchanged. False where it cannot be flown."""
        aps = self.network.aps
        if sum(map(len, tours)) + self.ap_count >= self.tours.nodes.shape[1]:
            return False
        aps["users"], aps["uav"], aps["on_s"][:-1] = 0, CLOSED, self.problem.demand.on_s
        for uav, tour in enumerate(tours):
            self.tours.nodes[uav, : len(tour)], self.tours.uavs["stops"][uav] = tour, len(tour)
        self.network.devices["host"] = host
        recount(self.network, self.tours)
        return not self.tally["overload_wh"]

    def ruin(self, rng: np.random.Generator) -> None:
        """Cuts off a few APs and devices, and serves them again greedily.

        Ordinary moves may not lose weight, so they cannot get to every solution.
        """
        tours, host = self.solution
        toured = [node for tour in tours for node in tour]
        host[np.isin(host, rng.permutation(toured)[: rng.integers(1, 5)])] = OFFLINE
        host[rng.integers(len(host), size=8)] = OFFLINE
        self.load(RestorationSolution(tours, host))
        self.complete_greedily()

    def complete_greedily(self) -> None:
        """Adds APs for as long as one would connect somebody."""
        demand = self.problem.demand
        for ap in np.flatnonzero(np.isfinite(self.on_s))[np.argsort(self.on_s[np.isfinite(self.on_s)])]:
            append(self.network, self.tours, CLOSED, np.array([ap]))
        starts = np.append(self.network.devices["begin"], len(self.network.aps_in_range))
        heard_by = csr_array(
            (np.ones(starts[-1]), self.network.aps_in_range, starts), (len(demand.weight), self.ap_count)
        ).T
        amounts = np.column_stack([demand.weight, demand.demand])

        def gains() -> np.ndarray:
            weight, load = (heard_by @ np.where(self.host[:, None] == OFFLINE, amounts, 0.0)).T
            held = np.divide(demand.capacity, load, out=np.ones(len(load)), where=load > demand.capacity)
            return np.where(weight > 0, np.maximum(weight * held, 1e-300), 0.0)

        self._dispatch(gains)
        self.load(self.solution)

    def serve(self, host: np.ndarray) -> None:
        """Starts afresh, with tours for a given assignment."""
        self.load(RestorationSolution([[] for _ in self.tours.uavs], np.full_like(host, OFFLINE)))
        weight = np.bincount(host[host >= 0], self.problem.demand.weight[host >= 0], self.ap_count)
        self._dispatch(lambda: weight)
        self.load(RestorationSolution(self.solution.tours, host))

    def _dispatch(self, gains: Callable[[], np.ndarray]) -> None:
        """Extends the tours: the UAV that is free first goes to the AP with the most gain per second."""
        uavs = self.tours.uavs
        can_go_on, gain = np.ones(len(uavs), bool), self._with_relays(gains())
        while can_go_on.any() and self.visits < self.tally["visit_limit"]:
            uav = int(np.where(can_go_on, np.maximum(uavs["end_s"], uavs["leave_s"]), np.inf).argmin())
            rate = np.where(self.closed, gain, 0.0) / np.maximum(self.reach.next_step_s(uav), 1e-6)
            for _ in range(np.count_nonzero(rate)):
                ap = int(rate.argmax())
                if self._append(uav, ap):
                    gain = self._with_relays(gains())
                    break
                rate[ap] = 0
            else:
                can_go_on[uav] = False

    def _with_relays(self, gain: np.ndarray) -> np.ndarray:
        """Credits each relay with the gain of the APs behind it, halved for each visit on their chain."""
        if not self._mesh:
            return gain
        chains = self._mesh.chains(self.closed.astype(float))
        halved = np.maximum(gain * 0.5 ** chains[0], 1e-300)
        return self._mesh.behind(chains, np.where((gain > 0) & np.isinf(self.on_s), halved, 0.0))

    def _append(self, uav: int, ap: int) -> bool:
        """Ends a tour with this AP, and the landings that it takes to get there. False if there is no way."""
        room = self.tours.nodes.shape[1] - self.ap_count - self.tours.uavs["stops"].sum()
        ways = (way for way in self.reach.ways_to(uav, ap) if len(way) < room)
        return any(append(self.network, self.tours, uav, np.array(way)) for way in ways)


def _solution(tours: np.ndarray, stops: np.ndarray, host: np.ndarray) -> RestorationSolution:
    return RestorationSolution(
        [tour[:count].tolist() for tour, count in zip(tours, stops, strict=True)], host
    )
