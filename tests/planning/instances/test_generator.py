import numpy as np
import pytest

from planning.instances.generator import PAPER_SIZES, generate
from planning.support.errors import InputError


@pytest.mark.parametrize("size", PAPER_SIZES)
def test_follows_the_papers_recipe(size):
    instance = generate(*size[:3], seed=1)
    assert (instance.device_xy.shape, instance.ap_xy.shape) == ((size.devices, 2), (size.aps, 2))
    assert np.all((instance.capacity == 1000) & (instance.reactivation >= 1) & (instance.reactivation <= 30))
    for cluster in range(size.clusters):
        members = slice(cluster, None, size.clusters)
        devices, aps, demand = instance.device_xy[members], instance.ap_xy[members], instance.demand[members]
        beta = demand * len(devices) / (1000 * len(aps))
        assert 0.45 <= beta.min() < beta.max() <= 0.5
        assert np.ptp(aps, axis=0).max() <= 20 < np.ptp(devices, axis=0).max() <= 40
        assert np.abs(devices[:, None] - aps).max() <= 30


def test_the_seed_decides():
    first, again, other = (generate(20, 5, 2, seed) for seed in (3, 3, 4))
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first.device_xy, other.device_xy)


@pytest.mark.parametrize(
    "counts", [(0, 1, 1, 0), (5, 2, 3, 0), (2, 5, 3, 0), (10**9, 5, 1, 0), (5, 5, 1, -1)]
)
def test_impossible_counts(counts):
    with pytest.raises(InputError):
        generate(*counts)
