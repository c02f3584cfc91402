"""The replanner of a user's plan. It mends that plan, so that the result is still its author's.

Each UAV keeps the stops that it can still serve, in their order. The others are handed on, and an AP
is added only in place of one that is dead or out of reach. Every repair starts from the original, so
a stop that was given up for the weather comes back when the weather allows.
"""

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np

from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of, tidy_plan
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.radio import link_table
from twin.physics.timetable import Departure, Timetable, departures, timetable
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.scheduling import weight_on_aps
from twin.planners.substitutes import reassign

_MOST_INSERTIONS = 30  # where more stops than this are handed on, they go several at a time
_PLACES_TRIED = 4  # in each UAV's sorties, the nearest to the stop


def repair(
    original: Plan, world: World, state: MissionState, current: Plan | None, _: SearchBudget
) -> Proposal:
    authored = sorties_by_uav(world, MissionState.at_start(world), original.sorties)
    flying = sorties_by_uav(world, state, current.sorties if current else ())
    routes = _Routes(world, authored, _weights(world, state, original))
    wanted = _stops_to_serve(world, state, original, routes.weight)
    for one in departures(world, state):
        routes.set(one, _own_sorties(one, authored[one.id], flying[one.id], wanted))

    taken = routes.stops()
    orphans = [stop for own in authored.values() for stop in stops_of(own) if stop in wanted - taken]
    size = max(1, math.ceil(len(orphans) / _MOST_INSERTIONS))
    for first in range(0, len(orphans), size):
        routes.hand_on(orphans[first : first + size])

    assignment = reassign(world, state, original, routes.stops(), routes.add_substitute)
    sorties = [sortie for table in routes.tables.values() for sortie in table.sorties]
    return Proposal(tidy_plan(world, state, sorties, assignment))


def _weights(world: World, state: MissionState, plan: Plan) -> dict[str, float]:
    """The offline weight that waits for each stop: that assigned to it, or else all in its range."""
    if plan.assignment:
        return weight_on_aps(world, state, plan.assignment)
    links, weight = link_table(world), state.offline_weight(world)
    in_range = {stop: links.devices_of(np.array([world.aps.index[stop]])) for stop in stops_of(plan.sorties)}
    return {stop: float(weight[devices].sum()) for stop, devices in in_range.items()}


def _stops_to_serve(world: World, state: MissionState, plan: Plan, weight: dict[str, float]) -> set[str]:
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
    landings = [sortie.land for sortie in takewhile(lambda sortie: not sortie.stops, left)]
    if depot in landings:
        left = left[len(landings) - landings[::-1].index(depot) :]
    elif len(landings) < len(left) and left[len(landings)].land == depot:
        left = left[len(landings) :]

    sorties: list[Sortie] = []
    for sortie in left:
        if sortie.stops or sortie.land != (sorties[-1].land if sorties else depot):
            sorties.append(sortie)
    lands_first = flying and not flying[0].stops and stops_of(flying)
    if departure.uav.airborne and (lands_first or not sorties):
        sorties.insert(0, Sortie(departure.id, (), depot))
    return sorties


class _Routes:
    """The sorties of the UAVs that can fly, each with its timetable."""

    def __init__(self, world: World, authored: dict[str, list[Sortie]], weight: dict[str, float]) -> None:
        self.world, self.weight = world, weight
        self.departures: dict[str, Departure] = {}
        self.tables: dict[str, Timetable] = {}
        self._rank = {stop: (uav, n) for uav, own in authored.items() for n, stop in enumerate(stops_of(own))}
        self._land = {
            stop: sortie.land for own in authored.values() for sortie in own for stop in sortie.stops
        }

    def set(self, departure: Departure, sorties: list[Sortie]) -> None:
        self.departures[departure.id], self.tables[departure.id] = departure, timetable(departure, sorties)

    def stops(self) -> frozenset[str]:
        return frozenset(stop for table in self.tables.values() for stop in table.on_s)

    def add_substitute(self, stop: str, weight: float) -> bool:
        self.weight[stop] = weight
        return not self.hand_on([stop])

    def hand_on(self, stops: list[str]) -> list[str]:
        """Puts stops where they add the least waiting and cost no other stop. Returns those left over."""
        while stops:
            trials = [
                (uav, trial)
                for uav, departure in self.departures.items()
                for trial in (timetable(departure, sorties) for sorties in self._insertions(uav, stops))
                if self.tables[uav].on_s.keys() < trial.on_s.keys()
            ]
            if not trials:
                break
            uav, best = min(trials, key=lambda each: self._added_cost(self.tables[each[0]], each[1]))
            self.tables[uav], stops = best, best.dropped
        return stops

    def _added_cost(self, before: Timetable, after: Timetable) -> tuple[int, float, float]:
        waiting = sum(
            self.weight[stop] * (on_s - before.on_s.get(stop, 0)) for stop, on_s in after.on_s.items()
        )
        return len(after.dropped), waiting, after.end_s

    def _insertions(self, uav: str, stops: list[str]) -> list[list[Sortie]]:
        """A few ways to fit the stops into a UAV's sorties, all in the order that their author gave."""
        sorties, world = self.tables[uav].sorties, self.world
        author, rank = self._rank.get(stops[0], ("", 0))
        target, before = world.aps.points[world.aps.index[stops[0]]], self.departures[uav].uav.position
        places, may_come_last = [], True
        for n, sortie in enumerate(sorties):
            for k, following in enumerate([*sortie.stops, ""]):
                if may_come_last:
                    places.append((math.dist(before, target), n, k))
                if following:
                    before = world.aps.points[world.aps.index[following]]
                    if (other := self._rank.get(following)) and other[0] == author:
                        places = [] if other[1] < rank else places
                        may_come_last &= other[1] < rank
            before = world.depots.points[world.depots.index[str(sortie.land)]]

        def inserted(n: int, k: int) -> list[Sortie]:
            longer = replace(sorties[n], stops=(*sorties[n].stops[:k], *stops, *sorties[n].stops[k:]))
            return [*sorties[:n], longer, *sorties[n + 1 :]]

        tried = dict.fromkeys([*sorted(places)[:_PLACES_TRIED], *places[:1], *places[-1:]])
        landings = dict.fromkeys([None, self._land.get(stops[0])]) if may_come_last else {}
        appended = [[*sorties, Sortie(uav, tuple(stops), land)] for land in landings]
        return [inserted(n, k) for _, n, k in tried] + appended
