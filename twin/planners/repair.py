"""The replanner of a user's plan. It mends that plan, so that the result is still its author's.

Each UAV keeps the stops that it can still serve, in their order. The others are handed on, and an AP
is added only in place of one that is dead or out of reach. Every repair starts from the original, so
a stop that was given up for the weather comes back when the weather allows.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.model.observation import Observation
from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of, tidy_plan
from twin.model.world import World
from twin.physics.backhaul import weight_behind
from twin.physics.radio import link_table
from twin.physics.timetable import Departure, Timetable, departures, timetable
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.margin import within_margin
from twin.planners.scheduling import weight_on_aps
from twin.planners.substitutes import replace_failed_aps

_MOST_INSERTIONS = 30  # where more stops than this are handed on, they go several at a time
_PLACES_TRIED = 4  # in each UAV's sorties, the nearest to the stop


def repair(
    original: Plan, world: World, state: Observation, current: Plan | None, _: SearchBudget
) -> Proposal:
    authored = sorties_by_uav(world, Observation.at_start(world), original.sorties)
    flying = sorties_by_uav(world, state, current.sorties if current else ())
    routes = _Routes(world, authored, _weights(world, state, original))
    wanted = _stops_to_serve(world, state, original, routes.weight)
    for one in departures(world, state):
        routes.set(one, _own_sorties(one, authored[one.id], flying[one.id], wanted))

    unserved = wanted - routes.stops()
    orphans = [stop for own in authored.values() for stop in stops_of(own) if stop in unserved]
    size = max(1, math.ceil(len(orphans) / _MOST_INSERTIONS))
    for first in range(0, len(orphans), size):
        routes.hand_on(orphans[first : first + size])

    assignment = replace_failed_aps(
        world, state, original, routes.stops(), routes.add_substitute, any_uav_can_fly=bool(routes.departures)
    )
    sorties = within_margin(
        world, state, [each for table in routes.tables.values() for each in table.sorties]
    )
    return Proposal(tidy_plan(world, state, sorties, assignment))


def _weights(world: World, state: Observation, plan: Plan) -> dict[str, float]:
    """The offline weight that waits for each stop: that assigned to it, or else all in its range."""
    stops = [world.aps.index[stop] for stop in stops_of(plan.sorties)]
    if plan.assignment:
        return weight_on_aps(world, state, plan.assignment, stops)
    links, offline, weight = link_table(world), state.offline_weight(world), np.zeros(len(world.aps))
    for ap in [*stops, *(np.flatnonzero(state.ap_on) if world.backhaul else ())]:
        weight[ap] = offline[links.devices_of(np.array([ap]))].sum()
    weight = weight_behind(world, state.ap_counted_on, stops, weight)
    return dict(zip(world.aps.ids, weight.tolist(), strict=True))


def _stops_to_serve(world: World, state: Observation, plan: Plan, weight: dict[str, float]) -> set[str]:
    """Those that are still down. Where substitutes have used up `selection.p`, the lightest are left out."""
    own, down = stops_of(plan.sorties), state.ap_down
    stops = sorted(
        (stop for stop in own if down[world.aps.index[stop]]), key=weight.__getitem__, reverse=True
    )
    if world.ap_limit is None:
        return set(stops)
    return set(stops[: max(0, max(world.ap_limit, len(own)) - state.aps_reactivated(world))])


def _own_sorties(
    departure: Departure, authored: list[Sortie], flying: list[Sortie], wanted: set[str]
) -> list[Sortie]:
    """What is left of the sorties that the author gave this UAV, with the ferry flights still to come."""
    depot = departure.model.world.depots.ids[departure.uav.depot]
    left = [
        replace(sortie, stops=tuple(stop for stop in sortie.stops if stop in wanted)) for sortie in authored
    ]
    sorties: list[Sortie] = []
    for sortie in left[_count_flown(left, depot) :]:
        if sortie.stops or sortie.land != (sorties[-1].land if sorties else depot):
            sorties.append(sortie)
    is_going_home_to_swap = bool(stops_of(flying)) and not flying[0].stops
    if departure.uav.airborne and (is_going_home_to_swap or not sorties):
        sorties.insert(0, Sortie(departure.id, (), depot))
    return sorties


def _count_flown(sorties: list[Sortie], depot: str) -> int:
    """How many of the first sorties, with no stop left, lie behind a UAV at this depot or bound for it."""
    flown = 0
    for place, sortie in enumerate(sorties):
        if sortie.stops:
            return place if sortie.land == depot and not flown else flown
        if sortie.land == depot:
            flown = place + 1
    return flown


class _Routes:
    """The sorties of the UAVs that can fly, each with its timetable."""

    def __init__(self, world: World, authored: dict[str, list[Sortie]], weight: dict[str, float]) -> None:
        self.world, self.weight = world, weight
        self.departures: dict[str, Departure] = {}
        self.tables: dict[str, Timetable] = {}
        self._rank = {stop: (uav, n) for uav, own in authored.items() for n, stop in enumerate(stops_of(own))}

    def set(self, departure: Departure, sorties: list[Sortie]) -> None:
        self.departures[departure.id], self.tables[departure.id] = departure, timetable(departure, sorties)

    def stops(self) -> frozenset[str]:
        return frozenset(stop for table in self.tables.values() for stop in table.on_s)

    def add_substitute(self, stop: str, weight: float) -> bool:
        self.weight[stop] = weight
        return not self.hand_on([stop])

    def hand_on(self, stops: list[str]) -> list[str]:
        """Puts stops where they add the least waiting and cost no other stop. Returns those left over."""
        while stops and (
            trials := self._trials(stops, self._insertions) or self._trials(stops, self._from_any_depot)
        ):
            uav, best = min(trials, key=lambda each: self._added_cost(self.tables[each[0]], each[1]))
            self.tables[uav], stops = best, best.dropped
        return stops

    def _trials(
        self, stops: list[str], ways: Callable[[str, list[str]], list[list[Sortie]]]
    ) -> list[tuple[str, Timetable]]:
        tried = (
            (uav, timetable(one, way)) for uav, one in self.departures.items() for way in ways(uav, stops)
        )
        return [(uav, table) for uav, table in tried if self.tables[uav].on_s.keys() < table.on_s.keys()]

    def _added_cost(self, before: Timetable, after: Timetable) -> tuple[int, float, float]:
        waiting = sum(
            self.weight[stop] * (on_s - before.on_s.get(stop, 0)) for stop, on_s in after.on_s.items()
        )
        return len(after.dropped), waiting, after.end_s

    def _insertions(self, uav: str, stops: list[str]) -> list[list[Sortie]]:
        """A few ways to fit the stops into a UAV's sorties, all in the order that their author gave."""
        sorties, aps = self.tables[uav].sorties, self.world.aps
        places, may_come_last = self._places_in_order(sorties, stops[0])

        def away_m(place: tuple[int, int]) -> float:
            sortie, position = place
            before = self.departures[uav].uav.position
            if position:
                before = aps.points[aps.index[sorties[sortie].stops[position - 1]]]
            return math.dist(before, aps.points[aps.index[stops[0]]])

        ways = []
        for sortie, position in dict.fromkeys(
            [*sorted(places, key=away_m)[:_PLACES_TRIED], *places[:1], *places[-1:]]
        ):
            own = sorties[sortie].stops
            longer = replace(sorties[sortie], stops=(*own[:position], *stops, *own[position:]))
            ways.append([*sorties[:sortie], longer, *sorties[sortie + 1 :]])
        return [*ways, [*sorties, Sortie(uav, tuple(stops))]] if may_come_last else ways

    def _places_in_order(self, sorties: list[Sortie], stop: str) -> tuple[list[tuple[int, int]], bool]:
        """Each sortie and position that keeps the author's order, and whether the stop may also come last."""
        author, rank = self._rank.get(stop, ("", 0))
        places = []
        for index, sortie in enumerate(sorties):
            places.append((index, 0))
            for position, other in enumerate(sortie.stops, 1):
                other_author, other_rank = self._rank.get(other, (None, 0))
                if other_author == author and other_rank > rank:
                    return places, False
                if other_author == author:
                    places.clear()
                places.append((index, position))
        return places, True

    def _from_any_depot(self, uav: str, stops: list[str]) -> list[list[Sortie]]:
        """The last resort: one more sortie, from or to a depot that is nearer or still has batteries."""
        return [
            [*self.tables[uav].sorties, Sortie(uav, tuple(stops), depot)] for depot in self.world.depots.ids
        ]
