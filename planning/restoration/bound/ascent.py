"""The search for good prices: Adam's steps, kept to prices that never rise with time.

Only that last rule bears on whether the bound holds. The rest decides how tight it is.
"""

import numpy as np

from planning.restoration.bound.greedy import Outlook
from planning.restoration.bound.relaxation import Prices, Relaxation
from planning.support.deadline import Deadline
from planning.support.jit import inner, kernel

_REACH = 10.0  # the first rate times the rounds, so that fewer rounds take longer steps
_SLOWEST_FIRST_RATE, _FASTEST_FIRST_RATE, _LAST_RATE = 0.06, 0.2, 0.005
_PACES = (1.0, 1.0, 2.0, 1.0, 0.3)  # of each kind of price, times the rate
_FIRST_TOLERANCE, _LAST_TOLERANCE = 2.5, 0.06  # in what one stop's weight loses in the time of one step
_MOMENTUM_SHARE = 0.08  # of the rounds, over which a slope is averaged
_LONGEST_MOMENTUM, _MEMORY = 13, 20  # in rounds, for slopes and for their squares
_SPREAD = 0.17  # for each stop of a walk
_NOISE = 0.01  # slopes below this move a price less


def ascend(relaxation: Relaxation, rounds: int, outlook: Outlook, deadline: Deadline) -> float:
    """Improves the prices, and returns the best bound met. The steps shrink in time for any time limit."""
    prices, rng = _first_prices(relaxation), np.random.default_rng(0)
    means, squares = ([np.zeros(price.shape) for price in prices] for _ in range(2))
    own, best_s = Deadline(deadline.remaining_s), 0.0
    # A round moves each stop's pay by up to the rate times the horizon, so long walks must spread wider.
    spread_s = _SPREAD * outlook.horizon_s / outlook.step_s * outlook.horizon_s
    for done in range(rounds):
        # As many rounds as there is time for, at the pace so far.
        expected = min(rounds, done * own.limit_s / own.elapsed_s) if own.limit_s and done else rounds
        if deadline.expired or done + 1 > expected:
            break
        progress = done / max(1, expected - 1)
        first_rate = min(max(_REACH / expected, _SLOWEST_FIRST_RATE), _FASTEST_FIRST_RATE)
        momentum = min(max(_MOMENTUM_SHARE * expected, 2), _LONGEST_MOMENTUM)
        rate = first_rate * (_LAST_RATE / first_rate) ** progress
        tolerance = _FIRST_TOLERANCE * (_LAST_TOLERANCE / _FIRST_TOLERANCE) ** progress
        tolerance_s = max(tolerance * outlook.step_s, rate * spread_s) / outlook.stops
        seed = int(rng.integers(1, 2**31 - 1))
        bound_s, slopes = relaxation.evaluate(prices, tolerance_s, seed)
        best_s = max(best_s, bound_s)
        for price, slope, mean, square, pace in zip(prices, slopes, means, squares, _PACES, strict=True):
            _climb(price, slope, mean, square, rate * pace, float(momentum), done)
    return best_s


def _first_prices(relaxation: Relaxation) -> Prices:
    """Prices to start from. Devices have none, as too low a price is found out sooner than too high a one."""
    periods, (zones, groups) = relaxation.clock.periods, relaxation.layout.groups.hears.shape
    return Prices(
        hosting=np.zeros((periods, groups)),
        entry=np.zeros((periods, groups)),
        entry_share=np.full((1, groups), 0.5),
        ceiling=np.ones((periods, zones)),
        toll=np.zeros((1, len(relaxation.layout.site_zone))),
    )


@kernel
def _climb(
    price: np.ndarray,
    slope: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    rate: float,
    momentum: float,
    done: int,
) -> None:
    """One of Adam's steps, after `done` others. All arrays are (periods, prices)."""
    memory = min(done + 1, _MEMORY)
    size, first = np.empty(len(price)), np.empty(len(price) + 1, np.int64)
    for column in range(price.shape[1]):
        for period in range(len(price)):
            now = slope[period, column]
            mean[period, column] += (now - mean[period, column]) / momentum
            square[period, column] += (now * now - square[period, column]) / memory
            size[period] = np.sqrt(square[period, column]) + _NOISE
            price[period, column] += rate * mean[period, column] / size[period]
        _make_falling(price[:, column], size, first)


@inner
def _make_falling(price: np.ndarray, weight: np.ndarray, first: np.ndarray) -> None:
    """Moves to the nearest prices from 1 to 0 that never rise, by pooling adjacent violators.

    The pools' means and weights are gathered at the front of `price` and `weight`; `first` is scratch.
    """
    pools = 0
    for period in range(len(price)):
        price[pools], weight[pools], first[pools] = price[period], weight[period], period
        while pools and price[pools] > price[pools - 1]:
            weight[pools - 1] += weight[pools]
            price[pools - 1] += (price[pools] - price[pools - 1]) * weight[pools] / weight[pools - 1]
            pools -= 1
        pools += 1
    for period in range(len(price) - 1, -1, -1):
        pools -= period < first[pools - 1]
        price[period] = min(1.0, max(0.0, price[pools - 1]))
