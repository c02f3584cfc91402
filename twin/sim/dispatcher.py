"""The dispatcher hands plans to the UAVs, has the plan made again after a surprise, and keeps the journal.

A change of wind is judged here. A UAV reports the other surprises: it is lost or stranded, finds an AP dead,
breaks off a service, or turns back or skips a stop after meeting something drawn at random. Once everyone is
online, there is no replan.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from itertools import chain

import simpy

from twin.model.log import Event, Kind, wind_row
from twin.model.observation import IN_MID_SORTIE, PARKED, Observation
from twin.model.plan import CURRENT, Plan, Sortie, sorties_by_uav, stops_of
from twin.model.reasons import Reason
from twin.model.scenario import Fault
from twin.model.state import Journal, MissionState, Orders, Replan
from twin.physics.coverage import Coverage
from twin.physics.reach import reachable_aps
from twin.physics.timetable import setbacks, with_margin
from twin.sim.context import RunContext
from twin.sim.draws import RandomDraws
from twin.sim.traffic.control import traffic_control
from twin.sim.uav import UavProcess

Replanner = Callable[[Observation, Plan], Plan]  # from what is left of the plan, a new one

_WIND_TOLERANCE_M_S = 1.0 + 1e-9  # as a vector, from the wind that the plan was made for


class Dispatcher:
    def __init__(self, start: MissionState, plan: Plan, coverage: Coverage, draws: RandomDraws) -> None:
        """Nothing moves until it takes its first orders, which have this plan, and plays that instant."""
        self.context = RunContext(start, coverage, draws)
        world = coverage.world
        self.env, self.world = self.context.env, world
        self.traffic = traffic_control(world, self.env)
        self.uavs = [
            UavProcess(self, number, start.uavs[number], sorties)
            for number, sorties in enumerate(self._sorties_for_each(start, plan))
        ]
        self.replanner: Replanner | None = None
        self.surprises: list[str] = []
        self._reported: set[tuple[float, str]] = set()
        self._has_new_orders = False
        self._planned_wind, self._is_upset_by_small_change = start.wind, False
        self._start = start
        self._orders: list[Orders] = []
        self._replans: list[Replan] = []
        self._faults: list[Fault] = []

    # What comes from outside: orders, the draws of a run, and scripted faults.

    def take_orders(self, orders: Orders, replanner: Replanner | None) -> None:
        """The UAVs hear of a new plan once the faults of this instant are known."""
        self.context.set_fleet(orders.fleet)
        self.traffic.set_fleet(self.context.world_of_fleet)
        self.replanner = replanner if orders.may_replan else None
        for uav in self.uavs:
            uav.renew_models()
            if uav.id in orders.fleet and not uav.logbook.last_row:
                origin = uav.state.took_off_from and Reason.TOOK_OFF.told(uav.state.took_off_from)
                uav.logbook.record(Kind.START, uav.state.servicing, detail=origin)
                if uav.state.lost:
                    uav.logbook.record(Kind.LOST, depot="", detail=Reason.LOST.told())
        if orders.plan and self._orders:
            self._adopt(orders.plan, self.observe())
        if orders.may_replan and (orders.plan or not self._orders[-1].may_replan):
            self.surprises = self._reasons_to_repair()
        self._has_new_orders |= bool(orders.plan or self.surprises)
        self._orders.append(orders)

    def take_draws(self, draws: RandomDraws) -> None:
        self.context.draws, self.context.ap_is_dead = draws, draws.dead.copy()
        for uav in self.uavs:
            uav.take_draws()

    def play(self, faults: list[Fault]) -> None:
        """The faults of this instant, before anything else happens at it."""
        wind_before, is_over = self.context.wind, bool(faults) and self._mission_is_over()
        for fault in faults:
            if fault.ap_dead is not None:
                self.context.ap_is_dead[fault.ap_dead] = True
            elif not is_over:
                self._apply(fault)
        has_new_wind = self.context.wind != wind_before
        if self._has_new_orders:
            self._has_new_orders = False
            self._review(has_new_wind)
        elif has_new_wind:  # once the UAVs have ended the moves that end at this instant
            self.env.timeout(0).callbacks.append(lambda _: self._review(has_new_wind))

    def _apply(self, fault: Fault) -> None:
        if fault.uav_lost is not None and not self.uavs[fault.uav_lost].state.lost:
            self.uavs[fault.uav_lost].lose(Reason.LOST)
            self._faults.append(fault)
        elif fault.wind and fault.wind.velocity_m_s != self.context.wind.velocity_m_s:
            self.context.wind = fault.wind
            self.context.log.append(wind_row(self.env.now, fault.wind))
            for uav in self.uavs:
                uav.renew_models()
            self._faults.append(fault)

    def _mission_is_over(self) -> bool:
        left = (uav for uav in self.uavs if not uav.state.lost)
        busy = any(uav.itinerary.sorties or uav.state.phase is not PARKED for uav in left)
        return not busy and not self.context.network.offline(self.env.now)

    # What the UAVs tell it.

    def report(self, surprise: str) -> None:
        """Each counts once at one instant, so that a replan that mends nothing is not asked for again."""
        if self.replanner and (self.env.now, surprise) not in self._reported:
            self._reported.add((self.env.now, surprise))
            if not self.surprises:
                self.env.process(self._review_at_this_instant())
            self.surprises.append(surprise)

    def notify(self, uav: int) -> None:
        self.uavs[uav].notify()

    # Replanning.

    def _review_at_this_instant(self) -> Generator[simpy.Event, None, None]:
        """A process of its own, so that it runs while every UAV waits, and not from inside one."""
        yield self.env.timeout(0)
        if self.surprises:
            self._review(has_new_wind=False)

    def _review(self, has_new_wind: bool) -> None:
        """Replans if there is cause, and has every UAV decide afresh."""
        if has_new_wind and self.replanner and self._wind_calls_for_replan():
            self.surprises.insert(0, f"the wind is {Reason.WIND.told(wind=self.context.wind)}")
        surprises, self.surprises = self.surprises, []
        if surprises and self.replanner:
            seen = self.observe()
            if self.context.network.offline():
                plan = self.replanner(seen, self.rest_of_plan())
                self.context.log.append(Event(self.env.now, Kind.REPLAN, detail="; ".join(surprises)))
                self._replans.append(Replan(self.env.now, plan))
                self._adopt(plan, seen)
        weight_waiting_for = partial(self.context.network.weight_waiting_for, self.env.now)
        for uav in self.traffic.start_over(self.uavs, weight_waiting_for):
            uav.notify()

    def _adopt(self, plan: Plan, seen: Observation) -> None:
        self.context.network.reassign(seen.time_s, plan.assignment)
        for uav, sorties in zip(self.uavs, self._sorties_for_each(seen, plan), strict=True):
            uav.take_sorties(sorties)
        self._planned_wind = seen.wind

    def _sorties_for_each(self, seen: Observation, plan: Plan) -> list[list[Sortie]]:
        """A UAV in mid-sortie that the plan leaves out flies home."""
        sorties = sorties_by_uav(self.world, seen, plan.sorties)
        for (name, own), uav in zip(sorties.items(), seen.uavs, strict=True):
            if not own and uav.phase in IN_MID_SORTIE:
                own.append(Sortie(name, (), self.world.depots.ids[uav.depot]))
        return list(sorties.values())

    def _reasons_to_repair(self) -> list[str]:
        """Where the plan counts on a UAV or an AP that is known to be gone."""
        aps, reasons = self.world.aps, []
        dead = self.context.network.known_dead & ~aps.destroyed
        for uav in self.uavs:
            stops = stops_of(uav.itinerary.rest())
            if stops and uav.state.lost:
                reasons.append(f"{uav.id} {Reason.LOST.told()}")
            reasons += [f"{stop} is dead" for stop in stops if dead[aps.index[stop]]]
        return reasons

    def _wind_calls_for_replan(self) -> bool:
        """A small change does so only if it upsets the plan, or may allow what was given up."""
        world, seen, plan = self.world, self.observe(), self.rest_of_plan()
        as_planned = replace(seen, wind=self._planned_wind)
        if math.dist(seen.wind.velocity_m_s, as_planned.wind.velocity_m_s) > _WIND_TOLERANCE_M_S:
            self._is_upset_by_small_change = False
            return True
        if any(sortie.margin for sortie in plan.sorties) or (world.has_margin and not plan.sorties):
            seen, as_planned = with_margin(seen), with_margin(as_planned)
        # A plan that one small change has upset may be restored by the next.
        if self._is_upset_by_small_change or setbacks(world, seen, plan) > setbacks(world, as_planned, plan):
            self._is_upset_by_small_change = True
            return True
        beyond_reach = seen.ap_down & ~reachable_aps(world, as_planned)
        return bool(beyond_reach.any() and reachable_aps(world, seen)[beyond_reach].any())

    # What it knows.

    def observe(self) -> Observation:
        context, network = self.context, self.context.network
        network.attach_devices()
        return Observation(
            time_s=self.env.now,
            wind=context.wind,
            uavs=tuple(uav.motion.state_now() for uav in self.uavs),
            depots=tuple(depot.state(self.env.now) for depot in context.depots),
            ap_dead=network.known_dead.copy(),
            service_s=context.service_s.copy(),
            **network.coverage.fields_of_state(),
        )

    def rest_of_plan(self) -> Plan:
        sorties = chain.from_iterable(uav.itinerary.rest() for uav in self.uavs)
        return Plan(CURRENT, tuple(sorties), self.context.network.coverage.assignment)

    def journal(self) -> Journal:
        found_dead = (
            Fault(row.time_s, ap_dead=self.world.aps.index[row.ap])
            for row in self.context.log[len(self._start.events) :]
            if row.kind is Kind.AP_DEAD
        )
        faults = sorted([*self._faults, *found_dead], key=lambda fault: fault.at_s)
        return Journal(self.world, self._start, tuple(self._orders), tuple(self._replans), tuple(faults))
