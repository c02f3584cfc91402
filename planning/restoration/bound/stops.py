"""What a walk remembers of its way, so that it cannot earn the same again by lingering or turning round."""

import numpy as np

from planning.restoration.bound.effort import Effort

NO_ZONE = -1


class Stops:
    """A stop is a site, with the number of visits that the walk remembers having made to its zone.

    After a single visit, it may also hold the zone that the walk came from, if that is one of the nearest.
    """

    def __init__(self, step_s: np.ndarray, site_zone: np.ndarray, effort: Effort) -> None:
        self._longest_stay = effort.longest_stay[site_zone]
        site, stay = ranges(np.ones_like(site_zone), self._longest_stay + 1)
        self._first = np.searchsorted(site, np.arange(len(site_zone)))
        near_site, near_zone = _nearest_zones(step_s, site_zone, effort.neighbours)
        self._after = np.full((len(site_zone), site_zone.max() + 2), -1, np.int32)  # the last is for NO_ZONE
        self._after[near_site, near_zone] = len(site) + np.arange(len(near_site))
        self.site = np.append(site, near_site)
        self.stay = np.append(stay, np.ones_like(near_site))
        self.came_from = np.append(np.full(len(site), NO_ZONE), near_zone)

    def reached(self, site: np.ndarray, earlier: np.ndarray, came_from: np.ndarray) -> np.ndarray:
        """The stop of a walk that comes to this site from that zone, and knows of so many earlier visits."""
        stay = np.minimum(earlier + 1, self._longest_stay[site])
        remembering = self._after[site, np.where(stay == 1, came_from, NO_ZONE)]
        return np.where(remembering < 0, self._first[site] + stay - 1, remembering)


def _nearest_zones(step_s: np.ndarray, site_zone: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a site and one of the other zones from which it is reached soonest."""
    sites, count = np.arange(len(site_zone)), min(count, site_zone.max())
    if not count:
        return sites[:0], sites[:0]
    from_zone_s = np.full((site_zone.max() + 1, len(sites)), np.inf)
    np.minimum.at(from_zone_s, site_zone, step_s[: len(sites)])
    from_zone_s[site_zone, sites] = np.inf
    return np.tile(sites, count), np.argsort(from_zone_s, axis=0, kind="stable")[:count].ravel()


def ranges(firsts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every number in each of these ranges: the index of its range, and the number."""
    lengths = ends - firsts
    index = np.repeat(np.arange(len(lengths)), lengths)
    return index, np.arange(len(index)) + (ends - lengths.cumsum())[index]
