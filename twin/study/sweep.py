"""One study for each combination of settings."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from planning.support.errors import InputError
from twin.inputs import ScenarioAsRead
from twin.model.scenario import CERTAIN, Scenario
from twin.model.state import MissionState
from twin.planners.interface import SearchBudget
from twin.study.batches import Progress, Study, run_studies, warn_if_certain
from twin.study.compare import Candidate, compare, result_json
from twin.study.grid import Choice, as_vary
from twin.study.metrics import restoration_curve
from twin.study.outcome import RESULT_VERSION, Outcome
from twin.study.runs import SHARES
from twin.study.target import Target
from twin.study.workers import Workers

logger = logging.getLogger(__name__)


class SweepCase(NamedTuple):
    """A combination, read and checked."""

    choices: tuple[Choice, ...]
    world: Scenario
    candidates: list[Candidate]
    state: MissionState | None


def load_cases(
    combinations: Sequence[tuple[Choice, ...]],
    load: Callable[[list[str]], ScenarioAsRead],
    choose: Callable[[ScenarioAsRead], tuple[list[Candidate], MissionState | None]],
) -> list[SweepCase]:
    """`load` reads the scenario with some KEY=VALUE, and `choose` says what flies in it, and from where."""
    cases = []
    with _each_line_once():
        for choices in combinations:
            try:
                scenario = load([choice.setting for choice in choices])
                cases.append(SweepCase(choices, scenario.world, *choose(scenario)))
            except InputError as error:
                raise as_vary(error, choices) from None
    return cases


def sweep(
    cases: Sequence[SweepCase], budget: SearchBudget, runs: int, target: Target | None, workers: Workers
) -> dict[str, Any]:
    """The result, as it is written. After Ctrl-C it holds the rows that are finished."""
    shares = np.append(SHARES, target.share) if target else SHARES
    studies = {
        Study(
            case.world, partial(compare, case.world, case.candidates, budget, case.state), runs, shares
        ): case
        for case in cases
    }
    if runs:
        warn_if_certain([case.world for case in cases])
    logger.info("Rows to plan and fly: %d%s", len(cases), f", each in {runs:,} runs" if runs > 1 else "")
    progress, finished = Progress(len(cases), "rows"), {}

    def on_step(study: Study) -> None:
        if study.complete:
            finished[study] = _row(studies[study], study.outcomes(), target)
            study.forget()
        # Planning counts as much as the runs do, which is true enough once a row is finished.
        progress.show(sum((one.planned + one.flown / runs) / 2 if runs else one.planned for one in studies))

    run_studies(list(studies), workers, on_step)
    rows = [finished[study] for study in studies if study in finished]
    if not rows:
        raise KeyboardInterrupt
    if len(rows) < len(cases):
        logger.warning("Stopped after %d of %d rows. The results are for those.", len(rows), len(cases))
    result = {"version": RESULT_VERSION, "scenario": cases[0].world.name, "rows_asked": len(cases)}
    result["warnings"] = list(dict.fromkeys(text for row in rows for text in row["warnings"]))
    return result | {"rows": rows} | ({"target": target.answer(rows)} if target else {})


def _row(case: SweepCase, outcomes: list[Outcome], target: Target | None) -> dict[str, Any]:
    result = result_json(case.world, [_without_target(outcome) for outcome in outcomes])
    if target:
        for plan, outcome in zip(result["plans"], outcomes, strict=True):
            drawn = outcome.runs is not None and case.world.uncertainty != CERTAIN
            plan["target"] = target.judge(_times_to_target_s(outcome, target), drawn)
    del result["version"], result["scenario"]
    return {"set": {choice.key: choice.value for choice in case.choices}, **result}


def _times_to_target_s(outcome: Outcome, target: Target) -> np.ndarray:
    if outcome.runs is None:
        return restoration_curve(outcome.timeline).times_to_s([target.share])
    return outcome.runs.time_to_share_s[:, len(SHARES)]


def _without_target(outcome: Outcome) -> Outcome:
    if (runs := outcome.runs) is None:
        return outcome
    return replace(outcome, runs=runs._replace(time_to_share_s=runs.time_to_share_s[:, : len(SHARES)]))


@contextmanager
def _each_line_once() -> Iterator[None]:
    """Every combination reads the same files, and would give the same warnings."""
    with ExitStack() as restore:
        for handler in logging.getLogger("twin").handlers:
            handler.addFilter(once := partial(_is_new, set()))
            restore.callback(handler.removeFilter, once)
        yield


def _is_new(seen: set[str], record: logging.LogRecord) -> bool:
    is_new = record.getMessage() not in seen
    seen.add(record.getMessage())
    return is_new
