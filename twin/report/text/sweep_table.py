"""A sweep as a table: on standard output, and for a spreadsheet."""

import sys
import textwrap
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from twin.export.events_csv import table_text
from twin.report.text.sweep_summary import (
    LABELS,
    Json,
    as_forecast,
    figure_text,
    run_count,
    target_lines,
    value_text,
)
from twin.report.wording import counted, percent, printable
from twin.study.grid import is_number
from twin.study.metrics import SHARE_METRICS

_WIDEST = 110
_UNBOUNDED = 10_000  # a pipe has no width, and a script wants each row on one line


def print_sweep(result: Json, metric: str) -> None:
    console = Console(width=None if sys.stdout.isatty() else _UNBOUNDED, markup=False, highlight=False)
    wrapper = textwrap.TextWrapper(
        min(console.width, _WIDEST), subsequent_indent="    ", break_on_hyphens=False
    )
    # Captured, since rich itself would exit with 1 on a closed pipe.
    with console.capture() as captured:
        console.print(Text(f"\n{_heading(result)}\n", style="bold"))
        console.print(_table(result, metric))
        if notes := _notes(result):
            console.print(Text("\n" + "\n".join(map(wrapper.fill, notes))))
        if "target" in result:
            console.print(Text("\n" + "\n".join(map(wrapper.fill, target_lines(result))), style="bold"))
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _heading(result: Json) -> str:
    done, asked, runs = len(result["rows"]), result["rows_asked"], run_count(result)
    rows = counted(asked, "setting") if done == asked else f"{done} of {asked} settings"
    return f"{printable(result['scenario'])}: {rows}" + (f", {counted(runs, 'run')} each" if runs else "")


def _notes(result: Json) -> list[str]:
    notes = []
    if run_count(result):
        notes.append("Restored and mean time offline are means over the runs; sweep.csv has their intervals.")
    if not all(plan["flyable"] for row in result["rows"] for plan in row["plans"]):
        notes.append("* Not flyable as written; result.json says why.")
    plans = (plan for row in result["rows"] for plan in row["plans"])
    if kinds := dict.fromkeys(hazard["kind"] for plan in plans for hazard in plan["hazards"]):
        notes.append(f"Some plans have hazards ({', '.join(kinds)}); result.json has them.")
    return notes


def _table(result: Json, metric: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for key in result["rows"][0]["set"]:
        table.add_column(Text(printable(key)), justify="right", overflow="fold")
    table.add_column("Plan", overflow="fold")
    for label in _figures(result["rows"][0]["plans"][0], metric):
        table.add_column(label, justify="right", overflow="fold")
    for row in result["rows"]:
        for plan in row["plans"]:
            cells = [*map(value_text, row["set"].values()), plan["name"] + ("" if plan["flyable"] else " *")]
            cells += _figures(plan, metric).values()
            table.add_row(*(Text(printable(cell)) for cell in cells))
    return table


def _figures(plan: Json, metric: str) -> dict[str, str]:
    runs, cells = plan.get("runs"), {}
    for name, label in (("restored_share", "Restored"), ("mean_offline_s", "Mean time\noffline")):
        value = runs[name]["mean"] if runs else plan["metrics"][name]
        cells[label] = "-" if value is None else figure_text(name, value)
    label = LABELS[metric].removesuffix(" online")
    if runs:
        tail = 5 if metric in (*SHARE_METRICS, "aps_reactivated") else 95
        cells[f"{label}\nmedian"] = figure_text(metric, runs[metric]["p50"])
        cells[f"{tail}th\npercentile"] = figure_text(metric, runs[metric][f"p{tail}"])
    elif metric not in ("restored_share", "mean_offline_s"):
        cells[label] = figure_text(metric, as_forecast(plan, metric))
    if judged := plan.get("target"):
        word = "yes" if judged["met"] else "no"
        cells["Target\nmet"] = f"{percent(judged['share_of_runs'], 1)} {word:>3}" if runs else word
    return cells


def sweep_csv(result: Json) -> str:
    """A line for each setting and plan. An empty cell means never."""
    lines = [_line(row, plan) for row in result["rows"] for plan in row["plans"]]
    return table_text([column for column, _ in lines[0]], ([value for _, value in line] for line in lines))


def _line(row: Json, plan: Json) -> list[tuple[str, Any]]:
    figures = {"plan": plan["name"], "flyable": plan["flyable"], **plan["metrics"], **plan["incidents"]}
    for name, summary in plan.get("runs", {}).items():
        figures |= {"runs": summary} if name == "n" else _flat(name, summary)
    figures |= _flat("target", plan.get("target", {}))
    figures["hazards"] = " ".join(dict.fromkeys(hazard["kind"] for hazard in plan["hazards"]))
    figures |= plan["reachable"]
    return [
        (column, cell if cell is None or is_number(cell) else value_text(cell))
        for column, cell in (*row["set"].items(), *figures.items())
    ]


def _flat(prefix: str, summary: Json) -> Json:
    flat: Json = {}
    for key, value in summary.items():
        flat |= {"ci95_low": value[0], "ci95_high": value[1]} if key == "ci95" else {key: value}
    return {f"{prefix}_{key}": value for key, value in flat.items()}
