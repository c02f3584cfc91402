"""The dispatcher's process: it plays the scripted faults, and has the plan made again after a surprise.

A change of wind is judged here, in `_judge_new_wind`. A UAV reports the other surprises through
`request_replan`: it is lost or stranded, finds an AP dead, breaks off a service, or turns back or skips a
stop after meeting something drawn at random. Once everyone is online, there is no replan.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from itertools import chain, compress, groupby

import simpy

from twin.model.faults import Fault
from twin.model.history import CURRENT, MoveLeft, UnderWay
from twin.model.log import Event, Kind, wind_row
from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of
from twin.model.state import IN_MID_SORTIE, FlightPhase, MissionState
from twin.model.world import World
from twin.physics.backhaul import weight_behind
from twin.physics.heights import booked_separation
from twin.physics.reach import reachable_aps
from twin.physics.timetable import setbacks
from twin.sim import messages
from twin.sim.context import RunContext
from twin.sim.traffic import TrafficControl
from twin.sim.uav import UavProcess

Replanner = Callable[[World, MissionState, Plan], Plan]  # from what is left of the plan, a new one

_WIND_TOLERANCE_M_S = 1.0 + 1e-9  # as a vector, from the wind that the plan was made for


def _is_being_flown(plan: Plan, state: MissionState) -> bool:
    return bool(state.plan and (plan.sorties, plan.assignment) == (state.plan.sorties, state.plan.assignment))


def first_plan_of(world: World, plan: Plan, state: MissionState | None) -> Plan:
    """The plan as its author gave it, with every landing written out.

    APs served before it began count as its first stops, or a repair would take them for substitutes.
    """
    if state and state.history and state.history.first_plan and _is_being_flown(plan, state):
        return state.history.first_plan
    sorties = list(
        chain(*sorties_by_uav(world, state or MissionState.at_start(world), plan.sorties).values())
    )
    if state and sorties:
        served, own = state.ap_counted_on & ~world.aps.functional, set(stops_of(sorties))
        before = (name for name in compress(world.aps.ids, served) if name not in own)
        sorties[0] = sorties[0].changed((*before, *sorties[0].stops), sorties[0].land)
    return replace(plan, sorties=tuple(sorties))


class Dispatcher:
    def __init__(
        self, context: RunContext, state: MissionState, plan: Plan, replanner: Replanner | None
    ) -> None:
        self.context, self.env, self.world, self.replanner = context, context.env, context.world, replanner
        sorties = self._sorties_for_each(state, plan)
        self.uavs = [
            UavProcess(context, number, uav, sorties[number]) for number, uav in enumerate(state.uavs)
        ]
        self._planned_wind = state.wind
        self._upset_by_small_change = False
        self._requested: set[tuple[float, str]] = set()
        context.request_replan, context.notify_uav = self._request_replan, lambda uav: self.uavs[uav].notify()
        if separation := booked_separation(self.world):
            context.traffic = TrafficControl(
                separation, lambda uav: self.uavs[uav].intention(), context.notify_uav
            )
        self._plan, self._start = plan, state
        self.typed_at_s = state.history.typed_at_s if state.history else 0.0
        self._turn = 0
        self._to_take_up: list[tuple[int, MoveLeft]] = []  # whose waits began after the dispatcher's own
        self._is_running = self._take_up(state, plan)

    @property
    def first_plan(self) -> Plan:
        return first_plan_of(self.world, self._plan, self._start)

    def _take_up(self, state: MissionState, plan: Plan) -> bool:
        """True where a saved state goes on with its own plan, as if it had never been stopped."""
        history, traffic = state.history, self.context.traffic
        under_way = history.under_way if history else None
        is_same = _is_being_flown(plan, state)
        goes_on = bool(is_same and under_way and (under_way.bookings is None) == (traffic is None))
        logged = {event.uav for event in self.context.log}
        for uav in self.uavs:
            if uav.id not in logged:
                uav.record_start()
            if history and not is_same:
                uav.replace_sorties(uav.itinerary.sorties)
        if under_way:
            if traffic:
                traffic.take_up(under_way, [uav.number for uav in self.uavs if uav.state.airborne])
            if goes_on:
                self._planned_wind, self._upset_by_small_change = under_way.planned_wind, under_way.is_upset
            for number, move in sorted(under_way.moves.items(), key=lambda item: item[1].turn):
                if goes_on and move.turn > under_way.fault_turn:
                    self._to_take_up.append((number, move))
                else:
                    self.uavs[number].take_up(move, goes_on)
        if history and not goes_on:
            self._ask_for_repair(state)
        self._taken_up = under_way if goes_on else None
        return goes_on

    def _ask_for_repair(self, state: MissionState) -> None:
        """Where the plan counts on a UAV or an AP that the state says is gone."""
        for uav in self.uavs:
            stops = stops_of(uav.itinerary.sorties)
            reasons = [f"{uav.id} {messages.LOST}"] * bool(stops and uav.state.lost)
            dead = state.ap_dead & ~self.world.aps.destroyed
            reasons += [f"{stop} is dead" for stop in stops if dead[self.world.aps.index[stop]]]
            self.context.replan_reasons += reasons if self.replanner else []

    def under_way(self) -> UnderWay | None:
        """None until the UAVs have begun."""
        if self.env.now == self._start.time_s:
            return self._taken_up
        bookings, usual_m = self.context.traffic.as_saved() if self.context.traffic else (None, {})
        moves = {uav.number: uav.move_left() for uav in self.uavs}
        return UnderWay(moves, self._planned_wind, self._turn, self._upset_by_small_change, bookings, usual_m)

    def run(self) -> Generator[simpy.Event, None, None]:
        """The faults of the first instant are known before any UAV moves."""
        start_s = self.env.now
        for number, move in self._to_take_up:
            self.uavs[number].take_up(move, goes_on=True)
        first = Fault(start_s, wind=self.context.draws.wind)
        faults = sorted([first, *self.world.faults], key=lambda fault: fault.at_s)
        # A run that was stopped at the very time of a fault was still waiting for it.
        was_waiting = self._is_running and any(fault.at_s == start_s for fault in self.world.faults)
        for at_s, instant in groupby(faults, lambda fault: fault.at_s):
            if at_s > self.env.now or (at_s == start_s and was_waiting):
                self._turn = next(self.context.turns)
                yield self.env.timeout(at_s - self.env.now)
            before = self.context.wind
            for fault in instant:
                self._apply(fault, is_past=at_s < start_s)
            if self.context.wind != before or (at_s == start_s and not self._is_running):
                yield self.env.timeout(0)  # lets this instant's losses take effect
                if self.context.wind != before and self.replanner:
                    self._judge_new_wind()
                self._replan()
                self._notify_all()

    def state(self) -> MissionState:
        context, network = self.context, self.context.network
        network.attach_devices()
        return MissionState(
            time_s=self.env.now,
            wind=context.wind,
            uavs=tuple(uav.motion.state_now() for uav in self.uavs),
            depots=tuple(depot.state(self.env.now) for depot in context.depots),
            ap_dead=network.known_dead.copy(),
            service_s=context.service_s.copy(),
            **network.coverage.fields_of_state(),
        )

    def rest_of_plan(self) -> Plan:
        sorties = tuple(sortie for uav in self.uavs for sortie in uav.itinerary.sorties)
        return Plan(CURRENT, sorties, self.context.network.coverage.assignment)

    def _apply(self, fault: Fault, is_past: bool) -> None:
        """Past faults are in the state that the run starts from, but for dead APs that nobody has tried."""
        if fault.ap_dead is not None:
            self.context.ap_is_dead[fault.ap_dead] |= fault.at_s >= self.typed_at_s
        elif is_past or self._mission_is_over():
            return
        elif fault.uav_lost is not None:
            self.uavs[fault.uav_lost].lose()
        elif fault.wind is not None and fault.wind.velocity_m_s != self.context.wind.velocity_m_s:
            self.context.wind = fault.wind
            self.context.log.append(wind_row(self.env.now, fault.wind))

    def _mission_is_over(self) -> bool:
        left = (uav for uav in self.uavs if uav.state.phase is not FlightPhase.LOST)
        busy = any(uav.itinerary.sorties or uav.state.phase is not FlightPhase.PARKED for uav in left)
        return not busy and not self.context.network.anyone_offline

    def _judge_new_wind(self) -> None:
        """A small change causes a replan only if it upsets the plan, or may allow what was given up."""
        wind = self.context.wind
        is_large = math.dist(wind.velocity_m_s, self._planned_wind.velocity_m_s) > _WIND_TOLERANCE_M_S
        # A plan that one small change has upset may be restored by the next.
        self._upset_by_small_change = not is_large and (
            self._upset_by_small_change or self._wind_upsets_plan()
        )
        if is_large or self._upset_by_small_change or self._wind_extends_reach():
            self.context.replan_reasons.insert(0, f"the wind is {wind_row(self.env.now, wind).detail}")

    def _wind_upsets_plan(self) -> bool:
        state, plan = self.state(), self.rest_of_plan()
        count = setbacks(self.world, state, plan)
        return count > 0 and count > setbacks(self.world, replace(state, wind=self._planned_wind), plan)

    def _wind_extends_reach(self) -> bool:
        state = self.state()
        beyond_reach = state.ap_down & ~reachable_aps(self.world, replace(state, wind=self._planned_wind))
        return bool(beyond_reach.any() and reachable_aps(self.world, state)[beyond_reach].any())

    def _request_replan(self, reason: str) -> None:
        """Once for each reason at one instant, so that a replan that mends nothing is not asked for again."""
        if self.replanner and (self.env.now, reason) not in self._requested:
            self._requested.add((self.env.now, reason))
            if not self.context.replan_reasons:
                self.env.process(self._replan_at_this_instant())
            self.context.replan_reasons.append(reason)

    def _replan_at_this_instant(self) -> Generator[simpy.Event, None, None]:
        """A process of its own, so that it runs while every UAV waits, and not from inside one."""
        yield self.env.timeout(0)
        if self.context.replan_reasons:
            self._replan()
            self._notify_all()

    def _replan(self) -> None:
        reasons, self.context.replan_reasons = self.context.replan_reasons, []
        if not (reasons and self.replanner):
            return
        state = self.state()
        if not self.context.network.anyone_offline:
            return
        plan = self.replanner(self.world, state, self.rest_of_plan())
        self.context.log.append(Event(self.env.now, Kind.REPLAN, detail="; ".join(reasons)))
        self.context.network.reassign(plan.assignment)
        for uav, sorties in zip(self.uavs, self._sorties_for_each(state, plan), strict=True):
            uav.replace_sorties(sorties)
        self._planned_wind = state.wind

    def _sorties_for_each(self, state: MissionState, plan: Plan) -> list[list[Sortie]]:
        """A UAV in mid-sortie that the plan leaves out flies home."""
        sorties = sorties_by_uav(self.world, state, plan.sorties)
        for (name, own), uav in zip(sorties.items(), state.uavs, strict=True):
            if not own and uav.phase in IN_MID_SORTIE:
                own.append(Sortie(name, (), self.world.depots.ids[uav.depot]))
        return list(sorties.values())

    def _notify_all(self) -> None:
        """With separation, those in the air book first. Then come those that the most weight waits for."""
        uavs = self.uavs
        if traffic := self.context.traffic:
            coverage, index = self.context.network.coverage, self.world.aps.index
            stops = {uav: [index[stop] for stop in stops_of(uav.itinerary.sorties)] for uav in uavs}
            on = coverage.ap_on | self.world.aps.functional
            weight = weight_behind(
                self.world, on, chain(*stops.values()), coverage.awaiting_weight()
            ).tolist()
            waiting = {uav: sum(weight[stop] for stop in own) for uav, own in stops.items()}
            uavs = sorted(uavs, key=lambda uav: (not uav.state.airborne, -waiting[uav]))
            airborne = [uav.number for uav in uavs if uav.state.airborne]
            traffic.start_over(airborne, [uav.number for uav in uavs if uav.is_ready_to_leave])
        for uav in uavs:
            uav.notify()
