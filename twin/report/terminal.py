"""The comparison of plans on standard output."""

import sys
import textwrap
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from twin.report.obstacles import obstacle_lines
from twin.report.summary import note_lines, offline_lines, problem_lines, verdict
from twin.report.wording import counted, distance, duration, energy, percent, printable
from twin.study.outcome import Outcome
from twin.world.model import World

_PIPED_WIDTH = 80
_WIDEST = 110
_LABEL_WIDTH = 20
_PLAN_WIDTH = 15


def print_comparison(world: World, outcomes: list[Outcome]) -> None:
    """Prints the table, each plan's problems and notes, who stays offline, and last the verdict."""
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH, markup=False, highlight=False)
    width = min(console.width, _WIDEST)
    blocks: list[Table | Text] = [_wrapped([_heading(world)], width, style="bold")]
    plans_across = max(1, (console.width - _LABEL_WIDTH) // _PLAN_WIDTH)
    for first in range(0, len(outcomes), plans_across):
        blocks.append(_table(outcomes[first : first + plans_across]))
    blocks += [_remarks(outcome, width) for outcome in outcomes if outcome.problems or note_lines(outcome)]
    if offline := obstacle_lines(world) + offline_lines(outcomes):
        blocks.append(_wrapped(offline, width, hanging="  "))
    blocks.append(_wrapped([verdict(outcomes)], width, style="bold"))

    # Captured, since rich itself would exit with 1 on a closed pipe.
    with console.capture() as captured:
        for block in blocks:
            console.print()
            console.print(block)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _heading(world: World) -> str:
    sizes = [counted(len(world.devices), "device"), counted(len(world.aps), "AP")]
    return f"{printable(world.name)}: {', '.join(sizes)}, {counted(len(world.uavs), 'UAV')}"


def _table(outcomes: Sequence[Outcome]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(no_wrap=True)
    for outcome in outcomes:
        table.add_column(Text(printable(outcome.name)), justify="right", overflow="fold", max_width=28)
    columns = [_figures(outcome) for outcome in outcomes]
    for row, label in enumerate(columns[0]):
        cells = [Text(column[label], style="red" if column[label] == "no" else "") for column in columns]
        table.add_row(label, *cells, style="bold" if row < 2 else None)
    return table


def _figures(outcome: Outcome) -> dict[str, str]:
    metrics = outcome.metrics
    return {
        "Restored": percent(metrics.restored_share),
        "Mean time offline": "-" if metrics.mean_offline_s is None else duration(metrics.mean_offline_s),
        "Half back": duration(metrics.t50_s),
        "90% back": duration(metrics.t90_s),
        "All back": duration(metrics.t100_s),
        "Distance": distance(metrics.distance_m),
        "Energy": energy(metrics.energy_wh),
        "Lowest charge": percent(metrics.min_charge, 1),
        "Battery swaps": f"{metrics.swaps:,}",
        "APs reactivated": f"{metrics.aps_reactivated:,}",
        "Flyable as written": "yes" if outcome.flyable else "no",
    }


def _remarks(outcome: Outcome, width: int) -> Text:
    title = printable(outcome.name) + ("" if outcome.flyable else " cannot be flown as written")
    parts = [
        _wrapped([f"{title}:"], width),
        _wrapped([f"  ! {line}" for line in problem_lines(outcome)], width, hanging="    ", style="red"),
        _wrapped([f"  - {line}" for line in note_lines(outcome)], width, hanging="    "),
    ]
    return Text("\n").join(part for part in parts if part)


def _wrapped(lines: Sequence[str], width: int, hanging: str = "", style: str = "") -> Text:
    wrapper = textwrap.TextWrapper(max(width, 20), subsequent_indent=hanging, break_on_hyphens=False)
    return Text("\n".join(wrapper.fill(line) for line in lines), style=style)
