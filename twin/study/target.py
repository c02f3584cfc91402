"""A target in plain words, and the smallest settings that meet it."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from planning.support.errors import InputError
from twin.inputs.text import quoted
from twin.study.grid import is_number
from twin.study.statistics import chance_of, percentile, tidy

_EXAMPLE = "90% online within 15 minutes in 95% of runs"
_USUAL_CHANCE = Fraction(95, 100)
_UNITS_S = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600}
_NUMBER = r"(?:\d{1,9}(?:\.\d{1,12})?|\.\d{1,12})"
_SHARE = rf"(?:at least )?(?:{_NUMBER} ?(?:%|per ?cent)|all|every(?:one|body)?|half)"
_FILLER = "of|the|all|devices|people|weight|are|is|back|online|restored|(?:re)?connected"
_WORDS = re.compile(
    rf"(?P<share>{_SHARE})(?: (?:{_FILLER}))*"
    rf" (?:within|in|by) (?P<time>(?:{_NUMBER} ?(?:{'|'.join(_UNITS_S)})\b ?)+?)"
    rf"(?:,? in (?P<chance>{_SHARE})(?: of)?(?: the| all)? runs?)?\.?",
    re.ASCII,
)


class Target(NamedTuple):
    share: float  # of all weight
    within_s: float
    chance: Fraction  # the share of runs in which it must hold

    @classmethod
    def parse(cls, text: str, with_runs: bool) -> "Target":
        place = f"--target {quoted(text)}"
        if not (words := _WORDS.fullmatch(" ".join(text.lower().split()))):
            raise InputError(f'{place}: not understood. Write it like "{_EXAMPLE}".')
        if words["chance"] and not with_runs:
            raise InputError(f"{place}: a share of runs needs runs. Add --runs 200, for example.")
        share, chance = _share(words["share"]), _share(words["chance"]) if words["chance"] else _USUAL_CHANCE
        if not (0 < share <= 1 and 0 < chance <= 1):
            raise InputError(f"{place}: a share must be above 0% and at most 100%.")
        within_s = sum(
            Fraction(number) * unit_s
            for unit, unit_s in _UNITS_S.items()
            for number in re.findall(rf"({_NUMBER}) ?(?:{unit})\b", words["time"])
        )
        return cls(float(share), float(within_s), chance if with_runs else Fraction(1))

    def judge(self, times_s: np.ndarray, drawn: bool) -> dict[str, Any]:
        """From each run's time to the share. Where nothing is `drawn`, the runs leave no doubt."""
        # Runs keep single precision, in which a time that is exactly on the limit must stay on it.
        count, n = int((times_s.astype(np.float32) <= np.float32(self.within_s)).sum()), len(times_s)
        low, high = chance_of(count, n)[2:] if drawn else (count / n, count / n)
        assert low is not None and high is not None
        time_s = percentile(times_s, float(self.chance))
        return {
            "met": Fraction(count, n) >= self.chance,
            "sure": low >= self.chance or high < self.chance,
            "runs_met": count,
            "runs": n,
            "share_of_runs": tidy(count / n),
            "ci95": [tidy(low), tidy(high)],
            "time_s": float(f"{time_s:.7g}") if time_s < math.inf else None,
        }

    def answer(self, rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """From rows whose plans have been judged."""
        by_plan: dict[str, list[dict[str, Any]]] = {}
        restored: dict[str, list[float]] = {}
        for row in rows:
            for plan in row["plans"]:
                by_plan.setdefault(plan["name"], []).append({"set": row["set"], **plan["target"]})
                restored.setdefault(plan["name"], []).append(_restored(plan))
        return {
            "share": self.share,
            "within_s": self.within_s,
            "share_of_runs": float(self.chance),
            "plans": [{"name": name, **_answer(tried, restored[name])} for name, tried in by_plan.items()],
        }


def _share(words: str) -> Fraction:
    if number := re.search(_NUMBER, words):
        return Fraction(number[0]) / 100
    return Fraction(1, 2) if "half" in words else Fraction(1)


def _restored(plan: dict[str, Any]) -> float:
    return plan["runs"]["restored_share"]["mean"] if "runs" in plan else plan["metrics"]["restored_share"]


def _answer(tried: list[dict[str, Any]], restored: list[float]) -> dict[str, Any]:
    def shortfall(index: int) -> tuple[float, float, float]:
        time_s = tried[index]["time_s"]
        return -tried[index]["share_of_runs"], math.inf if time_s is None else time_s, -restored[index]

    def minimal(among: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [one for one in among if not any(_smaller(other["set"], one["set"]) for other in among)]

    smallest = minimal([one for one in tried if one["met"]])
    # More runs could change the answer only at a setting with no smaller one that meets the target.
    doubtful = [
        one["set"]
        for one in tried
        if not one["sure"] and not any(_smaller(least["set"], one["set"]) for least in smallest)
    ]
    return {
        "smallest": smallest,
        "closest": None if smallest else tried[min(range(len(tried)), key=shortfall)],
        "in_doubt": doubtful,
    }


def _smaller(a: dict[str, Any], b: dict[str, Any]) -> bool:
    """No larger in any key. Values that are not numbers have no order, and must be the same."""
    return a != b and all(
        a[key] <= b[key] if is_number(a[key]) and is_number(b[key]) else a[key] == b[key] for key in a
    )
