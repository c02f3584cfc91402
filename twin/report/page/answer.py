"""The top of the page: which plan, when people are back, and how sure that is."""

import re
from collections.abc import Sequence

from twin.model.faults import CERTAIN
from twin.model.world import World
from twin.report.page.charts import plan_label
from twin.report.page.markup import Html, bullets, join, table, tag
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
from twin.study.runs import Runs

_WARNINGS_UNFOLDED = 4
_FLAGS = re.compile(r"`(--[^`]+)`")
_DURATION = re.compile(r"(\d+ min \d+ s|\d+ h \d+ min|\d+ s\b)")


def answer(world: World, outcomes: Sequence[Outcome]) -> Html:
    headline = _headline(outcomes)
    if not outcomes:
        return join([headline, _warnings(world.warnings)])
    words = [tag("h3", "How sure"), *(tag("p", line) for line in _certainty_lines(world, outcomes))]
    for outcome in outcomes:
        if margin := margin_line(outcome, world):
            words.append(tag("p", tag("b", outcome.name), ". ", _with_flags(margin)))
    if weak := weak_point_lines(world, outcomes[0].start):
        words += [
            tag("h3", "Single points of failure"),
            tag("p", "Each of these APs is the only way out for:"),
            bullets(weak),
        ]
    labels = MILESTONES
    studies = (_study(each.name, runs) for each in outcomes if (runs := flown_runs(each)))
    return join(
        [
            headline,
            bullets(order_lines(outcomes), "ul.orders"),
            _warnings(input_warnings(world, outcomes)),
            tag("p.reach", reach) if (reach := out_of_reach_line(outcomes)) else "",
            tag(
                "div.columns",
                *(_card(world, index, outcome, labels) for index, outcome in enumerate(outcomes)),
            ),
            tag("div.columns.apart", tag("div.words", *words), _comparison(outcomes)),
            who_stays_offline(world, outcomes),
            tag("div.columns.more", *studies),
            tag("div.columns.more", *map(_mishaps, outcomes)),
        ]
    )


def _headline(outcomes: Sequence[Outcome]) -> Html:
    """A plan's name is often a plain word, so the one that opens the sentence is set apart."""
    sentence = verdict(outcomes)
    openers = [outcome.name for outcome in outcomes if sentence.startswith(f"{outcome.name} ")]
    name = max(openers, key=len, default="")
    return tag("p.verdict", tag("b", name), _unbroken(sentence.removeprefix(name)))


def _warnings(texts: Sequence[str]) -> Html:
    """A long list starts folded, so that the answer stays on the first screen."""
    if not texts:
        return Html()
    summary = tag("summary", tag("b", f"{counted(len(texts), 'warning')} about the input"))
    shown = {"open": ""} if len(texts) <= _WARNINGS_UNFOLDED else {}
    return tag("details.card.warnings", summary, bullets(texts), **shown)


def _unbroken(text: str) -> Html:
    """Keeps each duration on one line."""
    return _matches_in("span.whole", _DURATION, text)


def _with_flags(text: str) -> Html:
    """Sets what stands between backticks as code."""
    return _matches_in("code", _FLAGS, text)


def _matches_in(element: str, pattern: re.Pattern[str], text: str) -> Html:
    return join(tag(element, part) if n % 2 else part for n, part in enumerate(pattern.split(text)))


def _card(world: World, index: int, outcome: Outcome, labels: dict[str, str]) -> Html:
    runs, cells = flown_runs(outcome), []
    for figure, label in labels.items():
        usual, late = (milestone_text(outcome, figure, share) for share in (0.5, 0.95))
        note = tag("dd.note", _unbroken(f"bad luck: {late}")) if runs else ""
        cells.append(tag("div", tag("dt", label), tag("dd.figure", usual), note))
    headline = f"{restored(outcome)} restored"
    if runs:
        headline = f"median of {counted(len(runs.numbers), 'run')}"
    heading = tag("div.heading", tag("h3", plan_label(index, outcome.name)), tag("span.note", headline))
    warning = "" if outcome.flyable else tag("p.alert", "Cannot be flown as written.")
    hazards = tag("p.alert", f"Hazards: {hazard_kinds(outcome)}.") if outcome.hazards else ""
    margin = tag("p.alert", "Next to no battery margin.") if margin_line(outcome, world) else ""
    return tag("div.card", heading, tag("dl.milestones", *cells), warning, hazards, margin)


def _certainty_lines(world: World, outcomes: Sequence[Outcome]) -> list[str]:
    studied = [(outcome.name, runs) for outcome in outcomes if (runs := flown_runs(outcome))]
    if world.uncertainty == CERTAIN:
        consequence = "all runs are the same" if studied else "these times hold only if its figures do"
        return [f"The scenario states no uncertainty, so {consequence}."]
    if not studied:
        return [
            _with_flags(
                "This is one run, with nothing drawn at random. Add `--runs 200` to see the uncertainty."
            )
        ]
    return [
        "Every plan met the same random draws, run by run."
        " Bad luck is the 95th percentile: at most 1 run in 20 is later.",
        *(join([tag("b", name), ". ", reach_lines(runs)[-1]]) for name, runs in studied),
    ]


def _mishaps(outcome: Outcome) -> Html:
    problems, incidents = problem_lines(outcome) + hazard_lines(outcome), incident_lines(outcome.events)
    if not problems + incidents:
        return Html()
    summary = tag("summary", tag("b", f"{outcome.name}: hazards and incidents"))
    return tag("details.card", summary, bullets(problems, "ul.alert"), bullets(incidents), open="")


def _comparison(outcomes: Sequence[Outcome]) -> Html:
    caption = (
        "The run with nothing drawn at random" if any(map(flown_runs, outcomes)) else "The plans compared"
    )
    headings = [plan_label(index, outcome.name) for index, outcome in enumerate(outcomes)]
    return table(caption, headings, comparison_rows(outcomes))


def _study(name: str, runs: Runs) -> Html:
    title = f"{name}, over {counted(len(runs.numbers), 'run')}"
    figures = table("Figures of the runs", [" ".join(heading.split()) for heading in COLUMNS], run_rows(runs))
    return tag(
        "details.card", tag("summary", tag("b", title)), figures, bullets(reach_lines(runs), "ul.note")
    )
