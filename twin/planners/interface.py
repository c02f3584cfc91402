"""What every planner is given, and what it gives back, for first plans and replans alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.world import World


@dataclass(frozen=True)
class SearchBudget:
    """With neither limit, a search takes its default number of iterations."""

    solver: str = "auto"
    time_limit_s: float | None = None
    iterations: int | None = None
    quick: bool = False  # for a replan, of which a study makes thousands: a short search, and no bound


class Proposal(NamedTuple):
    plan: Plan
    notes: tuple[str, ...] = ()  # how it was made, and what its solvers proved
    bound_s: float | None = None  # from the state's time on, for the offline devices that it restores
    roamers: tuple[str, ...] = ()  # the devices that it leaves unassigned, and counts on to roam

    @property
    def restored(self) -> tuple[str, ...]:
        return (*self.plan.assignment, *self.roamers)


class Scored(NamedTuple):
    """A proposal with what its search expects of it, from the state's time on."""

    proposal: Proposal
    weight: float
    mean_s: float
    last_s: float


# The plan is what is left of the current one, and None before the first.
Planner = Callable[[World, Observation, Plan | None, SearchBudget], Proposal]
