"""One run's draws. Each is keyed by the run and by an AP's or a UAV's name, never by the order of events.

So every plan meets the same random draws, and so do the UAVs that two fleets of a sweep have in common.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from twin.model.aircraft import S_PER_H
from twin.model.observation import Observation
from twin.model.scenario import Scenario
from twin.model.world import Wind, World


class RandomDraws(NamedTuple):
    service_s: np.ndarray  # for each AP
    dead: np.ndarray
    power_factor: np.ndarray  # for each UAV
    lifetime_s: np.ndarray  # in the air
    wind: Wind  # at the start of the run


def as_forecast(world: World, wind: Wind | None = None) -> RandomDraws:
    ones = np.ones(len(world.uavs))
    return RandomDraws(
        world.aps.service_s, np.zeros(len(world.aps), bool), ones, math.inf * ones, wind or world.wind
    )


def draw_runs(
    world: Scenario, runs: Sequence[int], state: Observation | None = None
) -> Iterator[RandomDraws]:
    """From a `state`, the wind is drawn around its own, and the time that a UAV has flown is behind it."""
    wind, spread, aps = state.wind if state else world.wind, world.uncertainty, world.aps
    uavs = tuple(uav.id for uav in world.uavs)
    flown_s = [uav.airborne_s for uav in state.uavs] if state else 0.0

    def uniform(purpose: str, names: tuple[str, ...]) -> np.ndarray:
        """A row for each run."""
        return _uniform(_keys(tuple(f"{world.seed} {run} {purpose}" for run in runs))[:, None], _keys(names))

    service_s = aps.service_s * _factor(uniform("service", aps.ids), spread.service_cv)
    dead = (uniform("dead", aps.ids) < spread.dead_ap_chance) & aps.disconnected
    power_factor = _factor(uniform("power", uavs), spread.power_cv)
    with np.errstate(divide="ignore"):
        lifetime_s = -S_PER_H * np.log(uniform("loss", uavs)) / spread.uav_losses_per_hour + flown_s
    winds = (
        Wind(
            max(0.0, wind.speed_m_s + spread.wind_sd_m_s * speed),
            wind.from_deg + spread.wind_sd_deg * bearing,
        )
        for speed, bearing in ndtri(uniform("wind", ("speed", "bearing"))).tolist()
    )
    return map(RandomDraws, service_s, dead, power_factor, lifetime_s, winds)


def _factor(uniform: np.ndarray, cv: float) -> np.ndarray:
    """Lognormal, with mean 1."""
    variance = math.log1p(cv**2)
    return np.exp(math.sqrt(variance) * ndtri(uniform) - variance / 2)


@lru_cache(32)
def _keys(names: tuple[str, ...]) -> np.ndarray:
    digests = (hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), "<u8")


def _uniform(stream: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """SplitMix64's mixing, into the open interval from 0 to 1. A generator for each name would be slow."""
    bits = keys + stream
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> shift)) * np.uint64(multiplier)
    return (((bits ^ (bits >> 31)) >> 12) + 0.5) / 2**52
