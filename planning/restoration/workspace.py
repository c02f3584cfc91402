"""Solutions into and out of the kernels' memory, and the greedy solution that a search starts from."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from planning.restoration.annealing import append, recount, time_tour
from planning.restoration.problem import OFFLINE, RestorationProblem, RestorationSolution
from planning.restoration.state import (
    CLOSED,
    NO_BREAK,
    BestSolution,
    TourState,
    depot_nodes,
    ferries,
    new_assignment_state,
)

_TIE_WH = 1e-9


class Workspace:
    def __init__(self, problem: RestorationProblem, tours: TourState, seed: int) -> None:
        self.problem, self.tours = problem, tours
        self.network = new_assignment_state(problem.demand, problem.ap_limit, seed)
        self.ap_count = len(problem.demand.capacity)
        self.load(RestorationSolution([[] for _ in tours.uavs], self.host))

    @property
    def host(self) -> np.ndarray:
        return self.network.devices["host"].copy()

    @property
    def on_s(self) -> np.ndarray:
        return self.network.aps["on_s"][:-1].copy()

    @property
    def offline_weight(self) -> float:
        return float(self.network.aps["weight"][OFFLINE])

    @property
    def visits(self) -> int:
        return int(self.network.tally["visits"][0])

    @property
    def solution(self) -> RestorationSolution:
        return _solution(self.tours.nodes, self.tours.uavs["stops"], self.host)

    def load_best(self, best: BestSolution) -> None:
        self.load(_solution(best.tours, best.stops, best.host))

    def load(self, solution: RestorationSolution) -> None:
        """Leaves out stops that serve nobody or cannot be flown, and cuts off their devices."""
        aps, tours = self.network.aps, self.tours
        aps["users"], aps["uav"], aps["on_s"][:-1] = 0, CLOSED, self.problem.demand.on_s
        idle = set(np.flatnonzero(np.isfinite(self.on_s) | ~np.isin(range(self.ap_count), solution.host)))
        for uav, tour in enumerate(solution.tours):
            stops = [node for node in tour if node not in idle][: tours.nodes.shape[1]]
            if not self._set_tour(uav, stops):
                flyable: list[int] = []
                for node in stops:
                    if self._set_tour(uav, [*flyable, node]):
                        flyable.append(node)
                self._set_tour(uav, flyable)
        self.network.devices["host"] = np.where(
            np.isfinite(aps["on_s"][solution.host]), solution.host, OFFLINE
        )
        recount(self.network, tours)

    def _set_tour(self, uav: int, stops: list[int]) -> bool:
        own = self.network.aps["uav"] == uav
        self.network.aps["uav"][own], self.network.aps["on_s"][own] = CLOSED, math.inf
        self.tours.nodes[uav, : len(stops)], self.tours.uavs["stops"][uav] = stops, len(stops)
        return time_tour(self.network, self.tours, uav)

    def ruin(self, rng: np.random.Generator) -> None:
        """Cuts off a few APs and devices. No single move may lose weight, which can wall a search in."""
        tours, host = self.solution
        toured = [node for tour in tours for node in tour]
        host[np.isin(host, rng.permutation(toured)[: rng.integers(1, 5)])] = OFFLINE
        host[rng.integers(len(host), size=8)] = OFFLINE
        self.load(RestorationSolution(tours, host))

    def complete_greedily(self) -> None:
        """Adds APs for as long as one would connect somebody."""
        demand = self.problem.demand
        for ap in np.flatnonzero(np.isfinite(self.on_s))[np.argsort(self.on_s[np.isfinite(self.on_s)])]:
            append(self.network, self.tours, CLOSED, ap)
        starts = np.append(self.network.devices["begin"], len(self.network.aps_in_range))
        hears = csr_array(
            (np.ones(starts[-1]), self.network.aps_in_range, starts), (len(demand.weight), self.ap_count)
        )
        amounts = np.column_stack([np.ones(len(demand.weight)), demand.weight, demand.demand])
        waiting, counted = np.zeros((self.ap_count, 3)), np.zeros(len(demand.weight))

        def gains() -> np.ndarray:
            change = (self.network.devices["host"] == OFFLINE) - counted
            changed = np.flatnonzero(change)
            waiting[:] += hears[changed].T @ (change[changed, None] * amounts[changed])
            counted[:] += change
            count, weight, load = waiting.T
            held = np.divide(demand.capacity, load, out=np.ones(len(load)), where=load > demand.capacity)
            return np.where(count > 0, np.maximum(weight * held, 1e-300), 0.0)

        self._dispatch(gains)
        self.load(self.solution)

    def serve(self, host: np.ndarray) -> None:
        """Starts afresh, with tours for a given assignment."""
        self.load(RestorationSolution([[] for _ in self.tours.uavs], np.full_like(host, OFFLINE)))
        weight = np.bincount(host[host >= 0], self.problem.demand.weight[host >= 0], self.ap_count)
        self._dispatch(lambda: weight)
        self.load(RestorationSolution(self.solution.tours, host))

    def _dispatch(self, gains: Callable[[], np.ndarray]) -> None:
        """Whichever UAV is free first goes to the AP with the most gain for each second."""
        tours, uavs = self.tours, self.tours.uavs
        untried = np.ones((len(uavs), self.ap_count), bool)
        while self.visits < self.network.tally["visit_limit"][0]:
            gain = gains()
            open_to = untried & (gain > 0) & np.isinf(self.on_s)
            if not open_to.any():
                return
            uav = int(
                np.where(open_to.any(axis=1), np.maximum(uavs["end_s"], uavs["ready_s"]), np.inf).argmin()
            )
            here = tours.nodes[uav, uavs["stops"][uav] - 1] if uavs["stops"][uav] else uavs["start"][uav]
            step_s = np.maximum(tours.step_s[uavs["kind"][uav], here, : self.ap_count], 1e-6)
            candidates = np.flatnonzero(open_to[uav])
            for ap in candidates[np.argsort(-(gain / step_s)[candidates], kind="stable")]:
                if append(self.network, tours, uav, ap):
                    break
                untried[uav, ap] = False

    def flown_tours(self) -> list[list[int]]:
        """The tours with every landing written out, the last included."""
        return [self._flown_tour(uav, tour) for uav, tour in enumerate(self.solution.tours)]

    def _flown_tour(self, uav: int, tour: list[int]) -> list[int]:
        fleet, m = self.problem.fleet, self.ap_count
        time_tour(self.network, self.tours, uav)
        kind, flown = fleet.kind[uav], []
        for node, depot in zip(tour, self.tours.breaks.tolist(), strict=False):
            if depot != NO_BREAK:
                way = [int(self.tours.launch[kind, depot - m, node])]
                while way[0] != depot:
                    way.insert(0, m + int(ferries(fleet, kind)[1][depot - m, way[0] - m]))
                flown += way
            flown.append(node)
        return with_last_landing(self.problem, uav, flown)


def with_last_landing(problem: RestorationProblem, uav: int, tour: list[int]) -> list[int]:
    """Ends at the depot that takes the least energy; of equal ones, at that where it last stood."""
    fleet, depots = problem.fleet, depot_nodes(problem.fleet)
    nodes = [int(fleet.start[uav]), *tour]
    stood = [node for node in nodes if depots.start <= node < depots.stop]
    if stood and stood[-1] == nodes[-1]:
        return tour
    home_wh = fleet.leg_wh[fleet.kind[uav], nodes[-1]]
    cheapest = depots.start + int(home_wh[depots].argmin())
    return [*tour, stood[-1] if stood and home_wh[stood[-1]] <= home_wh[cheapest] + _TIE_WH else cheapest]


def _solution(tours: np.ndarray, stops: np.ndarray, host: np.ndarray) -> RestorationSolution:
    return RestorationSolution(
        [tour[:count].tolist() for tour, count in zip(tours, stops, strict=True)], host
    )
