"""Looking ahead from a state: when each UAV can next be sent somewhere, and how its sorties would go.

Planners and the dispatcher decide by these times. No report shows them, as those come from the log.
"""

import math
from collections import deque
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from twin.model.aircraft import Aircraft
from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of
from twin.model.state import DepotState, FlightPhase, MissionState, UavState
from twin.model.world import Point, World
from twin.physics.battery import Decision, can_reach, check_stop, landing_depot
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel
from twin.physics.heights import vertical_move
from twin.physics.terrain.pieces import ground_at_m


class Departure(NamedTuple):
    """A UAV as it will be when it can next be sent somewhere: in level flight, or ready at a depot."""

    id: str
    number: int  # its place in the fleet
    time_s: float
    uav: UavState  # `needs_swap` is left true where no battery will come
    model: FlightModel
    depots: list[DepotState]  # as it will find them, if nobody else lands


class Timetable(NamedTuple):
    sorties: list[Sortie]  # as they would be flown: a turn-back ends one, and the dropped stops are gone
    on_s: dict[str, float]  # when each stop's AP comes on
    end_s: float  # when the UAV is ready for another sortie
    uav: UavState  # as it is then
    turn_backs: int
    dropped: list[str]  # the stops that it cannot serve


def able_uavs(world: World, state: MissionState) -> list[Departure]:
    """Each UAV that is not lost and can fly in the wind, once it has ended a climb, service, descent or swap.

    One that needs a battery has not had it yet.
    """
    able = []
    for number, now in enumerate(state.uavs):
        aircraft = world.uavs[number].aircraft.with_power_factor(now.power_factor)
        model, uav = FlightModel(world, aircraft, state.wind, state.service_s), copy(now)
        if model.can_fly and not now.lost:
            flying = model.at_altitude(uav.altitude_m if uav.airborne else None)
            time_s = max(_end_phase(flying, uav, state.time_s), uav.busy_until_s)
            model = flying if uav.airborne else model
            able.append(Departure(world.uavs[number].id, number, time_s, uav, model, list(state.depots)))
    return able


def departures(world: World, state: MissionState) -> list[Departure]:
    """The able UAVs, with fresh batteries where they need and can get them.

    One that is not yet in the queue is timed as the next to join it. One that stands part-charged is taken
    to swap, though it may turn out not to need that.
    """
    after_queues = [
        _after_queue(DepotModel(world, index, depot), state.time_s)
        for index, depot in enumerate(state.depots)
    ]
    ready = []
    for one in able_uavs(world, state):
        uav, aircraft, time_s, depots = one.uav, one.model.aircraft, one.time_s, after_queues
        is_part_charged = uav.is_part_charged(aircraft.battery_wh)
        if uav.needs_swap or is_part_charged:
            depot = DepotModel(world, uav.depot, state.depots[uav.depot])
            if is_part_charged or state.uavs[one.number].phase is FlightPhase.DESCENDING:
                depot.take_used_battery(time_s, aircraft.battery_wh - uav.charge_wh)
            time_s = _swap_if_possible(depot, one.number, uav, aircraft, time_s)
            depots = [*depots[: uav.depot], _after_queue(depot, state.time_s), *depots[uav.depot + 1 :]]
        ready.append(one._replace(time_s=time_s, depots=depots))
    return ready


def _swap_if_possible(
    depot: DepotModel, number: int, uav: UavState, aircraft: Aircraft, now_s: float
) -> float:
    """Gives the UAV a fresh battery if one will come, and returns when it can leave."""
    times = depot.swap_times(now_s, number)
    if times.end_at_s == math.inf:
        return now_s
    depot.start_swap(number, times)
    uav.charge_wh, uav.needs_swap = aircraft.battery_wh, False
    return times.end_at_s


def _after_queue(depot: DepotModel, now_s: float) -> DepotState:
    """What is left for UAVs that land later, once all in the queue have their batteries and pads."""
    while depot.queue:
        depot.start_swap(depot.queue[0], depot.swap_times(now_s, depot.queue[0]))
    return depot.state(now_s)


def phase_left(model: FlightModel, uav: UavState, now_s: float) -> tuple[float, float]:
    """The time and the energy that are left of a swap, a climb or a descent."""
    aircraft = model.aircraft
    if uav.phase is FlightPhase.SWAPPING:
        whole_s, whole_wh = model.world.depots.swap_s.item(uav.depot), 0.0
    elif uav.phase is FlightPhase.CLIMBING:
        extra_s, extra_wh = vertical_move(aircraft, uav.raised_m)
        whole_s, whole_wh = aircraft.takeoff_s + extra_s, aircraft.takeoff_wh + extra_wh
    else:
        extra_s, extra_wh = vertical_move(aircraft, -uav.raised_m)
        whole_s, whole_wh = aircraft.landing_s + extra_s, aircraft.landing_wh + extra_wh
    left_s = max(0.0, whole_s - (now_s - uav.phase_start_s))
    return left_s, whole_wh * (left_s / whole_s) if whole_s else whole_wh


def end_z_m(model: FlightModel, uav: UavState) -> float:
    """Its height at the end of its climb, or else of its descent or swap."""
    if uav.phase is FlightPhase.CLIMBING:
        return model.usual_z_m(uav.position) + uav.raised_m
    return ground_at_m(model.world.terrain, uav.position)


def _end_phase(model: FlightModel, uav: UavState, now_s: float) -> float:
    """Moves the UAV to the end of whatever a new plan cannot cut short, and returns that time."""
    left_s = left_wh = 0.0
    if uav.phase is FlightPhase.SERVICING:
        left_s = max(0.0, uav.phase_start_s + model.service_s.item(uav.servicing) - now_s)
        left_wh = model.service_wh(uav.servicing, left_s)
    elif uav.phase in (FlightPhase.SWAPPING, FlightPhase.CLIMBING, FlightPhase.DESCENDING):
        left_s, left_wh = phase_left(model, uav, now_s)
        uav.z_m = end_z_m(model, uav)
    uav.charge_wh -= left_wh
    if uav.phase is FlightPhase.SWAPPING:
        uav.charge_wh, uav.needs_swap = model.aircraft.battery_wh, False
    if uav.phase is FlightPhase.DESCENDING:
        uav.phase, uav.needs_swap = FlightPhase.PARKED, True
    uav.phase = FlightPhase.CRUISING if uav.airborne else FlightPhase.PARKED
    if uav.airborne:
        uav.depot = landing_depot(model, uav, uav.depot)
        # A plan knows nothing of levels and waits, so their energy is set aside here.
        uav.charge_wh -= vertical_move(model.aircraft, -uav.raised_m)[1] + model.holding_wh
    else:
        uav.altitude_m = None
    uav.z_m, uav.raised_m, uav.off_booking = uav.z_m - uav.raised_m * uav.airborne, 0.0, False
    return now_s + left_s


def timetable(departure: Departure, sorties: Sequence[Sortie]) -> Timetable:
    """One UAV's sorties under the twin's rules. It cannot know who else will land and join a queue."""
    flight = _DryRun(departure)
    for sortie in sorties:
        flight.fly_sortie(sortie)
    return flight.table()


def committed(departure: Departure) -> Timetable:
    """The timetable of the UAV's `next_stops`, with any swaps. It ends over the last that it can serve."""
    flight, ids = _DryRun(departure), departure.model.world.aps.ids
    stops = tuple(ids[ap] for ap in departure.uav.next_stops)
    flight.fly_sortie(Sortie(departure.id, stops, altitude_m=departure.uav.altitude_m), lands=False)
    return flight.table()


def setbacks(world: World, state: MissionState, plan: Plan) -> int:
    """How many turn-backs, dropped stops and changed landings the plan would meet from this state on."""
    sorties, count = sorties_by_uav(world, state, plan.sorties), 0
    for departure in departures(world, state):
        if own := sorties.pop(departure.id):
            table = timetable(departure, own)
            lands_elsewhere = not table.sorties or table.sorties[-1].land != own[-1].land
            count += table.turn_backs + len(table.dropped) + lands_elsewhere
    return count + sum(len(stops_of(own)) for own in sorties.values())  # of those that cannot fly


class _DryRun:
    """Adds up legs, services and swaps, with the same checks as `UavProcess` and with no clock to wait on."""

    def __init__(self, departure: Departure) -> None:
        self.departure, self.model, self.world = departure, departure.model, departure.model.world
        self.uav, self.now_s = copy(departure.uav), departure.time_s
        self.sorties: list[Sortie] = []
        self.on_s: dict[str, float] = {}
        self.dropped: list[str] = []
        self.turn_backs, self._not_before_s = 0, 0.0
        self._depots: dict[int, DepotModel] = {}

    def table(self) -> Timetable:
        return Timetable(self.sorties, self.on_s, self.now_s, self.uav, self.turn_backs, self.dropped)

    def fly_sortie(self, sortie: Sortie, lands: bool = True) -> None:
        uav, stops, self._not_before_s = self.uav, deque(sortie.stops), sortie.not_before_s or 0.0
        home = self.world.depots.index[sortie.land] if sortie.land else uav.depot
        while True:
            if not uav.airborne:
                usual_m = self.world.uavs[self.departure.number].aircraft.altitude_m
                self.model = self.model.at_altitude(
                    usual_m if sortie.altitude_m is None else sortie.altitude_m
                )
            served = self._serve(stops, home)
            if not uav.airborne and (home == uav.depot or not can_reach(self.model, uav, home)):
                return
            if not (stops or lands):
                self.sorties.append(sortie.changed(tuple(served), self.world.depots.ids[home]))
                return
            home = landing_depot(self.model, uav, home)
            self._land_and_swap(home)
            self.sorties.append(sortie.changed(tuple(served), self.world.depots.ids[home]))
            if not stops:
                return
            self.turn_backs += 1

    def _serve(self, stops: deque[str], home: int) -> list[str]:
        """Takes stops off the front, until there are none or it has to turn back."""
        served = []
        while stops:
            ap = self.world.aps.index[stops[0]]
            decision = check_stop(self.model, self.uav, ap, home).decision
            if decision is Decision.TURN_BACK:
                break
            if decision is Decision.SERVE:
                self._fly_to(self.world.aps.points[ap])
                self._spend(self.model.service_s.item(ap), self.model.service_wh(ap))
                self.on_s[stops[0]] = self.now_s
                served.append(stops.popleft())
            else:
                self.dropped.append(stops.popleft())
        return served

    def _fly_to(self, end: Point) -> None:
        uav, model = self.uav, self.model
        is_parked, leg = not uav.airborne, model.onward(uav, end)
        if is_parked:
            uav.phase = FlightPhase.CRUISING
            uav.needs_swap = False
            self.now_s = max(self.now_s, self._not_before_s)
            self._spend(model.aircraft.takeoff_s, model.aircraft.takeoff_wh)
        self._spend(*leg)
        uav.position, uav.z_m = end, model.usual_z_m(end)

    def _land_and_swap(self, home: int) -> None:
        uav, aircraft = self.uav, self.model.aircraft
        self._fly_to(self.world.depots.points[home])
        self._spend(aircraft.landing_s, aircraft.landing_wh)
        uav.phase, uav.depot, uav.needs_swap = FlightPhase.PARKED, home, True
        if home not in self._depots:
            self._depots[home] = DepotModel(self.world, home, self.departure.depots[home])
        depot = self._depots[home]
        depot.take_used_battery(self.now_s, aircraft.battery_wh - uav.charge_wh)
        self.now_s = _swap_if_possible(depot, self.departure.number, uav, aircraft, self.now_s)

    def _spend(self, duration_s: float, energy_wh: float) -> None:
        self.now_s += duration_s
        self.uav.charge_wh -= energy_wh
