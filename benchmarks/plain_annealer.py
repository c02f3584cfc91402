"""A peer for meshes: simulated annealing over the order in which UAVs visit every AP that is down.

It shares no code with the planners. It has no batteries, and each AP has its own people.
"""

import math

import numpy as np
from numba import njit


@njit(cache=True)
def _mean_s(order, leg_s, gateway, starts, neighbours, weight):
    """Numbers past the last AP part the UAVs' routes. The depot is the last row of `leg_s`."""
    count = len(weight)
    on_s, here, now_s = np.zeros(count), count, 0.0
    for stop in order:
        if stop >= count:
            here, now_s = count, 0.0
        else:
            now_s += leg_s[here, stop]
            on_s[stop], here = now_s, stop
    has_uplink, stack, total, served = gateway.copy(), np.empty(count, np.int64), 0.0, 0.0
    is_on = np.zeros(count, np.bool_)
    for ap in np.argsort(on_s):
        is_on[ap], stack[0], size = True, ap, int(has_uplink[ap])
        while size:
            size -= 1
            joined = stack[size]
            total, served = total + weight[joined] * on_s[ap], served + weight[joined]
            for other in neighbours[starts[joined] : starts[joined + 1]]:
                if not has_uplink[other]:
                    has_uplink[other] = True
                    if is_on[other]:
                        stack[size], size = other, size + 1
    return total / served


@njit(cache=True)
def plain_mean_s(leg_s, down, gateway, starts, neighbours, weight, uavs, moves, seed):
    """The least mean time offline that it finds. `leg_s` includes the service."""
    np.random.seed(seed)
    order = np.random.permutation(np.concatenate((down, len(weight) + np.arange(uavs - 1))))
    best = cost = _mean_s(order, leg_s, gateway, starts, neighbours, weight)
    hot = 0.02 * cost
    for move in range(moves):
        i, j, trial = np.random.randint(len(order)), np.random.randint(len(order)), order.copy()
        low, high, kind = min(i, j), max(i, j) + 1, np.random.randint(4)
        if kind == 0:
            trial[i], trial[j] = order[j], order[i]
        elif kind == 1:
            trial[low:high] = order[low:high][::-1]
        else:
            by = 1 if kind == 2 else np.random.randint(1, 6)
            trial[low:high] = np.roll(order[low:high], by if i < j else -by)
        new = _mean_s(trial, leg_s, gateway, starts, neighbours, weight)
        if new < cost - hot * 1e-3 ** (move / moves) * math.log(1 - np.random.random()):
            order, cost, best = trial, new, min(best, new)
    return best
