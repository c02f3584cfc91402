"""A sweep's settings, figures and answer, as people read them. All comes from the result as written."""

import json
from collections.abc import Callable
from typing import Any

from twin.report.wording import counted, distance, duration, energy, listed, percent, printable
from twin.study.metrics import SHARE_METRICS

Json = dict[str, Any]

LABELS = {
    "restored_share": "Restored",
    "mean_offline_s": "Mean time offline",
    "t50_s": "Time to 50% online",
    "t90_s": "Time to 90% online",
    "t100_s": "Time to all online",
    "last_s": "Last of those restored",
    "distance_m": "Distance",
    "energy_wh": "Energy",
    "min_charge": "Lowest charge",
    "swaps": "Battery swaps",
    "turn_backs": "Turn-backs",
    "aps_reactivated": "APs reactivated",
    "mean_link_m": "Mean link",
    "uavs_lost": "UAVs lost",
    "aps_found_dead": "APs found dead",
    "replans": "Replans",
    "wait_s": "Waiting at depots",
    "conflicts": "Conflicts",
    "reachable_share": "Can be reached",
    "reachable_t50_s": "Time to 50% of reachable",
    "reachable_t90_s": "Time to 90% of reachable",
    "reachable_t100_s": "Time to all reachable",
}
_BY_UNIT: dict[str, Callable[[float], str]] = {"s": duration, "m": distance, "wh": energy}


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
    """0 without --runs."""
    return result["rows"][0]["plans"][0].get("runs", {}).get("n", 0)


def target_lines(result: Json) -> list[str]:
    target, runs = result["target"], run_count(result)
    goal = f"Target: {percent(target['share'], 6)} online within {duration(target['within_s'])}"
    goal += (
        f" in {percent(target['share_of_runs'], 6)} of runs." if runs else ", with nothing drawn at random."
    )
    lines = [goal]
    for plan in target["plans"]:
        lines += _plan_lines(plan, target, runs)
    if len(result["rows"]) < result["rows_asked"]:
        lines.append("Caution: the sweep was stopped, and a setting that was not tried may do better.")
    return lines


def _plan_lines(plan: Json, target: Json, runs: int) -> list[str]:
    name = printable(plan["name"])
    found = [
        f"{setting_text(one['set'])} ({_evidence(one, runs)})"
        for one in plan["smallest"] or [plan["closest"]]
    ]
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
