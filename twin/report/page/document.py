"""Puts the page together: its template, styles, script and data in one file that may load nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from importlib import metadata

from markupsafe import Markup

from planning import __version__
from twin.model.scenario import Scenario
from twin.model.world import World
from twin.planners.interface import SearchBudget
from twin.report.markup import render, source
from twin.report.page.answer import answer
from twin.report.page.charts import curves_figure, heights, plan_keys, timelines
from twin.report.page.data import data_text
from twin.report.replay import replay_of
from twin.report.sheet.document import Sheets
from twin.report.text.confidence import flown_runs
from twin.report.text.scenario import assumptions
from twin.report.text.summary import best_first, note_lines, sizes, weighed
from twin.report.wording import counted, duration
from twin.study.outcome import Outcome

# They share one scope, and each uses only those before it.
_SCRIPTS = ("mission", "symbols", "canvas", "map", "things", "pointing", "gestures", "charts", "main")
_LIBRARIES = ("numpy", "numba", "simpy", "highspy", "cplex")
_SOLVERS = {"auto": "CPLEX if its edition takes the model, else HiGHS", "cplex": "CPLEX", "highs": "HiGHS"}


def page_text(
    world: Scenario,
    outcomes: Sequence[Outcome],
    command: str = "",
    budget: SearchBudget | None = None,
    sheets: Sheets | None = None,
) -> str:
    """The whole of report.html. The same run gives the same text."""
    key_of, outcomes = plan_keys(outcomes), best_first(outcomes)
    keys = [key_of[outcome] for outcome in outcomes]
    replays = [replay_of(world, outcome.timeline) for outcome in outcomes]
    end_s = max((replay.end_s for replay in replays), default=0.0)
    styles = source("page/page.css", "heights.css")
    script = Markup('"use strict";\n') + source(*(f"page/script/{name}.js" for name in _SCRIPTS))
    page = render(
        "page/page.html",
        name=world.name,
        sizes=[*sizes(world), counted(len(outcomes), "plan")],
        weighed=weighed(outcomes),
        answer=answer(world, outcomes, keys, sheets or {}),
        has_runs=any(map(flown_runs, outcomes)),
        keys=keys,
        curves=curves_figure(outcomes, keys, end_s),
        timelines=timelines(world, outcomes, keys, replays, end_s),
        heights=heights(world, outcomes, keys),
        assumptions=assumptions(world),
        command=command,
        recipe=_recipe(world, budget),
        notes=[(outcome.name, note_lines(outcome)) for outcome in outcomes],
        data=data_text(world, outcomes, keys, replays, end_s),
        styles=styles,
        styles_hash=_hash(styles),
        script=script,
        script_hash=_hash(script),
    )
    return str(page)


def _recipe(world: World, budget: SearchBudget | None) -> dict[str, str]:
    """What a repeat of the run depends on, besides its command."""
    rows = {"Seed": str(world.seed)}
    if budget:
        limits = [] if budget.iterations is None else [counted(budget.iterations, "iteration")]
        if budget.time_limit_s is not None:
            limits.append(f"at most {duration(budget.time_limit_s)} for each planner, so a repeat may differ")
        rows["Solver"] = _SOLVERS.get(budget.solver, budget.solver)
        rows["Search"] = "; ".join(limits) or "The default number of iterations"
    found = ((name, next(iter(metadata.distributions(name=name)), None)) for name in _LIBRARIES)
    libraries = ", ".join(f"{name} {library.version}" for name, library in found if library)
    return rows | {"Version": f"recovery-twin {__version__}", "Libraries": libraries}


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
