"""The Python interface: load, plan, simulate, compare and plot."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planning.support.errors import InputError
from twin.inputs import check_plan, load_scenario, scenario_from
from twin.inputs import load_plan as read_plan
from twin.inputs import load_state as read_state
from twin.inputs.state.saved import document_of
from twin.model.plan import CURRENT, Plan
from twin.model.scenario import Scenario
from twin.model.state import MissionState
from twin.model.world import World
from twin.planners.interface import SearchBudget
from twin.planners.lookup import find_planner
from twin.report.folder import write_outputs
from twin.report.text.summary import verdict
from twin.study import compare as comparing
from twin.study.batches import with_runs
from twin.study.outcome import Outcome
from twin.study.workers import open_workers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Planner = str | Callable[[World], Plan] | Callable[[World, MissionState], Plan]

_USUAL = ("paper", "fastest")


def load(
    scenario: str | PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None
) -> World:
    """From a scenario file, or from its keys. `changes` are as `--set`: `{"fleet.0.count": 3}`."""
    if isinstance(scenario, Mapping):
        return scenario_from(scenario, changes=changes).world
    return load_scenario(Path(scenario), changes or {}).world


def load_plan(path: str | PathLike[str], world: World) -> Plan:
    return read_plan(Path(path), world)


def load_state(state: str | PathLike[str] | Mapping[str, Any], world: World) -> MissionState:
    """From a state file, saved or typed, or from its keys."""
    return read_state(state if isinstance(state, Mapping) else Path(state), _loaded(world))


def make_plan(
    world: World,
    planner: Planner = "fastest",
    *,
    solver: str = "auto",
    time_limit_s: float | None = None,
    iterations: int | None = None,
    state: MissionState | None = None,
) -> Plan:
    state, budget = _state_for(world, state), SearchBudget(solver, time_limit_s, iterations)
    return comparing.as_written(
        world, comparing.propose(_loaded(world), _found(planner), budget, state).plan, state
    )


def simulate(
    world: World,
    plan: Plan,
    *,
    runs: int = 0,
    workers: int = 1,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> Outcome:
    """Flies one plan. After a surprise, it is repaired as a plan file would be."""
    return compare(world, [plan], runs=runs, workers=workers, state=state, until_s=until_s)[0]


def compare(
    world: World,
    candidates: Sequence[Planner | Plan] = _USUAL,
    *,
    runs: int = 0,
    workers: int = 1,
    solver: str = "auto",
    time_limit_s: float | None = None,
    iterations: int | None = None,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> list[Outcome]:
    """Flies planners and plans under the same rules and the same random draws, in the order given."""
    if isinstance(candidates, str):
        raise InputError(f"candidates is one name. Give a list, such as [{candidates!r}].")
    if runs < 0 or workers < 1:
        raise InputError(f"runs is {runs} and workers is {workers}. Give at least 0 and at least 1.")
    world = _loaded(world)
    given, state = state, _state_for(world, state)
    if given and given.plan:
        named = (CURRENT if each is given.plan else each for each in candidates)
        candidates = [CURRENT, *candidates] if candidates is _USUAL else list(named)
    checked = [
        check_plan(each, world, f"plan {each.name!r}", state) if isinstance(each, Plan) else _found(each)
        for each in candidates
    ]
    outcomes = comparing.compare(
        world, checked, SearchBudget(solver, time_limit_s, iterations), state, until_s
    )
    if not (runs and outcomes):
        return outcomes
    with open_workers(workers) as pool:
        return with_runs(world, outcomes, runs, pool)


def summary(outcomes: Sequence[Outcome]) -> str:
    """The sentence that says which plan restores soonest."""
    return verdict(outcomes)


def save(
    world: World, outcomes: Sequence[Outcome], folder: str | PathLike[str], *, plots: bool = True
) -> None:
    """Writes what `twin.run` writes."""
    world = _loaded(world)
    write_outputs(world, list(outcomes), comparing.result_json(world, outcomes), Path(folder), plots)


def plot_restoration(outcomes: Sequence[Outcome], ax: "Axes") -> None:
    from twin.report.plots import curves

    curves.plot_restoration(outcomes, ax)


def plot_map(world: World, outcome: Outcome, ax: "Axes") -> None:
    from twin.report.plots import maps

    maps.plot_map(_loaded(world), outcome, ax)


def _loaded(world: World) -> Scenario:
    if not isinstance(world, Scenario):
        raise InputError(f"world is a {type(world).__name__}. Give what twin.load returns.")
    return world


def _found(planner: Planner) -> Planner:
    return find_planner(planner, "planner") if isinstance(planner, str) and planner != CURRENT else planner


def _state_for(world: World, state: MissionState | None) -> MissionState | None:
    """A state that was flown in another world is read for this one, as its file would be."""
    if state is None:
        return None
    if not isinstance(state, MissionState):
        raise InputError(
            "state is no MissionState. Give an outcome's `state`, or read one with twin.load_state."
        )
    sizes = len(state.uavs), len(state.ap_on), len(state.online), len(state.depots)
    if sizes != (len(world.uavs), len(world.aps), len(world.devices), len(world.depots)):
        raise InputError("state is of another world. Save it, and read it for this one with twin.load_state.")
    if state.journal and state.journal.world is not world:
        return read_state(document_of(state.journal.world, state), _loaded(world))
    return state
