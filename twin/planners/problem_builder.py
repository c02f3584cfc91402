"""A world and its state as the arrays of `planning.restoration`, and that search's solutions as plans."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from planning.restoration import OFFLINE, Demand, Fleet, RestorationProblem, RestorationSolution
from twin.model.plan import Plan, Sortie, assigned_parts, assignment_of, sorties_by_uav, tidy_plan
from twin.model.state import MissionState
from twin.model.world import Point, World
from twin.physics.battery import SLACK_WH
from twin.physics.flight import FlightModel, Legs
from twin.physics.radio import link_table
from twin.physics.reach import depots_with_batteries
from twin.physics.timetable import Departure, departures

LegsOf = Callable[[FlightModel, np.ndarray, np.ndarray], Legs]


class ProblemBuilder:
    """The problem has only the offline devices that have weight, and the APs in their range."""

    def __init__(self, world: World, state: MissionState) -> None:
        self.world, self.state = world, state
        self.devices = np.flatnonzero(state.offline_weight(world) > 0)
        aps = np.flatnonzero(~state.ap_dead)
        link_device, link_ap, link_m = link_table(world).pairs(self.devices, aps)
        linked = np.bincount(link_ap, minlength=len(aps)) > 0
        self.aps = aps[linked]
        demand = Demand(
            demand=world.devices.demand[self.devices],
            weight=world.devices.weight[self.devices],
            capacity=state.free_capacity[self.aps],
            on_s=np.where(state.ap_counted_on[self.aps], 0.0, math.inf),
            link_device=link_device,
            link_ap=(np.cumsum(linked) - 1)[link_ap],
            link_m=link_m,
        )
        self.fleet_builder = FleetBuilder(world, state, departures(world, state), self.aps)
        self.problem = RestorationProblem(demand, self.fleet_builder.fleet(), state.aps_allowed(world))

    def solution_of(self, plan: Plan) -> RestorationSolution:
        """As much of a plan as this problem still has. Split devices are left for the search to place."""
        node, host = np.full(len(self.world.aps), OFFLINE), np.full(len(self.world.devices), OFFLINE)
        node[self.aps] = np.arange(len(self.aps))
        device, ap, share = assigned_parts(self.world, plan.assignment)
        host[device] = np.where(share == 1, node[ap], OFFLINE)
        return RestorationSolution(self.fleet_builder.tours_of(plan), host[self.devices])

    def plan_of(self, solution: RestorationSolution) -> Plan:
        served = solution.host != OFFLINE
        assignment = assignment_of(self.world, self.devices[served], self.aps[solution.host[served]])
        return tidy_plan(self.world, self.state, self.fleet_builder.sorties_of(solution.tours), assignment)


class FleetBuilder:
    """The nodes are these APs, the depots, and a start for each UAV that cannot leave from a depot's node.

    Leaving a depot's node means having a fresh battery, so no leg leaves a depot that has none to give.
    """

    def __init__(self, world: World, state: MissionState, fleet: list[Departure], aps: np.ndarray) -> None:
        self.world, self.state, self.aps = world, state, aps
        self.departures, self._stocked = fleet, depots_with_batteries(world, state)
        self._names = [*(world.aps.ids[ap] for ap in aps.tolist()), *world.depots.ids]
        self._starts: list[int] = []
        points: list[Point] = []
        for uav in (one.uav for one in self.departures):
            if uav.airborne or uav.needs_swap or not self._stocked[uav.depot]:
                self._starts.append(len(self._names) + len(points))
                points.append(uav.position)
            else:
                self._starts.append(len(aps) + uav.depot)
        self.xy_m = np.vstack([world.aps.xy_m[aps], world.depots.xy_m, *points])

    def fleet(self, legs: LegsOf = FlightModel.legs) -> Fleet:
        """The flight model and the battery rule as matrices, with the rule's tolerance in the batteries."""
        world, fleet, count = self.world, self.departures, len(self.aps)
        models = {one.model.aircraft: one.model for one in fleet}
        kind_of = [list(models).index(one.model.aircraft) for one in fleet]
        depots = count + np.arange(len(world.depots))
        parked = {
            node: count + one.uav.depot
            for node, one in zip(self._starts, fleet, strict=True)
            if not one.uav.airborne
        }
        on_the_ground = dict(zip(depots.tolist(), depots.tolist(), strict=True)) | parked
        leg_s, leg_wh = np.empty((2, len(models), len(self.xy_m), len(self.xy_m)))
        service_wh = np.empty((len(models), count))
        for kind, (aircraft, model) in enumerate(models.items()):
            leg_s[kind], leg_wh[kind] = legs(model, self.xy_m, self.xy_m)
            service_wh[kind] = model.services_wh()[self.aps]
            leg_wh[kind, depots[~self._stocked]] = math.inf
            for table, takeoff, landing in (
                (leg_s[kind], aircraft.takeoff_s, aircraft.landing_s),
                (leg_wh[kind], aircraft.takeoff_wh, aircraft.landing_wh),
            ):
                table[list(on_the_ground), :] += takeoff
                table[:, depots] += landing
                table[list(on_the_ground), list(on_the_ground.values())] = 0.0
            if world.no_fly and self.state.wind.speed_m_s and len(depots) > 1:
                _forbid_short_cuts(leg_wh[kind], service_wh[kind], depots)
        # A UAV that has had to eat into its reserve may still go home.
        left_wh = [
            max(one.uav.charge_wh - one.model.aircraft.reserve_wh, leg_wh[kind, node, depots].min())
            for one, kind, node in zip(fleet, kind_of, self._starts, strict=True)
        ]
        return Fleet(
            leg_s=leg_s,
            leg_wh=leg_wh,
            service_s=self.state.service_s[self.aps],
            service_wh=service_wh,
            swap_s=world.depots.swap_s,
            full_wh=np.array([aircraft.usable_wh for aircraft in models]) + SLACK_WH,
            kind=np.array(kind_of, int),
            start=np.array(self._starts, int),
            ready_s=np.array([one.time_s - self.state.time_s for one in fleet]),
            left_wh=np.array(left_wh) + SLACK_WH,
        )

    def tours_of(self, plan: Plan) -> list[list[int]]:
        node = {name: index for index, name in enumerate(self._names[: len(self.aps)])}
        sorties = sorties_by_uav(self.world, self.state, plan.sorties)
        tours: list[list[int]] = [[] for _ in self.departures]
        for tour, departure in zip(tours, self.departures, strict=True):
            for sortie in sorties[departure.id]:
                tour += [node[stop] for stop in sortie.stops if stop in node]
                tour.append(len(self.aps) + self.world.depots.index[str(sortie.land)])
        return tours

    def sorties_of(self, tours: Sequence[Sequence[int]]) -> list[Sortie]:
        sorties = []
        for tour, departure in zip(tours, self.departures, strict=True):
            stops: list[str] = []
            for node in tour:
                if node < len(self.aps):
                    stops.append(self._names[node])
                else:
                    sorties.append(Sortie(departure.id, tuple(stops), self._names[node]))
                    stops = []
        return sorties


def _forbid_short_cuts(leg_wh: np.ndarray, stop_wh: np.ndarray, depots: np.ndarray) -> None:
    """In wind, a longer way round a zone can be cheaper, but a UAV checks its shortest way home.

    So each leg between APs is raised until going by way of an AP is never the cheaper way to a depot.
    """
    between = leg_wh[: len(stop_wh), : len(stop_wh)]
    for home_wh in leg_wh[: len(stop_wh), depots].T:
        reached = np.isfinite(home_wh)
        nearer_wh = np.where(reached, home_wh, -math.inf)[:, None] - np.where(reached, home_wh, math.inf)
        np.maximum(between, nearer_wh - stop_wh, out=between)
