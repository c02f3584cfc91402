"""A plan with its names looked up."""

from collections.abc import Callable
from typing import NamedTuple

from twin.model.plan import Plan, Sortie, shares
from twin.model.world import World
from twin.physics.coverage import Assignment


class Trip(NamedTuple):
    """A sortie in indices."""

    stops: tuple[int, ...]
    home: int  # the depot where it lands


class Orders(NamedTuple):
    trips: list[list[Trip]]  # for each UAV
    assignment: Assignment


class Standing(NamedTuple):
    """A mission under way. Its world has the UAVs that can still fly, and weight only on offline devices."""

    world: World
    orders: Orders  # what is left of them


Replanner = Callable[[Standing], Orders]


def orders_of(world: World, plan: Plan) -> Orders:
    trips: dict[str, list[Trip]] = {uav.id: [] for uav in world.uavs}
    depot = {uav.id: uav.depot for uav in world.uavs}
    for sortie in plan.sorties:
        if sortie.land is not None:
            depot[sortie.uav] = world.depots.index[sortie.land]
        trips[sortie.uav].append(Trip(tuple(world.aps.index[ap] for ap in sortie.stops), depot[sortie.uav]))
    assignment = {
        world.devices.index[device]: {world.aps.index[ap]: share for ap, share in shares(target).items()}
        for device, target in plan.assignment.items()
    }
    return Orders(list(trips.values()), assignment)


def plan_of(world: World, name: str, orders: Orders) -> Plan:
    ap_ids = world.aps.ids
    sorties = []
    for uav, trips in zip(world.uavs, orders.trips, strict=True):
        depot = uav.depot
        for stops, home in trips:
            land = None if home == depot else world.depots.ids[home]
            if stops or land:
                sorties.append(Sortie(uav.id, tuple(ap_ids[ap] for ap in stops), land))
            depot = home
    assignment: dict[str, str | dict[str, float]] = {}
    for device, parts in sorted(orders.assignment.items()):
        named = {ap_ids[ap]: share for ap, share in parts.items()}
        assignment[world.devices.ids[device]] = named if len(named) > 1 else next(iter(named))
    return Plan(name, tuple(sorties), assignment)
