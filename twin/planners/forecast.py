"""A planner's own estimate of a plan, for choosing between plans. It is never reported."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from twin.model.world import Uav, World
from twin.physics.coverage import Assignment, Coverage
from twin.physics.flight import SLACK_WH, leg, level_wh, service_wh, spare_wh
from twin.physics.orders import Trip


class Timetable(NamedTuple):
    on_s: dict[int, float]  # for each stop
    ready_s: float  # for another sortie
    turn_backs: int


def timetable(world: World, uav: Uav, trips: Sequence[Trip]) -> Timetable:
    aircraft, stop_wh = uav.aircraft, service_wh(world, uav.aircraft)
    on_s, turn_backs, here = {}, 0, world.depots.points[uav.depot]
    now_s, aloft = uav.ready_s, uav.aloft
    for stops, depot in trips:
        home = world.depots.points[depot]
        turnaround_s = aircraft.landing_s + world.depots.swap_s.item(depot)
        if aloft:
            here, left_wh, aloft = aloft.point, spare_wh(aircraft, aloft.charge_wh, airborne=True), None
        else:
            now_s, left_wh = now_s + aircraft.takeoff_s, level_wh(aircraft)
        for ap in stops:
            stop = world.aps.points[ap]
            needed_wh = (
                leg(world, aircraft, here, stop).energy_wh
                + stop_wh[ap]
                + leg(world, aircraft, stop, home).energy_wh
            )
            if needed_wh > left_wh + SLACK_WH:
                now_s += leg(world, aircraft, here, home).time_s + turnaround_s + aircraft.takeoff_s
                here, left_wh, turn_backs = home, level_wh(aircraft), turn_backs + 1
            out = leg(world, aircraft, here, stop)
            now_s += out.time_s + world.aps.service_s.item(ap)
            here, left_wh, on_s[ap] = stop, left_wh - out.energy_wh - stop_wh[ap], now_s
        now_s += leg(world, aircraft, here, home).time_s + turnaround_s
        here = home
    return Timetable(on_s, now_s, turn_backs)


def weight_on_aps(world: World, assignment: Assignment) -> dict[int, float]:
    weight: dict[int, float] = defaultdict(float)
    for device, parts in assignment.items():
        for ap, share in parts.items():
            weight[ap] += share * world.devices.weight.item(device)
    return weight


def waiting(world: World, assignment: Assignment, on_s: dict[int, float]) -> tuple[float, float]:
    """Minus the weight restored, and the weighted sum of its time offline; less is better."""
    instants = defaultdict(list, {0.0: world.aps.functional.nonzero()[0].tolist()})
    for ap, time_s in on_s.items():
        instants[round(time_s, 9)].append(ap)
    coverage, weight, total = Coverage(world, assignment), world.devices.weight, 0.0
    for time_s, aps in sorted(instants.items()):
        moves = coverage.switch_on(aps)
        total += time_s * weight[moves["device"][~moves["was_online"]]].sum()
    return -weight[coverage.online].sum(), total
