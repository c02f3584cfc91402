"""The sorties that one UAV has still to fly, and the numbers that they have in the log."""

from collections import deque
from collections.abc import Iterable

from twin.model.observation import IN_MID_SORTIE, UavState
from twin.model.plan import Sortie
from twin.model.world import World


class Itinerary:
    """The first sortie is the one that the UAV is on, or flies next. Each has its `land` written out."""

    stops: deque[int]  # the APs that are left of the first sortie
    home: int  # the depot where it lands

    def __init__(self, world: World, state: UavState, sorties: Iterable[Sortie]) -> None:
        self._world, self._state = world, state
        self._take(sorties)

    @property
    def number(self) -> int:
        """The number of the sortie that the UAV is on or is getting ready for, or else of its last."""
        if self._state.airborne:
            return self._state.last_sortie
        return self._state.next_sortie if self.sorties else self._state.next_sortie - 1

    @property
    def margin(self) -> float:
        return (self.sorties[0].margin if self.sorties else None) or 0.0

    def rest(self) -> list[Sortie]:
        """The sorties, without the stops that are behind it."""
        if not self.sorties:
            return []
        first, *later = self.sorties
        stops = tuple(self._world.aps.ids[ap] for ap in self.stops)
        return [first.changed(stops, self._world.depots.ids[self.home]), *later]

    def take_new_plan(self, sorties: Iterable[Sortie]) -> None:
        """After a replan, the numbers go on from the last take-off."""
        self._take(sorties)
        self._state.next_sortie = self._state.last_sortie + 1

    def begin_sortie(self) -> None:
        self._state.last_sortie = self._state.next_sortie
        self._state.next_sortie += 1

    def end_sortie(self) -> None:
        """A sortie for which the UAV never took off still uses up its number."""
        self.sorties.popleft()
        self._open_first()
        if not self._state.airborne:
            self._state.next_sortie += 1

    def clear(self) -> None:
        self._take(())

    def postpone_stops(self) -> None:
        """After a turn-back they are served on another flight, which has the same sortie number."""
        if self.stops:
            self.sorties.insert(1, self.rest()[0])
            self.stops.clear()
            self._state.next_sortie = self._state.last_sortie

    def land_at(self, depot: int) -> None:
        """Postponed stops are then served from there too."""
        self._state.depot = self.home = depot
        has_turned_back = self._state.next_sortie == self._state.last_sortie
        if has_turned_back and len(self.sorties) > 1:
            self.sorties[1] = self.sorties[1].changed(self.sorties[1].stops, self._world.depots.ids[depot])

    def _take(self, sorties: Iterable[Sortie]) -> None:
        self.sorties = deque(sorties)
        self._open_first()
        if self._state.phase in IN_MID_SORTIE:
            self._state.depot = self.home

    def _open_first(self) -> None:
        self.stops, self.home = deque(), self._state.depot
        if self.sorties:
            self.stops += [self._world.aps.index[stop] for stop in self.sorties[0].stops]
            self.home = self._world.depots.index[str(self.sorties[0].land)]
