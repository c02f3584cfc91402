"""A world as a restoration problem, and the problem's schedules as orders."""

import math

import numpy as np

from planning.restoration import OFFLINE, Demand, Fleet, RestorationProblem, Solution
from twin.model.world import World
from twin.physics.flight import legs, service_wh
from twin.physics.orders import Orders, Trip
from twin.physics.radio import links


class Framing:
    """The problem keeps only devices that have weight, and APs that one of them can hear."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.devices = np.flatnonzero(world.devices.weight > 0)
        aps = np.flatnonzero(~world.aps.destroyed)
        link_device, link_ap, link_m = links(world, self.devices, aps)
        heard = np.bincount(link_ap, minlength=len(aps)) > 0
        self.aps = aps[heard]
        demand = Demand(
            demand=world.devices.demand[self.devices],
            weight=world.devices.weight[self.devices],
            capacity=world.aps.capacity[self.aps],
            on_s=np.where(world.aps.functional[self.aps], 0.0, math.inf),
            link_device=link_device,
            link_ap=(np.cumsum(heard) - 1)[link_ap],
            link_m=link_m,
        )
        self.problem = RestorationProblem(demand, fleet_of(world, self.aps), world.ap_limit)

    def schedule(self, orders: Orders) -> Solution:
        """As much of the orders as this problem still has. Split devices are left for it to place."""
        node = {ap: index for index, ap in enumerate(self.aps.tolist())}
        tours = [
            [
                n
                for stops, home in trips
                for n in (*(node[ap] for ap in stops if ap in node), len(node) + home)
            ]
            for trips in orders.trips
        ]
        parts = [list(orders.assignment.get(device, ())) for device in self.devices.tolist()]
        return Solution(
            tours, np.array([node.get(aps[0], OFFLINE) if len(aps) == 1 else OFFLINE for aps in parts], int)
        )

    def orders(self, schedule: Solution) -> Orders:
        served = schedule.host != OFFLINE
        pairs = zip(self.devices[served].tolist(), self.aps[schedule.host[served]].tolist(), strict=True)
        return Orders(trips_of(schedule, self.aps), {device: {ap: 1.0} for device, ap in pairs})


def fleet_of(world: World, aps: np.ndarray, *, in_metres: bool = False) -> Fleet:
    """With `in_metres`, distance stands in for time."""
    kinds = list(dict.fromkeys(uav.aircraft for uav in world.uavs))
    xy_m = np.vstack(
        [world.aps.xy_m[aps], world.depots.xy_m, *(uav.aloft.point for uav in world.uavs if uav.aloft)]
    )
    depots = len(aps) + np.arange(len(world.depots))
    in_the_air = iter(range(len(aps) + len(depots), len(xy_m)))
    kind_of = [kinds.index(uav.aircraft) for uav in world.uavs]
    start = [next(in_the_air) if uav.aloft else len(aps) + uav.depot for uav in world.uavs]
    leg_s, leg_wh = np.empty((2, len(kinds), len(xy_m), len(xy_m)))
    for kind, aircraft in enumerate(kinds):
        distance_m, leg_s[kind], leg_wh[kind] = legs(world, aircraft, xy_m, xy_m)
        for table, takeoff, landing in (
            (leg_s[kind], aircraft.takeoff_s, aircraft.landing_s),
            (leg_wh[kind], aircraft.takeoff_wh, aircraft.landing_wh),
        ):
            table[depots, :] += takeoff
            table[:, depots] += landing
            table[depots, depots] = 0.0
        if in_metres:
            leg_s[kind] = distance_m
        if world.airspace and world.wind.speed_m_s and len(depots) > 1:
            _forbid_short_cuts(leg_wh[kind], service_wh(world, aircraft)[aps], depots)
    # A UAV that has had to eat into its reserve may still go home.
    left_wh = [
        max(uav.aloft.charge_wh - uav.aircraft.reserve_wh, leg_wh[kind, node, depots].min())
        if uav.aloft
        else uav.aircraft.usable_wh
        for uav, kind, node in zip(world.uavs, kind_of, start, strict=True)
    ]
    return Fleet(
        leg_s=leg_s,
        leg_wh=leg_wh,
        service_s=world.aps.service_s[aps] * (not in_metres),
        service_wh=np.reshape([service_wh(world, kind)[aps] for kind in kinds], (len(kinds), len(aps))),
        swap_s=world.depots.swap_s * (not in_metres),
        full_wh=np.array([aircraft.usable_wh for aircraft in kinds]),
        kind=np.array(kind_of, int),
        start=np.array(start, int),
        ready_s=np.array([uav.ready_s for uav in world.uavs]) * (not in_metres),
        left_wh=np.array(left_wh),
    )


def _forbid_short_cuts(leg_wh: np.ndarray, stop_wh: np.ndarray, depots: np.ndarray) -> None:
    """In wind, a longer way round a zone can be cheaper, but a UAV checks its shortest way home.

    So a leg between APs is charged at least what it brings any depot nearer.
    """
    between = leg_wh[: len(stop_wh), : len(stop_wh)]
    for home_wh in leg_wh[: len(stop_wh), depots].T:
        reached = np.isfinite(home_wh)
        nearer_wh = np.where(reached, home_wh, -math.inf)[:, None] - np.where(reached, home_wh, math.inf)
        np.maximum(between, nearer_wh - stop_wh, out=between)


def trips_of(schedule: Solution, aps: np.ndarray) -> list[list[Trip]]:
    trips: list[list[Trip]] = []
    for tour in schedule.tours:
        trips.append([])
        stops: list[int] = []
        for node in tour:
            if node < len(aps):
                stops.append(int(aps[node]))
            else:
                trips[-1].append(Trip(tuple(stops), node - len(aps)))
                stops = []
    return trips
