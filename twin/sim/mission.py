"""Fly one plan, from a state to the last landing or to a given time."""

from dataclasses import replace

from twin.model.history import History
from twin.model.log import Event
from twin.model.plan import Plan
from twin.model.state import MissionState
from twin.model.world import World
from twin.sim.context import RunContext
from twin.sim.dispatcher import Dispatcher, Replanner
from twin.sim.draws import RandomDraws, as_forecast
from twin.sim.unserved import record_stops_given_up, unserved_events


def simulate(
    world: World,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> list[Event]:
    """With no `draws`, only scripted faults happen. With no `replanner`, the plan is flown as written.

    The log begins with the state's past.
    """
    dispatcher = start_mission(world, plan, draws, replanner, state)
    run_until(dispatcher, until_s)
    return finished_log(dispatcher, until_s)


def start_mission(
    world: World,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
) -> Dispatcher:
    """The processes of a mission, ready for `env.run`. With no `state`, it starts at time 0."""
    state = state or MissionState.at_start(world)
    context = RunContext(world, state, plan.assignment, draws or as_forecast(world, state.wind))
    dispatcher = Dispatcher(context, state, plan, replanner if world.replan else None)
    context.env.process(dispatcher.run())
    return dispatcher


def run_until(dispatcher: Dispatcher, until_s: float | None) -> None:
    """What happens at that very time is still to come."""
    if until_s is None or until_s > dispatcher.env.now:
        dispatcher.env.run(until_s)


def state_to_save(dispatcher: Dispatcher, planner: str | None) -> MissionState:
    """With all that it takes to go on exactly."""
    state, log = dispatcher.state(), dispatcher.context.log
    history = History(
        tuple(log),
        dispatcher.rest_of_plan(),
        dispatcher.first_plan,
        planner,
        dispatcher.typed_at_s,
        dispatcher.under_way(),
    )
    return replace(state, history=history)


def finished_log(dispatcher: Dispatcher, until_s: float | None) -> list[Event]:
    context = dispatcher.context
    if until_s is None:
        record_stops_given_up(dispatcher, dispatcher.first_plan)
    else:
        context.network.attach_devices()
        for uav in dispatcher.uavs:
            uav.record_pause()
    context.log += unserved_events(context)
    return context.log
