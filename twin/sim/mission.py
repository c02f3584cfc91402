"""Fly one plan, from the start or from a state, to the last landing or to a given time.

A run that was stopped goes on by replay: its journal is flown again, which puts every UAV, booking and queue
back as it was, and then the new orders are given.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, compress

import simpy

from twin.model.log import Event, Kind
from twin.model.observation import Observation
from twin.model.plan import Assignment, Plan, sorties_by_uav, stops_of, with_those_online
from twin.model.reasons import Reason
from twin.model.scenario import Fault, Scenario
from twin.model.state import Journal, MissionState, Orders, Replan
from twin.model.timeline import Timeline, Unwritten
from twin.model.world import World
from twin.physics.coverage import Coverage
from twin.sim.dispatcher import Dispatcher, Replanner
from twin.sim.draws import RandomDraws, as_forecast
from twin.sim.unserved import record_stops_given_up, unserved_events


class ReplayError(Exception):
    """The journal lacks a replan that the mission calls for, so it is not this mission's."""


def fly(
    world: Scenario,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> Dispatcher:
    """The mission at its end, or just before `until_s`.

    With no `draws`, only scripted faults happen. With no `replanner`, the plan is flown as written.
    """
    draws = draws or as_forecast(world, state.wind if state else None)
    return next(fly_each(world, plan, [draws], replanner, state, until_s))


def simulate(
    world: Scenario,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
) -> list[Event]:
    """The log of such a mission to its end, which begins with the state's past."""
    return finished_log(fly(world, plan, draws, replanner, state), first_plan_of(world, plan, state), None)


def fly_each(
    world: Scenario,
    plan: Plan,
    runs: Iterable[RandomDraws],
    replanner: Replanner | None,
    state: MissionState | None,
    until_s: float | None,
) -> Iterator[Dispatcher]:
    """The same for many runs, which share what does not depend on their draws."""
    state = state or MissionState.at_start(world)
    now_s, coverage = state.time_s, Coverage(world, state, plan.assignment)
    new_plan = None if state.journal and _is_being_flown(plan, state) else plan
    orders = Orders(now_s, new_plan, tuple(uav.id for uav in world.uavs), bool(replanner and world.replan))
    # Earlier faults are in the state, except for dead APs that nobody has visited. Those are played again.
    untried = (each for each in world.faults if each.ap_dead is not None and each.at_s >= state.typed_at_s)
    faults = [*(each._replace(at_s=now_s) for each in untried if each.at_s < now_s), *world.faults]
    for draws in runs:
        if state.journal:  # a run that was stopped
            dispatcher = replay(world, state.journal, now_s)
            dispatcher.take_draws(draws)
        else:  # time 0, or a typed state
            dispatcher = Dispatcher(state, plan, coverage.unused_copy(), draws)
        dispatcher.take_orders(orders, replanner)
        _play(dispatcher, [Fault(now_s, wind=draws.wind), *faults], until_s)
        yield dispatcher


def replay(world: World, journal: Journal, until_s: float) -> Dispatcher:
    """The mission as it was just before that time. No planner is asked, as the journal has every plan."""
    replans, draws, first = iter(journal.replans), as_forecast(world), journal.orders[0].plan
    assert first, "a mission begins with a plan"

    def as_recorded(seen: Observation, _rest: Plan) -> Plan:
        if not (replan := next(replans, None)) or not math.isclose(replan.at_s, seen.time_s, abs_tol=1e-6):
            raise ReplayError
        return replan.plan

    draws.dead[[fault.ap_dead for fault in journal.faults if fault.ap_dead is not None]] = True
    dispatcher = Dispatcher(journal.start, first, Coverage(world, journal.start, first.assignment), draws)
    ends_s = [*(orders.at_s for orders in journal.orders[1:]), until_s]
    for orders, end_s in zip(journal.orders, ends_s, strict=True):
        dispatcher.take_orders(orders, as_recorded)
        _play(dispatcher, journal.faults, end_s)
    return dispatcher


def _play(dispatcher: Dispatcher, faults: Iterable[Fault], until_s: float | None) -> None:
    """Lets the clock run from one fault to the next. What happens at `until_s` is still to come."""
    env, end_s = dispatcher.env, math.inf if until_s is None else until_s
    instants: dict[float, list[Fault]] = {env.now: []}  # the present one is played too, to start the UAVs
    for fault in faults:
        instants.setdefault(fault.at_s, []).append(fault)
    for at_s in sorted(at_s for at_s in instants if env.now <= at_s < end_s):
        _run_until(env, at_s)
        dispatcher.play(instants[at_s])
    _run_until(env, end_s)


def _run_until(env: simpy.Environment, time_s: float) -> None:
    if time_s == math.inf:
        env.run()
    elif env.now < time_s:
        if env.now < time_s / 2:  # SimPy adds the time left to its clock, which is exact from half way
            env.run(0.75 * time_s)
        env.run(time_s)


def state_of(dispatcher: Dispatcher, first_plan: Plan | None, planner: str | None) -> MissionState:
    """With the journal, from which it can go on."""
    seen, journal = dispatcher.observe(), dispatcher.journal()
    adopted: list[Orders | Replan] = [*journal.orders, *journal.replans]
    earlier: Assignment = {}  # every assignment so far, with the later ones on top
    for plan in (journal.start.plan, *(each.plan for each in sorted(adopted, key=lambda each: each.at_s))):
        earlier |= plan.assignment if plan else {}
    return MissionState.of(
        seen,
        plan=with_those_online(dispatcher.world, seen, dispatcher.rest_of_plan(), earlier),
        first_plan=first_plan,
        planner=planner,
        events=tuple(dispatcher.context.network.whole_log()),
        journal=journal,
        typed_at_s=journal.start.typed_at_s,
    )


def finished_log(dispatcher: Dispatcher, first_plan: Plan, until_s: float | None) -> list[Event]:
    if until_s is None:
        record_stops_given_up(dispatcher, first_plan)
    else:
        _record_pause(dispatcher)
    return dispatcher.context.network.whole_log() + unserved_events(dispatcher)


def timeline_of(dispatcher: Dispatcher, until_s: float | None) -> Timeline:
    """For a study, which keeps only figures. The rows of devices, which are most, stay in an array."""
    if until_s is not None:
        _record_pause(dispatcher)
    network, devices = dispatcher.context.network, dispatcher.world.devices
    offline = {devices.ids[each]: devices.weight.item(each) for each in network.offline()}
    return Timeline(dispatcher.context.log, Unwritten(network.links(), devices.index, offline))


def _record_pause(dispatcher: Dispatcher) -> None:
    dispatcher.context.network.attach_devices()
    for uav in dispatcher.uavs:
        if not uav.state.lost:
            uav.motion.stop()
            uav.logbook.record(Kind.PAUSE, detail=Reason.PAUSED.told())


def first_plan_of(world: World, plan: Plan, state: MissionState | None) -> Plan:
    """The plan as its author gave it, with every landing written out.

    APs served before it began count as its first stops. A repair may add one AP for each that has failed, and
    would otherwise take those for such additions.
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
