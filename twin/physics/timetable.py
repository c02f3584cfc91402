"""Looking ahead from a state: when each UAV can next be sent somewhere, and how its sorties would go.

Planners and the dispatcher decide by these times. No report shows them, as those come from the log.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from twin.model.aircraft import Aircraft
from twin.model.observation import DepotState, FlightPhase, Observation, UavState
from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of
from twin.model.reasons import Reason
from twin.model.world import World
from twin.physics.battery import available_wh, margin_wh, way_home
from twin.physics.depot import DepotModel
from twin.physics.flight import FlightModel
from twin.physics.moves import HOVER, SERVE, SKIP, STAY_DOWN, flight_ahead, make_move, next_move

_MUST_FINISH = (FlightPhase.CLIMBING, FlightPhase.SERVICING, FlightPhase.DESCENDING)


@dataclass(frozen=True, eq=False)
class Outlook(Observation):
    """What planners are shown in place of an observation, where the two differ.

    Each UAV is over the last of the stops that it is committed to, and may count its margin as reserve.
    """

    source: Observation | None = None
    sorties: dict[str, list[Sortie]] = field(default_factory=dict)  # that take each of those UAVs there
    there_at_s: dict[int, float] = field(default_factory=dict)  # by the UAV's number
    on_s: dict[int, float] = field(default_factory=dict)  # of the APs that come on meanwhile
    keeps_margin: bool = False
    eased_wh: dict[int, float] = field(default_factory=dict)  # a lesser margin, for a flight under way

    @property
    def observed(self) -> Observation:
        return self.source or self

    def busy_until_s(self, uav: int) -> float:
        return self.there_at_s.get(uav, self.time_s)

    @property
    def on_soon_s(self) -> dict[int, float]:
        return self.on_s


def with_margin(state: Observation) -> Outlook:
    """The state in which departures, and so all timetables, reach and searches, keep the fleet's margins."""
    if isinstance(state, Outlook):
        return replace(state, keeps_margin=True)
    return Outlook.of(state, source=state, on_s=state.on_soon_s, keeps_margin=True)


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


def able_uavs(world: World, state: Observation) -> list[Departure]:
    """Each UAV that is not lost and can fly in the wind, once it has ended a climb, service, descent or swap.

    One that needs a battery has not had it yet.
    """
    able = []
    for number, now in enumerate(state.uavs):
        aircraft = world.uavs[number].aircraft.with_power_factor(now.power_factor)
        model, uav = FlightModel(world, aircraft, state.wind, state.service_s), now.copy()
        if model.can_fly and not now.lost:
            flying = model.at_altitude(uav.altitude_m if uav.airborne else None)
            time_s = max(_end_phase(flying, uav, state.time_s), state.busy_until_s(number))
            model = flying if uav.airborne else model
            if aircraft.margin and isinstance(state, Outlook) and state.keeps_margin:
                model = _margin_as_reserve(model, uav, state.eased_wh.get(number, math.inf))
            able.append(Departure(world.uavs[number].id, number, time_s, uav, model, list(state.depots)))
    return able


def _margin_as_reserve(model: FlightModel, uav: UavState, most_wh: float) -> FlightModel:
    """The model with the margin of a full battery added to its reserve.

    The flight on the UAV's present charge may need less, so the UAV is credited with the difference. In the
    air it is never asked for more than the way home leaves.
    """
    aircraft = model.aircraft
    if uav.airborne:
        home_wh = model.onward(uav, model.world.depots.points[uav.depot]).energy_wh
        most_wh = min(most_wh, max(0.0, available_wh(model, uav) - home_wh))
    full_wh = margin_wh(aircraft, None, aircraft.margin)
    uav.charge_wh += full_wh - min(most_wh, margin_wh(aircraft, uav, aircraft.margin))
    aircraft = replace(aircraft, reserve=aircraft.reserve + full_wh / aircraft.battery_wh)
    return FlightModel(model.world, aircraft, model.wind, model.service_s)


def departures(world: World, state: Observation) -> list[Departure]:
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


def _end_phase(model: FlightModel, uav: UavState, now_s: float) -> float:
    """Moves the UAV to the end of whatever a new plan cannot cut short, and returns that time."""
    if uav.phase in _MUST_FINISH:
        _, now_s = make_move(model, uav, next_move(model, uav, None, uav.depot, now_s), now_s)
    elif uav.phase is FlightPhase.SWAPPING:
        now_s = max(now_s, uav.phase_start_s + model.world.depots.swap_s.item(uav.depot))
        uav.charge_wh, uav.needs_swap = model.aircraft.battery_wh, False
    if not uav.airborne:
        uav.phase, uav.altitude_m = FlightPhase.PARKED, None
        return now_s
    uav.phase, uav.depot = FlightPhase.CRUISING, way_home(model, uav, uav.depot).depot
    # A plan knows nothing of levels and waits, so their energy is set aside here.
    uav.charge_wh -= model.aircraft.higher_cost(-uav.level_m)[1] + model.holding_wh
    uav.z_m, uav.level_m, uav.held_back_wh = uav.z_m - uav.level_m, 0.0, 0.0
    return now_s


def timetable(departure: Departure, sorties: Sequence[Sortie]) -> Timetable:
    """One UAV's sorties under the twin's rules. It cannot know who else will land and join a queue.

    A stop that would strand the UAV is dropped, so that a plan which is made from the rest can be flown.
    """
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


def setbacks(world: World, state: Observation, plan: Plan) -> int:
    """How many turn-backs, dropped stops and changed landings the plan would meet from this state on."""
    sorties, count = sorties_by_uav(world, state, plan.sorties), 0
    for departure in departures(world, state):
        if own := sorties.pop(departure.id):
            table = timetable(departure, own)
            lands_elsewhere = not table.sorties or table.sorties[-1].land != own[-1].land
            count += table.turn_backs + len(table.dropped) + lands_elsewhere
    return count + sum(len(stops_of(own)) for own in sorties.values())  # of those that cannot fly


class _DryRun:
    """Strings one UAV's flights and swaps together."""

    def __init__(self, departure: Departure) -> None:
        self.departure, self.model, self.world = departure, departure.model, departure.model.world
        self.uav, self.now_s = departure.uav.copy(), departure.time_s
        self.sorties: list[Sortie] = []
        self.on_s: dict[str, float] = {}
        self.dropped: list[str] = []
        self.turn_backs = 0
        self._depots: dict[int, DepotModel] = {}

    def table(self) -> Timetable:
        return Timetable(self.sorties, self.on_s, self.now_s, self.uav, self.turn_backs, self.dropped)

    def fly_sortie(self, sortie: Sortie, lands: bool = True) -> None:
        """In several flights, if it has to turn back. Unless it `lands`, it ends over its last stop."""
        uav, aps = self.uav, self.world.aps
        stops = deque([aps.index[stop] for stop in sortie.stops])
        home = self.world.depots.index[sortie.land] if sortie.land else uav.depot
        while True:
            served, start_s = [], self.now_s
            if not uav.airborne:
                group_m = self.world.uavs[self.departure.number].aircraft.altitude_m
                self.model = self.model.at_altitude(
                    group_m if sortie.altitude_m is None else sortie.altitude_m
                )
                start_s = max(start_s, sortie.not_before_s or 0.0)
            for move, _, end_s in flight_ahead(self.model, uav, stops, home, start_s):
                if move.kind is STAY_DOWN:
                    if move.reason is Reason.STRANDED and stops:
                        self.dropped.append(aps.ids[stops.popleft()])
                        break
                    return
                if move.kind is SKIP:
                    self.dropped.append(aps.ids[move.place])
                elif move.kind is HOVER:
                    self.now_s = math.inf
                    self.dropped += [aps.ids[stops.popleft()] for _ in range(len(stops))]
                else:
                    self.now_s = end_s
                if move.kind is SERVE:
                    served.append(aps.ids[move.place])
                    self.on_s[served[-1]] = end_s
                if not (lands or stops) and uav.phase is FlightPhase.CRUISING:
                    self.sorties.append(sortie.changed(tuple(served), self.world.depots.ids[home]))
                    return
            else:
                home, uav.altitude_m = uav.depot, None
                self._swap()
                self.sorties.append(sortie.changed(tuple(served), self.world.depots.ids[home]))
                if not stops:
                    return
                self.turn_backs += 1

    def _swap(self) -> None:
        uav, aircraft, home = self.uav, self.model.aircraft, self.uav.depot
        if home not in self._depots:
            self._depots[home] = DepotModel(self.world, home, self.departure.depots[home])
        self._depots[home].take_used_battery(self.now_s, aircraft.battery_wh - uav.charge_wh)
        self.now_s = _swap_if_possible(self._depots[home], self.departure.number, uav, aircraft, self.now_s)
