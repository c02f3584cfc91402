"""How each planner plans again from a mission as it stands."""

import logging
from functools import partial

import numpy as np

from planning.restoration import restore
from planning.restoration.search import Measure, default_iterations
from planning.support.deadline import Deadline
from twin.model.world import World
from twin.physics.orders import Orders, Replanner, Standing
from twin.planners.contract import SearchBudget
from twin.planners.framing import Framing
from twin.planners.paper import route_selection
from twin.planners.phase_one import Selected, round_trips, select_aps
from twin.planners.shortest import route_within_batteries

# A replan starts from a good plan, and a study makes thousands. Counts, not clocks, keep runs repeatable.
_SHARE_OF_EFFORT = 0.03
_VNS_ITERATIONS = 200
_SHORTEST_ITERATIONS = 20_000


def replanner_for(planner: str | None, solver: str = "auto") -> Replanner:
    """None stands for a user's plan."""
    if planner in ("paper", "paper-milp", "shortest"):
        return partial(_quietly, partial(_route_again, planner=planner, solver=solver))
    return partial(
        _quietly, partial(_search_again, measure="last" if planner == "finish" else "mean", solver=solver)
    )


def _quietly(replanner: Replanner, standing: Standing) -> Orders:
    """The steps of a replan are no news to the user."""
    logger = logging.getLogger("twin.planners")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        return replanner(standing)
    finally:
        logger.setLevel(level)


def _search_again(standing: Standing, measure: Measure, solver: str) -> Orders:
    framing = Framing(standing.world)
    result = restore(
        framing.problem,
        measure=measure,
        start=framing.schedule(standing.orders),
        iterations=int(_SHARE_OF_EFFORT * default_iterations(framing.problem.demand)),
        seed=standing.world.seed,
        solver=solver,
    )
    return framing.orders(result.solution)


def _route_again(standing: Standing, planner: str, solver: str) -> Orders:
    world, assignment = standing.world, standing.orders.assignment
    aps = np.array(sorted({ap for parts in assignment.values() for ap in parts}), int)
    if _is_worth_keeping(world, aps):
        selected = Selected(aps[world.aps.disconnected[aps]], assignment, "")
    else:
        selected = select_aps(world, solver, None)
    if planner == "shortest":
        return route_within_batteries(
            world, selected, SearchBudget(solver, None, _SHORTEST_ITERATIONS), Deadline()
        ).orders
    method = "vns" if planner == "paper" else "exact"
    return route_selection(
        world, selected, method, SearchBudget(solver, None, _VNS_ITERATIONS), Deadline()
    ).orders


def _is_worth_keeping(world: World, selection: np.ndarray) -> bool:
    awaited = selection[world.aps.disconnected[selection]]
    # With nothing awaited, as when the wind first grounded the fleet, there is no selection to keep.
    if world.aps.destroyed[selection].any() or not len(awaited):
        return False
    # While no UAV can fly, no other selection would do better.
    return not world.uavs or bool(round_trips(world)[:, awaited].any(axis=0).all())
