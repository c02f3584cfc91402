"""What each check for a hazard gives."""

import re
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from planning.support.text import listed
from twin.missions.flights import Flight

MOST_NAMED = 5


class Finding(NamedTuple):
    what: str  # in a pilot's words, with no key of a scenario
    mend: str = ""  # for whoever plans: the setting that removes it
    by_uav: Mapping[str, str] = MappingProxyType({})  # between UAVs: what each one's pilot is told

    def told_to(self, uav: str) -> str:
        return self.by_uav.get(uav, "") if self.by_uav else self.what


def for_each_uav(opening: str, items: Iterable[tuple[str, str]]) -> dict[str, str]:
    """A sentence for each UAV, which lists its own items after the opening. Each item follows its UAV."""
    own: dict[str, list[str]] = {}
    for uav, item in items:
        own.setdefault(uav, []).append(item)
    return {uav: f"{opening} {listed(each, 2 * MOST_NAMED)}." for uav, each in own.items()}


def zones_named(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """A zone that was given no name goes by its key in the scenario, which means nothing to a pilot."""
    words = (re.sub(r"^no_fly\.(\d+)$", lambda key: f"no-fly zone {int(key[1]) + 1}", each) for each in names)
    return listed(list(dict.fromkeys(words)), most)


def named(flights: Sequence[Flight]) -> str:
    names = list(dict.fromkeys(f"sortie {flight.sortie} of {flight.uav.id}" for flight in flights))
    return listed(names, MOST_NAMED)
