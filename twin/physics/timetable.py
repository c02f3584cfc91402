"""Looking ahead from a state: when each UAV can next be sent somewhere, and how its sorties would go.

Planners and the dispatcher decide by these times. No report shows them, as those come from the log.
"""

import math
from collections import deque
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of
from twin.model.state import DepotState, FlightPhase, MissionState, UavState
from twin.model.world import Point, World
from twin.physics.battery import Decision, can_reach, check_stop, landing_depot
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel


class Departure(NamedTuple):
    """A UAV as it will be when it can next be sent somewhere: in level flight, or ready at a depot."""

    id: str
    number: int  # its place in the fleet
    time_s: float
    uav: UavState  # `needs_swap` is left true where no battery will come
    model: FlightModel
    depots: tuple[DepotState, ...]


class Timetable(NamedTuple):
    sorties: list[Sortie]  # as they would be flown: a turn-back ends one, and the dropped stops are gone
    on_s: dict[str, float]  # when each stop's AP comes on
    end_s: float  # when the UAV is ready for another sortie
    uav: UavState  # as it is then
    turn_backs: int
    dropped: list[str]  # the stops that it cannot serve


def departures(world: World, state: MissionState) -> list[Departure]:
    """For each UAV that is not lost and can fly in the wind. It first ends a climb, service or swap."""
    depots = [DepotModel(world, index, depot) for index, depot in enumerate(state.depots)]
    able = []
    for index, uav in enumerate(state.uavs):
        aircraft = world.uavs[index].aircraft.with_power_factor(uav.power_factor)
        model = FlightModel(world, aircraft, state.wind, state.service_s)
        if model.can_fly and uav.phase is not FlightPhase.LOST:
            time_s = _end_phase(model, uav := copy(uav), state.time_s)
            able.append(Departure(world.uavs[index].id, index, time_s, uav, model, ()))

    # Those that need a battery queue for it in the order in which they are down.
    for one in sorted(able, key=lambda one: one.time_s):
        depot = depots[one.uav.depot]
        if state.uavs[one.number].phase is FlightPhase.DESCENDING:
            depot.take_used_battery(one.time_s, one.model.aircraft.battery_wh - one.uav.charge_wh)
        if one.uav.needs_swap and one.number not in depot.queue and depot.has_battery_to_come:
            depot.queue.append(one.number)
    ready_s = [one.time_s for one in able]
    for place, one in enumerate(able):
        if one.number in (depot := depots[one.uav.depot]).queue:
            ready_s[place] = depot.swap_times(one.time_s, one.number).end_s
            one.uav.charge_wh, one.uav.needs_swap = one.model.aircraft.battery_wh, False
    for depot in depots:
        while depot.queue:
            depot.start_swap(depot.queue[0], depot.swap_times(state.time_s, depot.queue[0]))
    left = tuple(depot.state(state.time_s) for depot in depots)
    return [one._replace(time_s=time_s, depots=left) for one, time_s in zip(able, ready_s, strict=True)]


def phase_left(model: FlightModel, uav: UavState, now_s: float) -> tuple[float, float]:
    """The time and the energy that are left of a swap, a climb or a descent."""
    aircraft = model.aircraft
    if uav.phase is FlightPhase.SWAPPING:
        whole_s, whole_wh = model.world.depots.swap_s.item(uav.depot), 0.0
    elif uav.phase is FlightPhase.CLIMBING:
        whole_s, whole_wh = aircraft.takeoff_s, aircraft.takeoff_wh
    else:
        whole_s, whole_wh = aircraft.landing_s, aircraft.landing_wh
    left_s = max(0.0, whole_s - (now_s - uav.phase_start_s))
    return left_s, whole_wh * (left_s / whole_s) if whole_s else whole_wh


def _end_phase(model: FlightModel, uav: UavState, now_s: float) -> float:
    """Moves the UAV to the end of whatever a new plan cannot cut short, and returns that time."""
    left_s = left_wh = 0.0
    if uav.phase is FlightPhase.SERVICING:
        left_s = max(0.0, uav.phase_start_s + model.service_s.item(uav.servicing) - now_s)
        left_wh = model.service_wh(uav.servicing, left_s)
    elif uav.phase in (FlightPhase.SWAPPING, FlightPhase.CLIMBING, FlightPhase.DESCENDING):
        left_s, left_wh = phase_left(model, uav, now_s)
    uav.charge_wh -= left_wh
    if uav.phase is FlightPhase.SWAPPING:
        uav.charge_wh, uav.needs_swap = model.aircraft.battery_wh, False
    if uav.phase is FlightPhase.DESCENDING:
        uav.phase, uav.needs_swap = FlightPhase.PARKED, True
    uav.phase = FlightPhase.CRUISING if uav.airborne else FlightPhase.PARKED
    if uav.airborne:
        uav.depot = landing_depot(model, uav, uav.depot)
    return now_s + left_s


def timetable(departure: Departure, sorties: Sequence[Sortie]) -> Timetable:
    """One UAV's sorties under the twin's rules. It cannot know who else will land and join a queue."""
    flight, depots = _DryRun(departure), departure.model.world.depots
    for sortie in sorties:
        flight.fly_sortie(deque(sortie.stops), depots.index[sortie.land] if sortie.land else flight.uav.depot)
    return Timetable(flight.sorties, flight.on_s, flight.now_s, flight.uav, flight.turn_backs, flight.dropped)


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
        self.turn_backs = 0
        self._depots: dict[int, DepotModel] = {}

    def fly_sortie(self, stops: deque[str], home: int) -> None:
        uav = self.uav
        while True:
            served = self._serve(stops, home)
            if not uav.airborne and (home == uav.depot or not can_reach(self.model, uav, home)):
                return
            home = landing_depot(self.model, uav, home)
            self._land_and_swap(home)
            self.sorties.append(Sortie(self.departure.id, tuple(served), self.world.depots.ids[home]))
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
        if not self.uav.airborne:
            self.uav.phase, self.uav.needs_swap = FlightPhase.CRUISING, False
            self._spend(self.model.aircraft.takeoff_s, self.model.aircraft.takeoff_wh)
        self._spend(*self.model.leg(self.uav.position, end))
        self.uav.position = end

    def _land_and_swap(self, home: int) -> None:
        uav, aircraft = self.uav, self.model.aircraft
        self._fly_to(self.world.depots.points[home])
        self._spend(aircraft.landing_s, aircraft.landing_wh)
        uav.phase, uav.depot, uav.needs_swap = FlightPhase.PARKED, home, True
        if home not in self._depots:
            self._depots[home] = DepotModel(self.world, home, self.departure.depots[home])
        depot = self._depots[home]
        depot.take_used_battery(self.now_s, aircraft.battery_wh - uav.charge_wh)
        times = depot.swap_times(self.now_s, self.departure.number)
        if times.end_s < math.inf:
            depot.start_swap(self.departure.number, times)
            self.now_s, uav.charge_wh, uav.needs_swap = times.end_s, aircraft.battery_wh, False

    def _spend(self, duration_s: float, energy_wh: float) -> None:
        self.now_s += duration_s
        self.uav.charge_wh -= energy_wh
