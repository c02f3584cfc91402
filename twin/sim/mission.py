"""Fly one plan, from the start or from a state, to the last landing or to a given time.

A run that was stopped goes on by replay: its journal is flown again, which puts every UAV, booking and queue
back as it was, and then the new orders are given.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, compress, groupby

from twin.model.faults import Fault
from twin.model.log import Event, Kind
from twin.model.observation import Observation
from twin.model.plan import Assignment, Plan, sorties_by_uav, stops_of, with_those_online
from twin.model.reasons import Reason
from twin.model.state import Journal, MissionState, Orders
from twin.model.world import World
from twin.sim.dispatcher import Dispatcher, Replanner
from twin.sim.draws import RandomDraws, as_forecast
from twin.sim.unserved import record_stops_given_up, unserved_events


class ReplayError(Exception):
    """The journal lacks a replan that the mission calls for, so it is not this mission's."""


def simulate(
    world: World,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> list[Event]:
    """The log, which begins with the state's past.

    With no `draws`, only scripted faults happen. With no `replanner`, the plan is flown as written.
    """
    dispatcher = fly(world, plan, draws, replanner, state, until_s)
    return finished_log(dispatcher, first_plan_of(world, plan, state), until_s)


def fly(
    world: World,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> Dispatcher:
    """The mission at its end, or just before `until_s`."""
    state = state or MissionState.at_start(world)
    now_s, draws = state.time_s, draws or as_forecast(world, state.wind)
    orders = Orders(now_s, plan, tuple(uav.id for uav in world.uavs), bool(replanner and world.replan))
    if state.journal:
        dispatcher = replay(world, state.journal, now_s)
        dispatcher.take_draws(draws)
        if _is_being_flown(plan, state):
            orders = orders._replace(plan=None)
    else:
        dispatcher = Dispatcher(world, state, plan, draws)
    dispatcher.take_orders(orders, replanner)
    # The state holds what earlier faults did, but for dead APs that nobody has tried.
    untried = (each for each in world.faults if each.ap_dead is not None and each.at_s >= state.typed_at_s)
    faults = [fault._replace(at_s=now_s) for fault in untried if fault.at_s < now_s]
    _play(dispatcher, [Fault(now_s, wind=draws.wind), *faults, *world.faults], until_s)
    return dispatcher


def replay(world: World, journal: Journal, until_s: float) -> Dispatcher:
    """The mission as it was just before that time. No planner is asked, as the journal has every plan."""
    replans, draws, first = iter(journal.replans), as_forecast(world), journal.orders[0].plan
    assert first, "a mission begins with a plan"

    def as_recorded(_world: World, seen: Observation, _rest: Plan) -> Plan:
        if not (replan := next(replans, None)) or not math.isclose(replan.at_s, seen.time_s, abs_tol=1e-6):
            raise ReplayError
        return replan.plan

    draws.dead[[fault.ap_dead for fault in journal.seen if fault.ap_dead is not None]] = True
    dispatcher = Dispatcher(world, journal.start, first, draws)
    for orders, end_s in zip(
        journal.orders, [*(each.at_s for each in journal.orders[1:]), until_s], strict=True
    ):
        dispatcher.take_orders(orders, as_recorded)
        _play(dispatcher, journal.seen, end_s)
    return dispatcher


def _play(dispatcher: Dispatcher, faults: Iterable[Fault], until_s: float | None) -> None:
    """Lets the clock run from one fault to the next. What happens at `until_s` is still to come."""
    env, end_s = dispatcher.env, math.inf if until_s is None else until_s
    to_come = [fault for fault in (Fault(env.now), *faults) if env.now <= fault.at_s < end_s]
    for at_s, instant in groupby(sorted(to_come, key=lambda fault: fault.at_s), lambda fault: fault.at_s):
        env.run_until(at_s)
        dispatcher.play(instant)
    env.run_until(end_s)


def state_of(dispatcher: Dispatcher, first_plan: Plan | None, planner: str | None) -> MissionState:
    """With the journal, from which it can go on."""
    seen, journal = dispatcher.observe(), dispatcher.journal()
    plans = [(-1.0, journal.start.plan), *(each[:2] for each in journal.orders), *journal.replans]
    earlier: Assignment = {}
    for _, plan in sorted(plans, key=lambda each: each[0]):
        earlier |= plan.assignment if plan else {}
    return MissionState.of(
        seen,
        plan=with_those_online(dispatcher.world, seen, dispatcher.rest_of_plan(), earlier),
        first_plan=first_plan,
        planner=planner,
        events=tuple(dispatcher.context.log),
        journal=journal,
        typed_at_s=journal.start.typed_at_s,
    )


def finished_log(dispatcher: Dispatcher, first_plan: Plan, until_s: float | None) -> list[Event]:
    context = dispatcher.context
    if until_s is None:
        record_stops_given_up(dispatcher, first_plan)
    else:
        context.network.attach_devices()
        for uav in dispatcher.uavs:
            if not uav.state.lost:
                uav.motion.stop()
                uav.record(Kind.PAUSE, detail=Reason.PAUSED.told())
    context.log += unserved_events(context)
    return context.log


def first_plan_of(world: World, plan: Plan, state: MissionState | None) -> Plan:
    """The plan as its author gave it, with every landing written out.

    APs served before it began count as its first stops, or a repair would take them for substitutes.
    """
    if state and state.first_plan and _is_being_flown(plan, state):
        return state.first_plan
    sorties = list(chain(*sorties_by_uav(world, state or Observation.at_start(world), plan.sorties).values()))
    if state and sorties:
        served, own = state.ap_counted_on & ~world.aps.functional, set(stops_of(sorties))
        before = (name for name in compress(world.aps.ids, served) if name not in own)
        sorties[0] = sorties[0].changed((*before, *sorties[0].stops), sorties[0].land)
    return replace(plan, sorties=tuple(sorties))


def _is_being_flown(plan: Plan, state: MissionState) -> bool:
    return bool(state.plan and (plan.sorties, plan.assignment) == (state.plan.sorties, state.plan.assignment))
