"""What every planner is given, and what it gives back, for first plans and replans alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.timeline import Timeline
from twin.model.world import World


class Flown(NamedTuple):
    """How a plan went in the twin, as forecast."""

    share: float  # of the weight, online in the end
    mean_s: float
    last_s: float
    faults: int  # turn-backs and the like, and flights with less than their margin
    timeline: Timeline


Judge = Callable[[Plan, bool], Flown]  # flies a plan with separation, or without it


@dataclass(frozen=True)
class SearchBudget:
    """With neither limit, a search takes its default number of iterations."""

    solver: str = "auto"
    time_limit_s: float | None = None
    iterations: int | None = None
    quick: bool = False  # for a replan, of which a study makes thousands: a short search, and no bound
    judge: Judge | None = None  # where UAVs may have to wait for one another

    def judging(self, whole: Callable[[Plan], Plan]) -> "SearchBudget":
        """For a planner whose plans are flown only once `whole` has completed them."""
        judge = self.judge
        return replace(self, judge=lambda plan, apart: judge(whole(plan), apart)) if judge else self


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
