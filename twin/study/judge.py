"""The twin as a judge of a planner's last candidates, where UAVs may have to wait for one another."""

from dataclasses import replace

from twin.model.log import Kind
from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.scenario import Scenario
from twin.model.state import MissionState
from twin.planners.interface import Flown, Judge
from twin.sim.dispatcher import Replanner
from twin.sim.mission import fly, timeline_of
from twin.study.metrics import measure, short_of_margin

_FAULTS = (Kind.TURN_BACK, Kind.SKIP, Kind.STRANDED, Kind.LOST)


def judge_for(world: Scenario, seen: Observation, replanner: Replanner | None = None) -> Judge | None:
    """It flies plans from this moment on, with no scripted fault. None where no UAV can be in the way."""
    if not world.separation or sum(not uav.lost for uav in seen.uavs) < 2:
        return None
    world, state = world.as_forecast, seen if isinstance(seen, MissionState) else MissionState.of(seen)

    def judge(plan: Plan, apart: bool) -> Flown:
        if apart:
            mission = fly(world, plan, None, replanner, state)
        else:
            mission = fly(
                replace(world, separation=None, late_s=0.0), plan, state=replace(state, journal=None)
            )
        metrics = measure(timeline := timeline_of(mission, None))
        faults = sum(len(timeline[kind]) for kind in _FAULTS)
        faults += len(short_of_margin(world, timeline, state.time_s)) if world.has_margin else 0
        return Flown(
            metrics.restored_share, metrics.mean_offline_s or 0.0, metrics.last_s or 0.0, faults, timeline
        )

    return judge
