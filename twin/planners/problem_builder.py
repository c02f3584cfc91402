"""A world and its state as the arrays of `planning.restoration`, and that search's solutions as plans."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from planning.restoration import OFFLINE, Demand, DepotStock, Fleet, RestorationProblem, RestorationSolution
from twin.model.observation import FlightPhase, Observation
from twin.model.plan import Assignment, Plan, Sortie, assigned_parts, assignment_of, sorties_by_uav, tidy_plan
from twin.model.world import Point, World
from twin.physics.backhaul import mesh_of
from twin.physics.battery import SLACK_WH
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel, Legs
from twin.physics.radio import link_table
from twin.physics.timetable import able_uavs
from twin.planners.relays import mesh_to_search

LegsOf = Callable[[FlightModel, np.ndarray, np.ndarray], Legs]


class ProblemBuilder:
    """The problem has only the offline devices that have weight, the APs in their range, and any relays."""

    def __init__(self, world: World, state: Observation) -> None:
        self.world, self.state = world, state
        self.devices = np.flatnonzero(state.offline_weight(world) > 0)
        link_device, link_ap, link_m = link_table(world).pairs(self.devices, np.flatnonzero(~state.ap_dead))
        link_ap = np.flatnonzero(~state.ap_dead)[link_ap]
        heard = np.bincount(link_ap, minlength=len(world.aps)) > 0
        self.aps, backhaul = np.flatnonzero(heard), None
        if mesh := mesh_of(world):
            self.aps, backhaul = mesh_to_search(mesh, state, heard & (world.aps.capacity > 0))
            kept = np.isin(link_ap, self.aps)
            link_device, link_ap, link_m = link_device[kept], link_ap[kept], link_m[kept]
        on_s, soon_s = np.full(len(world.aps), math.inf), state.on_soon_s
        on_s[list(soon_s)] = np.maximum(0.0, np.array(list(soon_s.values())) - state.time_s)
        on_s[state.ap_on] = 0.0
        demand = Demand(
            demand=world.devices.demand[self.devices],
            weight=world.devices.weight[self.devices],
            capacity=state.free_capacity[self.aps],
            on_s=on_s[self.aps],
            link_device=link_device,
            link_ap=np.searchsorted(self.aps, link_ap),
            link_m=link_m,
        )
        self.fleet_builder = FleetBuilder(world, state, self.aps)
        self.problem = RestorationProblem(
            demand, self.fleet_builder.fleet(), state.aps_allowed(world), backhaul
        )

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
        return self.plan_with(solution.tours, assignment)

    def plan_with(self, tours: list[list[int]], assignment: Assignment) -> Plan:
        return tidy_plan(self.world, self.state, self.fleet_builder.sorties_of(tours), assignment)


class FleetBuilder:
    """The nodes are these APs, the depots, and a start for each UAV that is in the air."""

    def __init__(self, world: World, state: Observation, aps: np.ndarray) -> None:
        self.world, self.state, self.aps = world, state, aps
        self.uavs = able_uavs(world, state)
        self._names = [*(world.aps.ids[ap] for ap in aps.tolist()), *world.depots.ids]
        self.starts: list[int] = []
        points: list[Point] = []
        for uav in (one.uav for one in self.uavs):
            self.starts.append(len(self._names) + len(points) if uav.airborne else len(aps) + uav.depot)
            if uav.airborne:
                points.append(uav.position)
        self.xy_m = np.vstack([world.aps.xy_m[aps], world.depots.xy_m, *points])
        self.models = list({one.model.aircraft: one.model for one in self.uavs}.values())  # one for each kind

    def fleet(self, legs: LegsOf = FlightModel.legs) -> Fleet:
        """The flight model and the battery rule as matrices, with the rule's tolerance in the batteries."""
        world, uavs, count = self.world, self.uavs, len(self.aps)
        models = {model.aircraft: model for model in self.models}
        depots = count + np.arange(len(world.depots))
        leg_s, leg_wh = np.empty((2, len(models), len(self.xy_m), len(self.xy_m)))
        service_wh = np.empty((len(models), count))
        for kind, (aircraft, model) in enumerate(models.items()):
            leg_s[kind], leg_wh[kind] = self._legs(model, legs)
            service_wh[kind] = model.services_wh()[self.aps]
            for table, takeoff, landing in (
                (leg_s[kind], aircraft.takeoff_s, aircraft.landing_s),
                (leg_wh[kind], aircraft.takeoff_wh, aircraft.landing_wh),
            ):
                table[depots, :] += takeoff
                table[:, depots] += landing
                table[depots, depots] = 0.0
        return Fleet(
            leg_s=leg_s,
            leg_wh=leg_wh,
            service_s=self.state.service_s[self.aps],
            service_wh=service_wh,
            swap_s=world.depots.swap_s,
            full_wh=np.array([aircraft.usable_wh for aircraft in models]) + SLACK_WH,
            kind=np.array([list(models).index(one.model.aircraft) for one in uavs], int),
            start=np.array(self.starts, int),
            ready_s=np.array([one.time_s - self.state.time_s for one in uavs]),
            left_wh=np.array([one.uav.charge_wh - one.model.aircraft.reserve_wh for one in uavs]) + SLACK_WH,
            stocks=tuple(map(self._stock, range(len(world.depots)))),
        )

    def _legs(self, model: FlightModel, legs: LegsOf) -> Legs:
        if not (self.world.terrain or model.aircraft.autopilot):
            return legs(model, self.xy_m, self.xy_m)
        # No leg leads to a start in the air, and those from it begin at the UAV's own height.
        # The pieces of the legs between places are kept from the last plan.
        places_m = self.xy_m[: len(self._names)]
        found = np.full((2, len(self.xy_m), len(self.xy_m)), math.inf)
        found[:, : len(places_m), : len(places_m)] = legs(model, places_m, places_m)
        for node, one in zip(self.starts, self.uavs, strict=True):
            if one.uav.airborne and one.model.aircraft == model.aircraft:
                from_the_air = model.legs(self.xy_m[[node]], places_m, model.start_z_m(one.uav))
                found[:, [node], : len(places_m)], found[:, node, node] = from_the_air, 0.0
        return Legs(*found)

    def _stock(self, index: int) -> DepotStock:
        supplies, now_s = self.world.depots.supplies[index], self.state.time_s
        row = {one.number: row for row, one in enumerate(self.uavs)}
        depot = DepotModel(self.world, index, self.state.depots[index])
        # Those that the wind has grounded still take their batteries. They are taken to be first in line.
        for grounded in [number for number in depot.queue if number not in row]:
            depot.queue.insert(0, depot.queue.pop(depot.queue.index(grounded)))
            depot.start_swap(grounded, depot.swap_times(now_s, grounded))
        now = depot.state(now_s)
        used = [one.number for one in self.uavs if one.uav.needs_swap and one.uav.depot == index]
        landing = [number for number in used if self.state.uavs[number].phase is FlightPhase.DESCENDING]
        return DepotStock(
            charged=now.charged,
            pads=supplies.pads or math.inf,
            chargers=(supplies.chargers or math.inf) if supplies.recharges else 0,
            charge_w=supplies.charge_w or math.inf,
            charging_until_s=tuple(until_s - now_s for until_s in now.charging_until_s),
            swapping_until_s=tuple(until_s - now_s for until_s in now.swapping_until_s),
            queue=tuple(row[number] for number in now.queue),
            landing=tuple(row[number] for number in landing),
            parked=tuple(row[number] for number in used if number not in (*landing, *now.queue)),
            part_charged=tuple(
                row[one.number]
                for one in self.uavs
                if one.uav.depot == index and one.uav.is_part_charged(one.model.aircraft.battery_wh)
            ),
        )

    def tours_of(self, plan: Plan) -> list[list[int]]:
        node = {name: index for index, name in enumerate(self._names[: len(self.aps)])}
        sorties = sorties_by_uav(self.world, self.state, plan.sorties)
        tours: list[list[int]] = [[] for _ in self.uavs]
        for tour, departure in zip(tours, self.uavs, strict=True):
            for sortie in sorties[departure.id]:
                tour += [node[stop] for stop in sortie.stops if stop in node]
                tour.append(len(self.aps) + self.world.depots.index[str(sortie.land)])
        return tours

    def sorties_of(self, tours: Sequence[Sequence[int]]) -> list[Sortie]:
        sorties = []
        for tour, departure in zip(tours, self.uavs, strict=True):
            stops: list[str] = []
            for node in tour:
                if node < len(self.aps):
                    stops.append(self._names[node])
                else:
                    sorties.append(
                        Sortie(departure.id, tuple(stops), self._names[node], departure.uav.altitude_m)
                    )
                    stops = []
        return sorties
