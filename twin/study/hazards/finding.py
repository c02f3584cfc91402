"""What each check for a hazard gives."""

from collections.abc import Sequence
from typing import NamedTuple

from planning.support.text import listed
from twin.missions.flights import Flight

MOST_NAMED = 5


class Finding(NamedTuple):
    what: str  # in a pilot's words, with no key of a scenario
    mend: str = ""  # for whoever plans: the setting that removes it


def named(flights: Sequence[Flight]) -> str:
    names = list(dict.fromkeys(f"sortie {flight.sortie} of {flight.uav.id}" for flight in flights))
    return listed(names, MOST_NAMED)
