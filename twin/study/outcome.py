"""A plan together with what the twin made of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from twin.model.log import Event, Kind
from twin.model.plan import Plan, Sortie
from twin.model.reasons import Reason
from twin.model.state import MissionState
from twin.model.timeline import Timeline
from twin.model.world import Separation
from twin.sim.dispatcher import Replanner
from twin.study.hazards import Hazard
from twin.study.metrics import Incidents, Margin, Metrics, People, Reachable, incidents, measure
from twin.study.runs import Runs
from twin.study.statistics import runs_json, tidy

RESULT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    events: list[Event]
    notes: tuple[str, ...] = ()  # how the plan was made, and what its solvers proved
    bound_s: float | None = None  # on the mean time offline of as much weight, at the fleet's altitudes
    replanner: Replanner | None = None  # how this plan is mended after a surprise
    runs: Runs | None = None  # with faults drawn at random
    people: People | None = None
    separation: Separation | None = None  # the scenario's
    hazards: tuple[Hazard, ...] = ()
    sorties: dict[str, list[Sortie]] = field(default_factory=dict)  # the plan's, by UAV, with their landings
    start: MissionState | None = None  # where it was not flown from time 0
    until_s: float | None = None  # where it was stopped
    state: MissionState | None = None  # then, or else at the end
    reachable: Reachable | None = None
    margin: Margin | None = None
    mended: dict[str, list[Sortie]] | None = None  # the sorties flown, if it cannot go on as written
    revision: str = ""  # of its orders, as on the flight sheet and in the mission files

    def __repr__(self) -> str:
        return f"Outcome({self.name!r}, flyable={self.flyable}, hazards={len(self.hazards)}, {self.metrics})"

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def from_s(self) -> float:
        return self.start.time_s if self.start else 0.0

    @property
    def own_events(self) -> list[Event]:
        """Without the past that came with its state."""
        return self.events[len(self.start.events) if self.start else 0 :]

    @property
    def orders(self) -> dict[str, list[Sortie]]:
        """What each UAV is to fly."""
        return self.mended or self.sorties

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.events)

    @cached_property
    def metrics(self) -> Metrics:
        return measure(self.timeline)

    @cached_property
    def figures(self) -> dict[str, Any]:
        """By the names of the columns of `runs`."""
        metrics = self.metrics
        reachable = self.reachable or Reachable(1.0, metrics.t50_s, metrics.t90_s, metrics.t100_s)
        return metrics._asdict() | self.incidents._asdict() | reachable._asdict()

    @cached_property
    def incidents(self) -> Incidents:
        return incidents(self.timeline, self.separation)

    @cached_property
    def problem_rows(self) -> list[Event]:
        """Where the plan could not be flown as written. What lies before its start is not its fault."""
        return [
            event
            for event in self.own_events
            if event.kind in (Kind.TURN_BACK, Kind.SKIP, Kind.GROUNDED, Kind.STRANDED)
            or event.reason is Reason.EMPTY_BATTERY
        ]

    @cached_property
    def problems(self) -> list[str]:
        return [f"{row.uav}, sortie {row.sortie or 1}: {row.detail}" for row in self.problem_rows]

    @property
    def flyable(self) -> bool:
        return not self.problems

    @cached_property
    def unserved(self) -> dict[str, str]:
        """The reason for each device that stays offline."""
        return {event.device: event.detail for event in self.timeline[Kind.UNSERVED]}

    def to_json(self) -> dict[str, Any]:
        result: dict[str, Any] = {
            "name": self.name,
            "revision": self.revision,
            "flyable": self.flyable,
            "problems": self.problems,
            "hazards": [hazard._asdict() for hazard in self.hazards],
            "notes": list(self.notes),
            "plan": self.plan.to_json(),
            "metrics": {name: tidy(value) for name, value in self.metrics._asdict().items()},
            "incidents": {name: tidy(value) for name, value in self.incidents._asdict().items()},
            "unserved": [{"device": device, "reason": reason} for device, reason in self.unserved.items()],
        }
        for key, part in (("reachable", self.reachable), ("margin", self.margin)):
            if part:
                result[key] = {name: tidy(value) for name, value in part._asdict().items()}
        if self.people:
            result["people"] = {"restored": tidy(self.people.restored), "total": tidy(self.people.total)}
        if self.bound_s is not None:
            result["bound_s"] = tidy(self.bound_s)
        if self.runs is not None:
            result["runs"] = runs_json(self.runs)
        return result
