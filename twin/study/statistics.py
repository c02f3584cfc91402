"""What many runs say: means and chances with 95% intervals, percentiles, and paired differences."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from twin.study.metrics import SHARE_METRICS, Metrics
from twin.study.runs import FIGURES, Runs

_TAIL = 0.025
_NOISE = 1e-9  # figures that differ by less than this share of their size are the same


class Studied(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def runs(self) -> Runs | None: ...


class Estimate(NamedTuple):
    """A mean of `n` values and its 95% interval. No values give no mean, and one gives no interval."""

    n: int
    mean: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def sign(self) -> int:
        """0 unless the interval excludes zero."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)

    def to_json(self) -> dict[str, Any]:
        return {"mean": tidy(self.mean), "ci95": [tidy(self.low), tidy(self.high)]}


def percentile(values: ArrayLike, share: float) -> float:
    """The least value that `share` (0 to 1) of the values do not exceed. NaN is "never", and infinite.

    Nothing is interpolated, so a target holds in 95% of the runs exactly if it holds at the 95th percentile.
    """
    ordered = np.sort(np.asarray(values, float))  # NaN goes last
    value = ordered.item(_rank(len(ordered), share)) if len(ordered) else math.nan
    return math.inf if math.isnan(value) else value


def percentile_curve(runs: Runs, share: float) -> np.ndarray:
    """For each of SHARES, that percentile of the time until it is online."""
    return np.sort(runs.time_to_share_s, axis=0)[_rank(len(runs.numbers), share)].astype(float)


def _rank(count: int, share: float) -> int:
    return max(1, math.ceil(round(share * count, 9))) - 1


def mean_of(values: np.ndarray, least: float = -math.inf, most: float = math.inf) -> Estimate:
    """Student's interval for the finite values, lengthened on the side of their longer tail.

    Faults are rare and costly, so a sample tends to hold too few of them, and the plain interval misses on
    that side. What is added is the first Cornish-Fisher term of the t statistic's quantile.
    """
    values = values[np.isfinite(values)]
    n = len(values)
    if not n:
        return Estimate(0)
    if not np.ptp(values):
        same = values.item(0)
        return Estimate(n, same, same, same) if n > 1 else Estimate(n, same)
    mean = math.fsum(values.tolist()) / n
    deviation, t = float(values.std(ddof=1)), float(stdtrit(n - 1, 1 - _TAIL))
    skewness = float(np.mean(((values - mean) / deviation) ** 3))
    stretch, error = skewness * (2 * t**2 + 1) / (6 * math.sqrt(n)), deviation / math.sqrt(n)
    low, high = mean - (t - min(stretch, 0)) * error, mean + (t + max(stretch, 0)) * error
    return Estimate(n, mean, max(low, least), min(high, most))


def chance_of(count: int, n: int) -> Estimate:
    """Clopper and Pearson's exact interval, which also holds where all runs agree."""
    if not n:
        return Estimate(0)
    low = float(betaincinv(count, n - count + 1, _TAIL)) if count else 0.0
    high = float(betaincinv(count + 1, n - count, 1 - _TAIL)) if count < n else 1.0
    return Estimate(n, count / n, low, high)


def figure_mean(runs: Runs, figure: str) -> Estimate:
    """Over the runs that reach it."""
    return mean_of(runs.column(figure), 0.0, _most(figure))


def fully_restored(runs: Runs) -> int:
    return int(np.isfinite(runs.column("t100_s")).sum())


def difference(a: Runs, b: Runs, figure: str) -> Estimate:
    """a - b, run by run, over the runs that both have flown and in which both reach the figure."""
    _, in_a, in_b = np.intersect1d(a.numbers, b.numbers, return_indices=True)
    ours, theirs = a.column(figure)[in_a], b.column(figure)[in_b]
    gaps = np.where(np.isclose(ours, theirs, rtol=_NOISE, atol=0), 0.0, ours - theirs)
    return mean_of(gaps, -_most(figure), _most(figure))


def beats(a: Runs, b: Runs) -> bool:
    """Whether `a` is shown to restore more, or else to be sooner without being shown to restore less."""
    more = difference(a, b, "restored_share").sign
    return more > 0 or (more == 0 and difference(a, b, "mean_offline_s").sign < 0)


def _most(figure: str) -> float:
    return 1.0 if figure in SHARE_METRICS else math.inf


def runs_json(runs: Runs) -> dict[str, Any]:
    n, restored = len(runs.numbers), fully_restored(runs)
    everyone = chance_of(restored, n).to_json() | {"reached": restored}
    return {"n": n, **{figure: _figure_json(runs, figure) for figure in FIGURES}, "all_restored": everyone}


def _figure_json(runs: Runs, figure: str) -> dict[str, Any]:
    estimate = figure_mean(runs, figure)
    ranks = {f"p{rank}": percentile(runs.column(figure), rank / 100) for rank in (5, 50, 95)}
    written = {key: tidy(value) if value < math.inf else None for key, value in ranks.items()}
    return estimate.to_json() | written | {"reached": estimate.n}


def comparisons(outcomes: Sequence[Studied]) -> list[dict[str, Any]]:
    """Each metric's paired difference, for every two plans that have runs."""
    studied = [(outcome.name, outcome.runs) for outcome in outcomes if outcome.runs is not None]
    rows = []
    for (a, runs_a), (b, runs_b) in combinations(studied, 2):
        for metric in Metrics._fields:
            gap = difference(runs_a, runs_b, metric)
            rows.append({"a": a, "b": b, "metric": metric, **gap.to_json(), "pairs": gap.n})
    return rows


def tidy(value: float | None) -> float | None:
    """Drops rounding noise, so that 0.692 is not written as 0.6920000000000001."""
    return float(f"{value:.13g}") if isinstance(value, float) else value
