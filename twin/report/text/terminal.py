"""The comparison of plans on standard output."""

import sys
import textwrap
from collections.abc import Sequence
from functools import partial

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from twin.model.scenario import CERTAIN, Scenario
from twin.report.text.advice import order_lines
from twin.report.text.confidence import COLUMNS, flown_runs, reach_lines, run_rows
from twin.report.text.offline import group_line, offline_groups, place_lines
from twin.report.text.scenario import obstacle_lines
from twin.report.text.summary import (
    hazard_lines,
    incident_lines,
    margin_line,
    note_lines,
    problem_lines,
    sizes,
    verdict,
)
from twin.report.text.tables import Rows, comparison_rows, study_rows
from twin.report.wording import HEADLINE_FIGURES, counted, listed, printable
from twin.study.outcome import Outcome
from twin.study.runs import Runs

_PIPED_WIDTH = 80
_WIDEST = 110
_WIDEST_NAME = 28
_MOST_GROUPS = 3  # of those who stay offline, on the one screen of a study

Block = Table | Text
new_table = partial(Table, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def print_comparison(world: Scenario, outcomes: list[Outcome], details: bool = False) -> None:
    """Prints the plans side by side, and then the verdict.

    With runs, that is one screen, unless the `details` are asked for.
    For a mission under way, the verdict and the new orders come first.
    """
    console = new_console(_PIPED_WIDTH)
    width = min(console.width, _WIDEST)
    studied = [(outcome.name, runs) for outcome in outcomes if (runs := flown_runs(outcome))]
    is_study = 0 < len(studied) == len(outcomes)
    blocks: list[Block] = []
    if details or not is_study:
        blocks += _forecast(world, outcomes, width)
        for name, runs in studied:
            blocks += _runs(name, runs, width)
    if is_study:
        blocks += _study(world, outcomes, width, is_brief=not details)
    if studied and world.uncertainty == CERTAIN:
        blocks.append(wrapped(["The scenario has no `uncertainty`, so all runs are the same."], width))
    elif not studied and world.uncertainty != CERTAIN:
        blocks.append(wrapped(["Nothing was drawn at random. `--runs 200` shows the uncertainty."], width))
    answer = wrapped([verdict(outcomes)], width, style="bold")
    if outcomes and outcomes[0].start:
        orders = wrapped([f"  {line}" for line in order_lines(outcomes)], width, hanging="    ")
        blocks = [answer, orders, *blocks]
    else:
        blocks.append(answer)
    heading = f"{printable(world.name)}: {', '.join(sizes(world))}, seed {world.seed}"
    print_blocks(console, [wrapped([heading], width, style="bold"), *blocks])


def new_console(piped_width: int) -> Console:
    """A console in which users' text stays text, as wide as the terminal or else as given."""
    return Console(width=None if sys.stdout.isatty() else piped_width, markup=False, highlight=False)


def print_blocks(console: Console, blocks: Sequence[Block]) -> None:
    """Prints each block that is not empty, after a blank line."""
    # Captured, since rich itself would exit with 1 on a closed pipe.
    with console.capture() as captured:
        for block in filter(None, blocks):
            console.print()
            console.print(block)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _forecast(world: Scenario, outcomes: Sequence[Outcome], width: int) -> list[Block]:
    """The table, each plan's problems and notes, and who stays offline."""
    title = "As forecast" if any(map(flown_runs, outcomes)) else ""
    offline = obstacle_lines(world)
    for group in offline_groups(world, outcomes):
        offline.append(f"{group_line(world, group, len(outcomes))}:")
        offline += [f"  - {line}" for line in place_lines(world, group)]
    return [
        *_tables(title, outcomes, comparison_rows(outcomes), width),
        *(_remarks(world, outcome, width) for outcome in outcomes),
        wrapped(offline, width, hanging="    "),
    ]


def _runs(name: str, runs: Runs, width: int) -> list[Block]:
    """Every figure of one plan's runs."""
    table = new_table(collapse_padding=True)
    table.add_column(no_wrap=True)
    for heading in COLUMNS:
        table.add_column(heading, justify="right", overflow="fold")
    for label, cells in run_rows(runs).items():
        table.add_row(label, *cells, style="bold" if label.startswith(HEADLINE_FIGURES) else "")
    title = f"{printable(name)}, over {counted(len(runs.numbers), 'run')}"
    return [wrapped([title], width, style="bold"), table, wrapped(reach_lines(runs), width, hanging="  ")]


def _study(world: Scenario, outcomes: Sequence[Outcome], width: int, is_brief: bool) -> list[Block]:
    """The plans' runs side by side, and with `is_brief` the main remarks in place of the full ones."""
    count = min(len(runs.numbers) for runs in map(flown_runs, outcomes) if runs)
    lines = ["Times to be back are medians, the rest means. Poor or slow: 1 run in 20."]
    if is_brief:
        groups = offline_groups(world, outcomes)[:_MOST_GROUPS]
        lines += [f"As forecast, {group_line(world, group, len(outcomes))}." for group in groups]
        if thin := [outcome.name for outcome in outcomes if margin_line(outcome, world)]:
            little = "Too little" if world.has_margin else "Next to no"
            lines.append(
                f"{little} margin above the battery's reserve: {listed(thin)}. See `fleet[].margin`."
            )
        lines.append("`--details` prints every figure, problem and hazard.")
    table = _tables(f"Over {counted(count, 'run')}", outcomes, study_rows(outcomes), width)
    return [*table, wrapped(lines, width, hanging="  ")]


def _tables(title: str, outcomes: Sequence[Outcome], rows: Rows, width: int) -> list[Table]:
    """The plans side by side, in as many tables as it takes to fit the width."""
    names = [printable(outcome.name) for outcome in outcomes]
    words = (word for cells in rows.values() for cell in cells for word in cell.split(", "))
    column_width = 1 + max(map(len, words), default=0)
    across = max(1, (width - max(map(len, [title, *rows]))) // max(column_width, 12))
    tables = []
    for first in range(0, len(outcomes), across):
        shown = slice(first, first + across)
        is_tight = len(names[shown]) * (column_width + 2) + max(map(len, rows)) > width
        table = new_table(padding=(0, 0) if is_tight else (0, 1))
        table.add_column(title, no_wrap=True)
        for name in names[shown]:
            table.add_column(Text(name), justify="right", overflow="fold", max_width=_WIDEST_NAME)
        for label, cells in rows.items():
            texts = [Text(cell.replace(", ", ",\n"), style="red" if cell == "no" else "") for cell in cells]
            table.add_row(label, *texts[shown], style="bold" if label in HEADLINE_FIGURES else "")
        tables.append(table)
    return tables


def _remarks(world: Scenario, outcome: Outcome, width: int) -> Text:
    """A plan's problems, hazards, incidents and notes. Empty where it has none."""
    title = printable(outcome.name) + ("" if outcome.flyable else " cannot be flown as written")
    warnings = filter(None, [*hazard_lines(outcome), margin_line(outcome, world)])
    parts = [
        wrapped([f"  ! {line}" for line in problem_lines(outcome)], width, hanging="    ", style="red"),
        wrapped([f"  ! {line}" for line in warnings], width, hanging="    ", style="yellow"),
        wrapped([f"  * {line}" for line in incident_lines(outcome.timeline)], width, hanging="    "),
        wrapped([f"  - {line}" for line in note_lines(outcome)], width, hanging="    "),
    ]
    return Text("\n").join(filter(None, [wrapped([f"{title}:"], width), *parts])) if any(parts) else Text()


def wrapped(lines: Sequence[str], width: int, hanging: str = "", style: str = "") -> Text:
    width = min(max(width, 20), _WIDEST)
    wrapper = textwrap.TextWrapper(width, subsequent_indent=hanging, break_on_hyphens=False)
    return Text("\n".join(wrapper.fill(line) for line in lines), style=style)
