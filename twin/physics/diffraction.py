"""What hills take from a radio link: the Bullington diffraction loss of ITU-R P.1812, section 4.3.1."""

import math

import numpy as np

from planning.support.jit import inline, inner, kernel
from twin.model.world import Ground
from twin.physics.terrain.ground import ALONG, HEIGHT, sample_way

EARTH_RADIUS_M = 4 / 3 * 6_371_000  # as the usual atmosphere bends radio waves
_LIGHT_M_MHZ = 299.8  # as the recommendation rounds it
_CLEAR = -0.78  # an edge that lies further below the ray than this takes nothing


@kernel
def excess_losses_db(
    ground: Ground, ap_m: np.ndarray, mast_m: float, devices_m: np.ndarray, height_m: float, mhz: float
) -> np.ndarray:
    """For the link from this AP to each device: its loss, less that of the same link on flat ground."""
    losses_db, samples, way = np.zeros(len(devices_m)), np.empty((1024, 3)), np.empty((2, 2))
    way[0, 0], way[0, 1], device = ap_m[0], ap_m[1], 0
    while device < len(devices_m):
        way[1, 0], way[1, 1] = devices_m[device, 0], devices_m[device, 1]
        count = sample_way(ground, way, samples)
        if not count:
            samples = np.empty((4 * len(samples), 3))
            continue
        losses_db[device] = bullington_db(samples[:count], mast_m, height_m, mhz, EARTH_RADIUS_M)
        for sample in range(count):
            samples[sample, HEIGHT] = 0.0
        losses_db[device] -= bullington_db(samples[:count], mast_m, height_m, mhz, EARTH_RADIUS_M)
        device += 1
    return losses_db


@inner
def bullington_db(profile: np.ndarray, first_m: float, last_m: float, mhz: float, radius_m: float) -> float:
    """`profile` has a row for each point of the ground. The antennas stand so high above its two ends.

    All hills count as one knife edge: where the rays over the two horizons cross.
    """
    length_m, wave_m = profile[-1, ALONG], _LIGHT_M_MHZ / mhz
    from_m, to_m = profile[0, HEIGHT] + first_m, profile[-1, HEIGHT] + last_m
    slope = (to_m - from_m) / length_m
    # Slopes count from the direct ray. `least` is the least squared clearance of it, in Fresnel's terms.
    forwards = backwards = -math.inf
    least = math.inf
    for point in range(1, len(profile) - 1):
        before_m = profile[point, ALONG]
        after_m = length_m - before_m
        if before_m > 0 and after_m > 0:
            over_m = profile[point, HEIGHT] + before_m * after_m / (2 * radius_m) - from_m - slope * before_m
            share = over_m / (before_m * after_m)
            forwards, backwards = max(forwards, share * after_m), max(backwards, share * before_m)
            least = min(least, share * over_m)
    if forwards > 0:
        edge = math.sqrt(2 * length_m * forwards * backwards / wave_m)
    else:
        edge = -math.sqrt(2 * length_m * least / wave_m) if least < math.inf else -math.inf
    loss_db = _knife_edge_db(edge)
    return loss_db + (1 - math.exp(-loss_db / 6)) * (10 + 0.02 * length_m / 1000)


@inline
def _knife_edge_db(edge: float) -> float:
    return 6.9 + 20 * math.log10(math.sqrt((edge - 0.1) ** 2 + 1) + edge - 0.1) if edge > _CLEAR else 0.0
