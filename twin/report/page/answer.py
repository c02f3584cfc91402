"""The top of the page: which plan, when people are back, and how sure that is."""

from collections.abc import Sequence

from markupsafe import Markup

from twin.model.faults import CERTAIN
from twin.model.world import World
from twin.report.markup import render
from twin.report.page.charts import PlanKey, plan_keys
from twin.report.page.offline import who_stays_offline
from twin.report.text.advice import order_lines
from twin.report.text.confidence import COLUMNS, flown_runs, reach_lines, run_rows
from twin.report.text.incidents import incident_lines
from twin.report.text.network import weak_point_lines
from twin.report.text.summary import hazard_kinds, hazard_lines, margin_line, problem_lines, restored, verdict
from twin.report.text.tables import MILESTONES, comparison_rows, milestone_text, out_of_reach_line
from twin.report.wording import counted
from twin.study.compare import input_warnings
from twin.study.outcome import Outcome


def answer(world: World, outcomes: Sequence[Outcome]) -> Markup:
    sentence = verdict(outcomes)
    if not outcomes:
        return render(
            "page/answer.html", verdict=sentence, opener="", orders=[], warnings=world.warnings, plans=[]
        )
    # A plan's name is often a plain word, so the one that opens the sentence is set apart.
    openers = [outcome.name for outcome in outcomes if sentence.startswith(f"{outcome.name} ")]
    return render(
        "page/answer.html",
        verdict=sentence,
        opener=max(openers, key=len, default=""),
        orders=order_lines(outcomes),
        warnings=input_warnings(world, outcomes),
        out_of_reach=out_of_reach_line(outcomes),
        plans=[_plan(world, *each) for each in zip(outcomes, plan_keys(outcomes), strict=True)],
        is_certain=world.uncertainty == CERTAIN,
        weak_points=weak_point_lines(world, outcomes[0].start),
        comparison=comparison_rows(outcomes),
        who_stays_offline=who_stays_offline(world, outcomes),
        run_columns=COLUMNS,
    )


def _plan(world: World, outcome: Outcome, key: PlanKey) -> dict[str, object]:
    runs = flown_runs(outcome)
    return {
        "key": key,
        "restored": restored(outcome),
        "milestones": {
            label: [milestone_text(outcome, figure, share) for share in (0.5, 0.95)]
            for figure, label in MILESTONES.items()
        },
        "flyable": outcome.flyable,
        "hazard_kinds": hazard_kinds(outcome),
        "margin": margin_line(outcome, world),
        "problems": problem_lines(outcome) + hazard_lines(outcome),
        "incidents": incident_lines(outcome.events),
        "runs": runs and counted(len(runs.numbers), "run"),
        "run_rows": runs and run_rows(runs),
        "reach": runs and reach_lines(runs),
    }
