"""Cut studies into tasks, and put the results together in an order that the workers cannot change."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from planning.support.deadline import Deadline
from planning.support.text import counted, duration
from twin.model.scenario import CERTAIN, Scenario
from twin.study.outcome import Outcome
from twin.study.runs import SHARES, Runs, Trial, fly_batch, joined
from twin.study.workers import Task, TaskResult, ThisProcess, Workers, WorkersLostError, perform

_BATCH_S = 0.3  # long beside the cost of sending a batch, and short for someone who presses Ctrl-C
_MOST_GROWTH = 4  # of one batch over the last, as a few runs with no replan say little about the rest
_MEMORY = 0.7  # the weight that older batches keep in the pace
_FIRST_S = 3.0  # before the first line of progress
_EVERY_S = 9.0  # a little less than the silence after which a command says "still working"

logger = logging.getLogger(__name__)


class Study:
    """One world: first its plans are made, and then every plan flies runs 0 to `count` - 1."""

    def __init__(
        self,
        world: Scenario,
        plans: Sequence[Outcome] | Callable[[], list[Outcome]],
        count: int,
        shares: np.ndarray = SHARES,
    ) -> None:
        self.world, self.count, self._shares = world, count, shares
        self.flown = 0  # runs with none missing before them, since the quick ones are no fair sample
        self.planned = False
        self._planning = plans if callable(plans) else None
        self._outcomes: list[Outcome] = []
        self._plans: list[Trial] = []
        self._parts: dict[int, list[Runs]] = {}  # by first run, and then by plan
        self._given, self._size = 0, 1
        self._recent_runs = self._recent_s = 0.0
        if not callable(plans):
            self._take_plans(plans)

    @property
    def complete(self) -> bool:
        return self.planned and self.flown == self.count

    def next_task(self) -> Task | None:
        """None where all is given out, or the plans are awaited."""
        if not self.planned:
            planning, self._planning = self._planning, None
            return planning
        numbers = range(self._given, min(self._given + self._size, self.count))
        self._given = numbers.stop
        return partial(fly_batch, self.world, self._plans, numbers, self._shares) if numbers else None

    def take(self, done: TaskResult) -> None:
        if not self.planned:
            self._take_plans(done.result)
            return
        numbers = done.result[0].numbers
        self._parts[int(numbers[0])] = done.result
        while self.flown in self._parts:
            self.flown += len(self._parts[self.flown][0].numbers)
        self._recent_runs = _MEMORY * self._recent_runs + len(numbers)
        self._recent_s = _MEMORY * self._recent_s + max(done.seconds, 1e-6)
        fitting = int(_BATCH_S * self._recent_runs / self._recent_s)
        self._size = max(1, min(fitting, _MOST_GROWTH * self._size))

    def outcomes(self) -> list[Outcome]:
        """With the runs that are flown."""
        if not self.flown:
            return self._outcomes
        by_plan = zip(*(part for first, part in self._parts.items() if first < self.flown), strict=True)
        return [replace(one, runs=joined(parts)) for one, parts in zip(self._outcomes, by_plan, strict=True)]

    def forget(self) -> None:
        """Frees the logs and the runs, once they are summed up."""
        self._outcomes, self._parts, self._plans = [], {}, []

    def _take_plans(self, outcomes: Sequence[Outcome]) -> None:
        self._outcomes, self.planned = list(outcomes), True
        self._plans = [Trial(one.plan, one.replanner, one.start, one.until_s) for one in outcomes]


class Progress:
    """How far a long study has come, in a few lines."""

    def __init__(self, total: int, things: str) -> None:
        self._total, self._things = total, things
        self._due_s = time.monotonic() + _FIRST_S
        self._first: tuple[float, float] | None = None

    def show(self, done: float) -> None:
        """The pace counts from the first result, as the wait for that includes starting and compiling."""
        now_s = time.monotonic()
        self._first = first_s, first_done = self._first or (now_s, done)
        if now_s < max(self._due_s, first_s + 1) or not first_done < done < self._total:
            return
        left_s = (self._total - done) * (now_s - first_s) / (done - first_done)
        so_far = f"{int(done):,} of {self._total:,} {self._things}"
        logger.info("  %s, about %s left", so_far, duration(max(1, round(left_s))))
        self._due_s = now_s + _EVERY_S


def with_runs(
    world: Scenario, outcomes: Sequence[Outcome], count: int, workers: Workers | None = None
) -> list[Outcome]:
    """After Ctrl-C, every plan has the same first runs, or none."""
    study = Study(world, outcomes, count)
    warn_if_certain([world])
    logger.info("Flying each plan in %s", counted(count, "run"))
    progress = Progress(count, "runs")
    run_studies([study], workers or ThisProcess(), lambda _: progress.show(study.flown))
    if not study.complete:
        rest = "The results are for those." if study.flown else "Only the run as forecast is reported."
        logger.warning("Stopped after %s of %s runs. %s", f"{study.flown:,}", f"{count:,}", rest)
    return study.outcomes()


def warn_if_certain(worlds: Sequence[Scenario]) -> None:
    if all(world.uncertainty == CERTAIN for world in worlds):
        logger.warning(
            "--runs: the scenario has no `uncertainty`, so every run is the same. "
            "Add some, as with --set uncertainty.service_cv=0.2."
        )


def run_studies(studies: Sequence[Study], workers: Workers, on_step: Callable[[Study], None]) -> None:
    """Works until all are complete, or until Ctrl-C. Earlier studies go first."""
    warned: set[str] = set()
    with suppress(KeyboardInterrupt), Deadline() as ctrl_c:
        for study, done in _results(studies, workers, ctrl_c):
            for warning in done.warnings:
                if warning not in warned:
                    warned.add(warning)
                    logger.warning("%s", warning)
            study.take(done)
            on_step(study)


def _results(
    studies: Sequence[Study], workers: Workers, ctrl_c: Deadline
) -> Iterator[tuple[Study, TaskResult]]:
    under_way: dict[Task, Study] = {}
    orphans: list[tuple[Task, Study]] = []
    while not ctrl_c.expired:
        try:
            while len(under_way) < workers.capacity and (job := orphans.pop() if orphans else _next(studies)):
                under_way[job[0]] = job[1]
                workers.start(job[0])
            if not under_way:
                return
            for task, done in workers.finished():
                if ctrl_c.expired:  # it may have cut a search short, and so changed the result
                    return
                yield under_way.pop(task), done
        except WorkersLostError as error:
            logger.warning("%s. This process does the rest alone.", error)
            workers, orphans, under_way = ThisProcess(), list(under_way.items()), {}


def _next(studies: Sequence[Study]) -> tuple[Task, Study] | None:
    for study in studies:
        if task := study.next_task():
            return partial(perform, task), study
    return None
