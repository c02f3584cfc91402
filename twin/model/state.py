"""A mission at one moment, as users hold it: what is seen then, and the journal of how it came to that."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from twin.model.log import Event
from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.scenario import Fault
from twin.model.world import World


class Orders(NamedTuple):
    """A plan that the mission was given from outside: at its start, or when a stopped run went on."""

    at_s: float
    plan: Plan | None  # None: it goes on with the plan that it has
    fleet: tuple[str, ...]  # the UAVs that there were, as some may be added later
    may_replan: bool  # whether surprises lead to new plans


class Replan(NamedTuple):
    at_s: float
    plan: Plan


class Journal(NamedTuple):
    """The facts of a run with no random draws, each kind in time order. Flown again, they give its log."""

    world: World
    start: "MissionState"  # time 0, or a typed state
    orders: tuple[Orders, ...]
    replans: tuple[Replan, ...]
    faults: tuple[Fault, ...]  # each new wind, lost UAV and AP found dead


@dataclass(frozen=True, eq=False, repr=False)
class MissionState(Observation):
    plan: Plan | None = None  # what is left of the plan that is being flown, if that is known
    first_plan: Plan | None = None  # as its author gave it; None for a typed state
    planner: str | None = None  # that author, if it is one of ours
    events: tuple[Event, ...] = ()  # the log so far
    journal: Journal | None = None  # None where the twin did not fly to this moment
    typed_at_s: float = 0.0  # the time of a typed state, which overrules the scripted faults before it

    # Of a state that was read from a file:
    keys: dict[str, Any] | None = None  # which give this state again, if it has no journal
    plan_file: Path | None = None
    warnings: tuple[str, ...] = ()
