"""Fewer steps to weigh: a step to a far cluster of sites, a hub, stands for the steps to each of them.

The hubs form a binary tree. Its leaves are the sites, numbered from 0, and each hub comes after its children.
"""

from typing import NamedTuple

import numpy as np

_NEVER_S = 1e12


class Steps(NamedTuple):
    """Sorted by source. Each stands for the steps to all sites under its target, and is as good as any."""

    source: np.ndarray  # a row of the flights
    target: np.ndarray  # a site or a hub
    time_s: np.ndarray
    levels: np.ndarray  # of the battery


def hub_tree(step_s: np.ndarray) -> np.ndarray:
    """(hubs, 2): the children. A hub's sites go to the nearer of two that lie far apart."""
    sites = step_s.shape[1]
    members, children = [np.arange(sites)] if sites > 1 else [], []

    def away_s(site: int, among: np.ndarray) -> np.ndarray:
        return np.where(among == site, 0.0, np.minimum(step_s[site, among] + step_s[among, site], _NEVER_S))

    def number(part: np.ndarray) -> int:
        if len(part) == 1:
            return int(part[0])
        members.append(part)
        return 2 * sites - 1 - len(members)

    for own in members:
        from_one_s = away_s(own[away_s(own[0], own).argmax()], own)
        lead_s = from_one_s - away_s(own[from_one_s.argmax()], own)
        order, half = own[np.argsort(lead_s, kind="stable")], max(1, int((lead_s < 0).sum()))
        half = min(max(half, len(own) // 8), len(own) - max(1, len(own) // 8))
        children.append((number(order[:half]), number(order[half:])))
    return np.array(children[::-1], int).reshape(-1, 2)


def steps_through_hubs(
    children: np.ndarray, time_s: np.ndarray, levels: np.ndarray, exact: np.ndarray, most: int
) -> Steps:
    """About `most` steps that stand for all in `time_s` (rows, sites) that are finite.

    The hubs that would understate a step most are opened first, and before them those over an `exact` step.
    """
    sites, finite = time_s.shape[1], np.isfinite(time_s.T)
    least_s, fewest = _over_tree(np.minimum, children, time_s.T), _over_tree(np.minimum, children, levels.T)
    hub_error = _over_tree(np.maximum, children, np.where(finite, time_s.T, 0).astype(np.float32))[sites:]
    hub_error /= least_s[sites:]
    hub_error -= 1
    hub_error *= min(time_s.min(), _NEVER_S) / least_s[sites:]  # long steps are seldom taken
    hub_error[_over_tree(np.logical_or, children, exact.T & finite)[sites:]] += 100
    closed = max(0, hub_error.size - max(0, most - len(time_s)))
    limit = np.partition(hub_error.ravel(), closed - 1)[closed - 1] if closed else -np.inf
    met = np.zeros(least_s.shape, bool)
    met[-1] = True
    for hub in range(len(children) - 1, -1, -1):
        met[children[hub]] = opened = met[sites + hub] & (hub_error[hub] > limit)
        met[sites + hub] &= ~opened
    source, target = np.nonzero((met & np.isfinite(least_s)).T)
    return Steps(source, target, least_s[target, source], fewest[target, source])


def _over_tree(join: np.ufunc, children: np.ndarray, of_sites: np.ndarray) -> np.ndarray:
    """The sites' rows, and below them each hub's: its children's, joined."""
    table = np.empty((len(of_sites) + len(children), of_sites.shape[1]), of_sites.dtype)
    table[: len(of_sites)] = of_sites
    for hub, (one, other) in enumerate(children.tolist(), len(of_sites)):
        join(table[one], table[other], out=table[hub])
    return table
