"""The sorties that one UAV has still to fly, and the numbers that they have in the log."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from twin.model.plan import Sortie
from twin.model.state import IN_MID_SORTIE, UavState
from twin.model.world import World


class Itinerary:
    """The first sortie is the one that the UAV is on, or flies next. Each has its `land` written out."""

    def __init__(self, world: World, state: UavState, sorties: Iterable[Sortie]) -> None:
        self._depots, self._state = world.depots, state
        self._take(sorties)

    @property
    def stops(self) -> tuple[str, ...]:
        """What is left of the first sortie."""
        return self.sorties[0].stops

    @stops.setter
    def stops(self, stops: tuple[str, ...]) -> None:
        self.sorties[0] = self.sorties[0].changed(stops, self.sorties[0].land)

    @property
    def home(self) -> int:
        """The depot where the first sortie lands."""
        return self._depots.index[str(self.sorties[0].land)]

    @property
    def number(self) -> int:
        """The number of the sortie that the UAV is on or is getting ready for, or else of its last."""
        if self._state.airborne:
            return self._state.last_sortie
        return self._state.next_sortie if self.sorties else self._state.next_sortie - 1

    def take_new_plan(self, sorties: Iterable[Sortie]) -> None:
        """After a replan, the numbers go on from the last take-off."""
        self._take(sorties)
        self._state.next_sortie = self._state.last_sortie + 1

    def begin_sortie(self) -> None:
        state = self._state
        state.depot, state.last_sortie = self.home, state.next_sortie
        state.next_sortie += 1

    def end_sortie(self) -> None:
        """A sortie for which the UAV never took off still uses up its number."""
        self.sorties.popleft()
        if not self._state.airborne:
            self._state.next_sortie += 1

    def postpone_stops(self) -> None:
        """After a turn-back they are served on another flight, which has the same sortie number."""
        if self.stops:
            self.sorties.insert(1, self.sorties[0])
            self.stops, self._state.next_sortie = (), self._state.last_sortie

    def land_at(self, depot: int) -> None:
        """Postponed stops are then served from there too."""
        self._state.depot, land = depot, self._depots.ids[depot]
        self.sorties[0] = replace(self.sorties[0], land=land)
        has_turned_back = self._state.next_sortie == self._state.last_sortie
        if has_turned_back and len(self.sorties) > 1:
            self.sorties[1] = replace(self.sorties[1], land=land)

    def _take(self, sorties: Iterable[Sortie]) -> None:
        self.sorties = deque(sorties)
        if self._state.phase in IN_MID_SORTIE:
            self._state.depot = self.home
