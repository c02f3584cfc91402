"""The comparison of plans on standard output."""

import sys
import textwrap
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from twin.model.faults import CERTAIN
from twin.model.world import World
from twin.report.text.advice import order_lines
from twin.report.text.confidence import COLUMNS, flown_runs, reach_lines, run_rows
from twin.report.text.incidents import incident_lines
from twin.report.text.obstacles import obstacle_lines
from twin.report.text.summary import (
    figures,
    hazard_lines,
    note_lines,
    offline_lines,
    problem_lines,
    sizes,
    verdict,
)
from twin.report.wording import HEADLINE_FIGURES, counted, printable
from twin.study.outcome import Outcome
from twin.study.runs import Runs

_PIPED_WIDTH = 80
_WIDEST = 110
_LABEL_WIDTH = 20
_PLAN_WIDTH = 15


def print_comparison(world: World, outcomes: list[Outcome]) -> None:
    """Prints the table, each plan's problems and notes, who stays offline, the runs, and last the verdict."""
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH, markup=False, highlight=False)
    width = min(console.width, _WIDEST)
    blocks: list[Table | Text] = [_wrapped([_heading(world)], width, style="bold")]
    is_under_way = bool(outcomes and outcomes[0].start)
    if is_under_way:  # the answer then comes first
        blocks.append(_wrapped([verdict(outcomes)], width, style="bold"))
        blocks += filter(
            None, [_wrapped([f"  {line}" for line in order_lines(outcomes)], width, hanging="    ")]
        )
    studied = [(outcome.name, runs) for outcome in outcomes if (runs := flown_runs(outcome))]
    if studied:
        blocks.append(_wrapped(["The run with nothing drawn at random"], width, style="bold"))
    plans_across = max(1, (console.width - _LABEL_WIDTH) // _PLAN_WIDTH)
    for first in range(0, len(outcomes), plans_across):
        blocks.append(_table(outcomes[first : first + plans_across]))
    blocks += filter(None, (_remarks(outcome, width) for outcome in outcomes))
    if offline := obstacle_lines(world) + offline_lines(outcomes):
        blocks.append(_wrapped(offline, width, hanging="  "))
    for name, runs in studied:
        title = f"{printable(name)}, over {counted(len(runs.numbers), 'run')}"
        blocks += [_wrapped([title], width, style="bold"), _runs_table(runs)]
        blocks.append(_wrapped(reach_lines(runs), width, hanging="  "))
    if studied and world.uncertainty == CERTAIN:
        blocks.append(_wrapped(["The scenario has no `uncertainty`, so all runs are the same."], width))
    elif not studied and world.uncertainty != CERTAIN:
        blocks.append(_wrapped(["Nothing was drawn at random. `--runs 200` shows the uncertainty."], width))
    if not is_under_way:
        blocks.append(_wrapped([verdict(outcomes)], width, style="bold"))

    # Captured, since rich itself would exit with 1 on a closed pipe.
    with console.capture() as captured:
        for block in blocks:
            console.print()
            console.print(block)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _heading(world: World) -> str:
    return f"{printable(world.name)}: {', '.join(sizes(world))}"


def _table(outcomes: Sequence[Outcome]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(no_wrap=True)
    for outcome in outcomes:
        table.add_column(Text(printable(outcome.name)), justify="right", overflow="fold", max_width=28)
    columns = [figures(outcome) for outcome in outcomes]
    for label in columns[0]:
        cells = [
            Text(column[label].replace(", ", ",\n"), style="red" if column[label] == "no" else "")
            for column in columns
        ]
        table.add_row(label, *cells, style="bold" if label in HEADLINE_FIGURES else None)
    return table


def _runs_table(runs: Runs) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(no_wrap=True)
    for heading in COLUMNS:
        table.add_column(heading, justify="right", overflow="fold")
    for row, (label, cells) in enumerate(run_rows(runs).items()):
        table.add_row(label, *cells, style="bold" if row < 2 else None)
    return table


def _remarks(outcome: Outcome, width: int) -> Text:
    """Empty where there is nothing to say."""
    title = printable(outcome.name) + ("" if outcome.flyable else " cannot be flown as written")
    parts = [
        _wrapped([f"  ! {line}" for line in problem_lines(outcome)], width, hanging="    ", style="red"),
        _wrapped([f"  ! {line}" for line in hazard_lines(outcome)], width, hanging="    ", style="yellow"),
        _wrapped([f"  * {line}" for line in incident_lines(outcome.events)], width, hanging="    "),
        _wrapped([f"  - {line}" for line in note_lines(outcome)], width, hanging="    "),
    ]
    return Text("\n").join(filter(None, [_wrapped([f"{title}:"], width), *parts])) if any(parts) else Text()


def _wrapped(lines: Sequence[str], width: int, hanging: str = "", style: str = "") -> Text:
    wrapper = textwrap.TextWrapper(max(width, 20), subsequent_indent=hanging, break_on_hyphens=False)
    return Text("\n".join(wrapper.fill(line) for line in lines), style=style)
