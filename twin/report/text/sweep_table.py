"""A sweep as a table and an answer, and for a spreadsheet. All comes from the result as written."""

import json
from collections.abc import Callable
from typing import Any

from rich.table import Table
from rich.text import Text

from twin.export.events_csv import table_text
from twin.report.text.confidence import RUN_ROWS
from twin.report.text.terminal import Block, new_console, new_table, print_blocks, wrapped
from twin.report.wording import counted, distance, duration, energy, listed, percent, printable
from twin.study.grid import is_number
from twin.study.metrics import SHARE_METRICS

_UNBOUNDED = 10_000  # a pipe has no width, and a script wants each row on one line
Json = dict[str, Any]

# A sweep shows a figure with no others around it, so some need a fuller label than in a table of runs.
LABELS = {figure: label for figure, (label, _, _) in RUN_ROWS.items()} | {
    "t50_s": "Time to 50% online",
    "t90_s": "Time to 90% online",
    "t100_s": "Time to all online",
    "last_s": "Last of those restored",
    "turn_backs": "Turn-backs",
    "aps_reactivated": "APs reactivated",
    "mean_link_m": "Mean link",
    "wait_s": "Waiting at depots",
    "reachable_share": "Can be reached",
    "reachable_t50_s": "Time to 50% of reachable",
    "reachable_t90_s": "Time to 90% of reachable",
    "reachable_t100_s": "Time to all reachable",
}
_BY_UNIT: dict[str, Callable[[float], str]] = {"s": duration, "m": distance, "wh": energy}


def print_sweep(result: Json, metric: str) -> None:
    console = new_console(_UNBOUNDED)
    blocks: list[Block] = [Text(_heading(result), style="bold"), _table(result, metric)]
    blocks.append(wrapped(_notes(result), console.width, hanging="    "))
    if "target" in result:
        blocks.append(wrapped(_target_lines(result), console.width, hanging="    ", style="bold"))
    print_blocks(console, blocks)


def _heading(result: Json) -> str:
    done, asked, runs = len(result["rows"]), result["rows_asked"], run_count(result)
    rows = counted(asked, "setting") if done == asked else f"{done} of {asked} settings"
    return f"{printable(result['scenario'])}: {rows}" + (f", {counted(runs, 'run')} each" if runs else "")


def _notes(result: Json) -> list[str]:
    notes, plans = [], [plan for row in result["rows"] for plan in row["plans"]]
    if run_count(result):
        notes.append("Restored and mean time offline are means over the runs; sweep.csv has their intervals.")
    if not all(plan["flyable"] for plan in plans):
        notes.append("* Not flyable as written; result.json says why.")
    if kinds := dict.fromkeys(hazard["kind"] for plan in plans for hazard in plan["hazards"]):
        notes.append(f"Some plans have hazards ({', '.join(kinds)}); result.json has them.")
    return notes


def _table(result: Json, metric: str) -> Table:
    table = new_table(collapse_padding=True)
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


def as_forecast(plan: Json, metric: str) -> float | None:
    return (plan["metrics"] | plan["incidents"] | plan["reachable"])[metric]


def figure_text(metric: str, value: float | None) -> str:
    if value is None:
        return "never" if metric.endswith("_s") else "-"
    if metric in SHARE_METRICS:
        return percent(value, 1)
    unit = metric.rpartition("_")[2]
    return _BY_UNIT[unit](value) if unit in _BY_UNIT else f"{value:,.0f}"


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False).replace('"', "")


def setting_text(setting: Json) -> str:
    return printable(", ".join(f"{key}={value_text(value)}" for key, value in setting.items()))


def run_count(result: Json) -> int:
    """How often each plan was flown with random draws; 0 without --runs."""
    return result["rows"][0]["plans"][0].get("runs", {}).get("n", 0)


def _target_lines(result: Json) -> list[str]:
    target, runs = result["target"], run_count(result)
    goal = f"Target: {percent(target['share'], 6)} online within {duration(target['within_s'])}"
    when = f" in {percent(target['share_of_runs'], 6)} of runs" if runs else ", with nothing drawn at random"
    lines = [f"{goal}{when}."]
    for plan in target["plans"]:
        lines += _plan_lines(plan, target, runs)
    if len(result["rows"]) < result["rows_asked"]:
        lines.append("Caution: the sweep was stopped, and a setting that was not tried may do better.")
    return lines


def _plan_lines(plan: Json, target: Json, runs: int) -> list[str]:
    name = printable(plan["name"])
    settings = plan["smallest"] or [plan["closest"]]
    found = [f"{setting_text(one['set'])} ({_evidence(one, runs)})" for one in settings]
    if not plan["smallest"]:
        lines = [f"{name}: no setting meets it. The closest is {found[0]}."]
    elif len(found) == 1:
        lines = [f"{name}: the smallest setting that meets it is {found[0]}."]
    else:
        lines = [f"{name}: the smallest settings that meet it are", *(f"  - {one}" for one in found)]
    if plan["in_doubt"]:
        doubtful = listed([f"({setting_text(setting)})" for setting in plan["in_doubt"]], most=4)
        if target["share_of_runs"] == 1:
            lines.append(f"  Caution: no number of runs can show that {doubtful} never fails.")
        else:
            verb = "is" if runs == 1 else "are"
            lines.append(f"  Caution: {counted(runs, 'run')} {verb} too few to settle {doubtful}.")
    return lines


def _evidence(judged: Json, runs: int) -> str:
    if not runs:
        return "never reached" if judged["time_s"] is None else f"reached at {duration(judged['time_s'])}"
    low, high = (percent(end, 1) for end in judged["ci95"])
    share = percent(judged["share_of_runs"], 1)
    return f"met in {judged['runs_met']:,} of {counted(runs, 'run')}: {share}, 95% interval {low} to {high}"
