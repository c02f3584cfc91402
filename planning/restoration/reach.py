"""Which APs a UAV can go on to from the end of its tour, with a swap or ferry flights if need be."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from planning.restoration.problem import Fleet
from planning.restoration.state import TourState
from planning.restoration.tables import depot_nodes


class _Relaunch(NamedTuple):
    time_s: np.ndarray  # (depots, m), from landing at the depot until the AP is on; inf where it cannot be
    last_depot: np.ndarray  # (depots, m), on that way
    previous: np.ndarray  # (depots, depots), the last depot but one on the way from row to column


class Reach:
    """Answers for the ends of the tours as they were last timed."""

    def __init__(self, fleet: Fleet, tours: TourState) -> None:
        self._fleet, self._tours = fleet, tours
        self._aps, self._depots = slice(len(fleet.service_s)), depot_nodes(fleet)
        self._relaunches: dict[tuple[int, bytes], _Relaunch] = {}

    def servable(self) -> np.ndarray:
        """The APs that some UAV can serve, while the tours are empty."""
        servable = np.zeros(self._aps.stop, bool)
        for kind in np.unique(self._fleet.kind).tolist():
            uavs = np.flatnonzero(self._fleet.kind == kind)
            direct = np.any([np.isfinite(self.next_step_s(uav)) for uav in uavs.tolist()], axis=0)
            servable |= direct if direct.all() else self._by_way_of_aps(kind, uavs, direct)
        return servable

    def _by_way_of_aps(self, kind: int, uavs: np.ndarray, direct: np.ndarray) -> np.ndarray:
        """Adds those that only a way over other APs reaches, as can happen round a no-fly zone in wind."""
        step_wh = self._tours.steps["wh"][kind, :, self._aps]
        exit_wh = self._tours.per_node["exit_wh"][kind, self._aps]
        charge_wh = np.full(len(step_wh), -math.inf)  # the most that it can hold at each node
        np.maximum.at(charge_wh, self._fleet.start[uavs], self._fleet.left_wh[uavs])
        charge_wh[self._depots][self._stocked()] = self._fleet.full_wh[kind]
        sources = np.flatnonzero(np.isfinite(charge_wh))
        left_wh = (charge_wh[sources, None] - step_wh[sources]).max(axis=0)
        # An AP that a depot reaches, and is not in `direct`, lies by a depot that no UAV can get to.
        servable, new, unknown = direct.copy(), np.flatnonzero(direct), ~direct & (left_wh < exit_wh)
        while len(new) and unknown.any():
            onward_wh = (left_wh[new, None] - step_wh[np.ix_(new, unknown)]).max(axis=0)
            left_wh[unknown] = np.maximum(left_wh[unknown], onward_wh)
            new = np.flatnonzero(unknown & (left_wh >= exit_wh))
            servable[new], unknown[new] = True, False
        return servable

    def next_step_s(self, uav: int) -> np.ndarray:
        """The time until each AP could be on, with no wait at a depot; inf where the UAV cannot serve it."""
        kind, here, left_wh = self._end_of_tour(uav)
        steps = self._tours.steps[kind, here, self._aps]
        exit_wh = self._tours.per_node["exit_wh"][kind, self._aps]
        fits = steps["wh"] + exit_wh <= left_wh
        if fits.all():
            return steps["s"]
        after_landing_s = self._landing_s(uav)[:, None] + self._relaunch(kind).time_s
        return np.where(fits, steps["s"], after_landing_s.min(axis=0))

    def ways_to(self, uav: int, ap: int) -> Iterator[list[int]]:
        """The nodes that may take the UAV to the AP, the quickest way first."""
        yield [ap]
        relaunch, m = self._relaunch(self._end_of_tour(uav)[0]), self._aps.stop
        time_s = self._landing_s(uav) + relaunch.time_s[:, ap]
        for depot in np.argsort(time_s)[: np.isfinite(time_s).sum()].tolist():
            way = [int(relaunch.last_depot[depot, ap])]
            while way[0] != depot:
                way.insert(0, int(relaunch.previous[depot, way[0]]))
            yield [*(m + stop for stop in way), ap]

    def _end_of_tour(self, uav: int) -> tuple[int, int, float]:
        vehicle = self._tours.uavs[uav]
        if not vehicle["stops"]:
            return vehicle["kind"], vehicle["start"], vehicle["left_wh"]
        place = vehicle["stops"] - 1
        return vehicle["kind"], self._tours.nodes[uav, place], self._tours.stops["left_wh"][uav, place]

    def _landing_s(self, uav: int) -> np.ndarray:
        """The flight to each depot that it can get to. It can always get to the one that takes the least."""
        kind, here, left_wh = self._end_of_tour(uav)
        steps = self._tours.steps[kind, here, self._depots]
        return np.where(steps["wh"] <= max(left_wh, steps["wh"].min()), steps["s"], math.inf)

    def _stocked(self) -> np.ndarray:
        return (self._tours.depots["stock"] > 0) | (self._tours.depots["chargers"] > 0)

    def _relaunch(self, kind: int) -> _Relaunch:
        stocked = self._stocked()
        if (key := (kind, stocked.tobytes())) not in self._relaunches:
            self._relaunches[key] = self._new_relaunch(kind, stocked)
        return self._relaunches[key]

    def _new_relaunch(self, kind: int, stocked: np.ndarray) -> _Relaunch:
        steps, full_wh = self._tours.steps[kind, self._depots], self._fleet.full_wh[kind]
        to_aps, to_depots = steps[:, self._aps], steps[:, self._depots]
        swap_s = np.where(stocked, self._fleet.swap_s, math.inf)[:, None]
        fits = to_aps["wh"] + self._tours.per_node["exit_wh"][kind, self._aps] <= full_wh
        direct_s = np.where(fits, swap_s + to_aps["s"], math.inf)
        if len(steps) == 1:  # the usual case, in which the graph would take a tenth of a replan
            return _Relaunch(direct_s, np.zeros(direct_s.shape, int), np.zeros((1, 1), int))
        hop_s = np.where(to_depots["wh"] <= full_wh, swap_s + to_depots["s"], math.inf)
        ferry_s, previous = shortest_path(
            csgraph_from_dense(hop_s, null_value=math.inf), return_predecessors=True
        )
        last_depot = np.array([(row_s[:, None] + direct_s).argmin(axis=0) for row_s in ferry_s])
        time_s = np.take_along_axis(ferry_s, last_depot, 1) + np.take_along_axis(direct_s, last_depot, 0)
        return _Relaunch(time_s, last_depot, previous)
