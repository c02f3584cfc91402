"""Fly one plan, from a state to the last landing."""

from twin.model.plan import Plan
from twin.model.state import MissionState
from twin.model.world import World
from twin.sim.context import RunContext
from twin.sim.dispatcher import Dispatcher, Replanner
from twin.sim.draws import RandomDraws, as_forecast
from twin.sim.log import Event
from twin.sim.unserved import record_stops_given_up, unserved_events


def simulate(
    world: World,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
) -> list[Event]:
    """With no `draws`, only scripted faults happen. With no `replanner`, the plan is flown as written."""
    dispatcher = start_mission(world, plan, draws, replanner, state)
    dispatcher.env.run()
    record_stops_given_up(dispatcher, plan)
    dispatcher.context.log += unserved_events(dispatcher.context)
    return dispatcher.context.log


def start_mission(
    world: World,
    plan: Plan,
    draws: RandomDraws | None = None,
    replanner: Replanner | None = None,
    state: MissionState | None = None,
) -> Dispatcher:
    """The processes of a mission, ready for `env.run`. With no `state`, it starts at time 0."""
    state = state or MissionState.at_start(world)
    context = RunContext(world, state, plan.assignment, draws or as_forecast(world))
    dispatcher = Dispatcher(context, state, plan, replanner if world.replan else None)
    context.env.process(dispatcher.run())
    return dispatcher
