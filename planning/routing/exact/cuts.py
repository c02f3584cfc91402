"""Find the rounded capacity cuts that a solution breaks.

A set S of clients needs r(S) = max(1, ceil(demand of S / capacity)) routes, so at most |S| - r(S) legs
lie inside it. A set's excess is by how much a solution passes that. Sets are rows of a mask over the
clients, and many are searched at once.
"""

import numpy as np

from planning.routing.problem import Problem

_LEAST_EXCESS = 1e-3
_FLIPS = 16
_TABU_FLIPS = 5
# How strongly a growing set is drawn to heavy clients, which bring the next route nearer.
_LOAD_PULLS = (1e-3, 1.0)


def load_shares(problem: Problem) -> np.ndarray:
    """Each client's share of a route, a shade low so that rounding never asks for a route too many."""
    return problem.demand[1:] / (problem.load_limit or 1.0) * (1 - 1e-13)


def routes_needed(load_share: np.ndarray) -> np.ndarray:
    return np.maximum(1.0, np.ceil(load_share))


def broken_sets(flown: np.ndarray, share: np.ndarray, most: int) -> np.ndarray:
    """The sets with most excess that the search meets. `flown[i, j]` counts both ways between two clients."""
    met = []
    for pull in _LOAD_PULLS:
        grown = _grow(flown, share, pull)
        for family in (grown, ~grown):
            best_size = _excess(family, flown, share).argmax(axis=0)
            met += _flip(family[best_size, np.arange(len(share))], flown, share)
    sets = np.concatenate(met)
    sets = sets[_excess(sets, flown, share) > _LEAST_EXCESS]
    sets = sets[np.unique(np.packbits(sets, axis=1), axis=0, return_index=True)[1]]
    size = sets.sum(axis=1)
    # Among equals, the sets with the shortest rows come first.
    order = np.lexsort((np.minimum(size, len(share) - size), -_excess(sets, flown, share).round(6)))
    return sets[order[:most]]


def _excess(sets: np.ndarray, flown: np.ndarray, share: np.ndarray) -> np.ndarray:
    member = sets.astype(float)
    inside, size = ((member @ flown) * member).sum(axis=-1) / 2, member.sum(axis=-1)
    return np.where(size > 1, inside - size + routes_needed(member @ share), -np.inf)


def _grow(flown: np.ndarray, share: np.ndarray, pull: float) -> np.ndarray:
    """(size, first client, client): from each client, add the one most tied to the set, again and again."""
    member, tie = np.eye(len(share), dtype=bool), flown + pull * share
    grown = [member.copy()]
    for _ in range(len(share) - 1):
        joining = np.where(member, -np.inf, tie).argmax(axis=1)
        member[np.arange(len(share)), joining] = True
        tie += flown[joining]
        grown.append(member.copy())
    return np.array(grown)


def _flip(sets: np.ndarray, flown: np.ndarray, share: np.ndarray) -> list[np.ndarray]:
    """A short tabu search from each set, which moves one client in or out at a time."""
    met, each = [sets], np.arange(len(sets))
    free_at = np.zeros(sets.shape, int)
    for step in range(_FLIPS):
        sets = sets.copy()
        sign = np.where(sets, -1.0, 1.0)
        load = (sets @ share)[:, None] + sign * share
        score = sign * (sets @ flown - 1) + routes_needed(load) + 1e-3 * load
        barred = (free_at > step) | (sets.sum(axis=1)[:, None] + sign < 2)
        client = np.where(barred, -np.inf, score).argmax(axis=1)
        sets[each, client] ^= True
        free_at[each, client] = step + 1 + _TABU_FLIPS
        met.append(sets)
    return met
