"""Random numbers for the kernels (SplitMix64), kept in the tally so that they need no argument."""

import math

import numpy as np

from planning.support.jit import inline, wide


@inline
def uniform(tally: np.ndarray) -> float:
    tally[0].random += np.uint64(0x9E3779B97F4A7C15)
    bits = tally[0].random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def below(tally: np.ndarray, count: int) -> int:
    return int(uniform(tally) * count)


@inline
def exponential(tally: np.ndarray) -> float:
    return -math.log(1.0 - uniform(tally))
