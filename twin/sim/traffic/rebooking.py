"""New bookings for all UAVs in the air, for when one cannot find a way round the others.

They are apart now, so they stay apart if all hover where they are. That holds with lateness too, as each
place is clear of where the others have just been. From there they book one by one.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import shapely

from twin.model.observation import IN_MID_SORTIE
from twin.model.world import Point
from twin.sim.traffic.bookings import Airspace, Booking, Bookings, keeps_reserve
from twin.sim.traffic.routes import Intention, Route, hovering, route_of

_STEPS_ASIDE = (1.2, 2.5, 5.0, 10.0)  # in units of `horizontal_m`
_DIRECTIONS = 8
_TIMES_TO_CLEAR_S = (5.0, 15.0, 40.0)


def book_all_again(airspace: Airspace, intentions: Mapping[int, Intention]) -> Bookings:
    """A UAV that is blocked by another is left hovering, and asks for a `way_out` later."""
    routes = {number: route_of(intention) for number, intention in intentions.items()}
    routes = dict(sorted(routes.items(), key=lambda item: item[1].spare_wh))  # the least to spare first

    def shortfall_wh(bookings: Bookings) -> float:
        return sum(
            max(0.0, min(routes[number].spare_wh, 0.0) - each.spare_wh)
            for number, each in bookings.items()
            if not each.is_stuck
        )

    best = _in_turn(airspace, intentions, routes)
    for time_to_clear_s in _TIMES_TO_CLEAR_S:
        if shortfall_wh(best) > 1e-6 and (
            other := _by_priority(airspace, intentions, routes, time_to_clear_s)
        ):
            best = min(best, other, key=shortfall_wh)
    return best


def _all_hovering(
    airspace: Airspace, intentions: Mapping[int, Intention], for_s: float = math.inf
) -> Bookings:
    bookings, empty_sky = Bookings(airspace), Bookings(Airspace(airspace.separation, airspace.late_s))
    for number, intention in intentions.items():
        alone = empty_sky.earliest(number, intention, hovering(intention, intention.hover_s + for_s))
        assert alone, "nothing is in the way in an empty sky"
        bookings[number] = alone
    return bookings


def _in_turn(
    airspace: Airspace, intentions: Mapping[int, Intention], routes: Mapping[int, Route]
) -> Bookings:
    """Whoever has a way past those that still hover goes next."""
    bookings, waiting = _all_hovering(airspace, intentions), list(routes)
    while waiting:
        costly: tuple[int, Booking] | None = None
        for number in waiting:
            found = bookings.best(number, intentions[number], routes[number])
            if found and keeps_reserve(found, routes[number]):
                break
            if found and not costly:
                costly = number, found
        else:
            if not costly:
                break
            number, found = costly[0], _thriftiest(bookings, costly[0], intentions[costly[0]]) or costly[1]
        bookings[number] = found
        waiting.remove(number)
    return bookings


def _by_priority(
    airspace: Airspace,
    intentions: Mapping[int, Intention],
    routes: Mapping[int, Route],
    time_to_clear_s: float,
) -> Bookings | None:
    """Each gets a little time to make way for those before it, after any service. None if one cannot."""
    bookings = _all_hovering(airspace, intentions, time_to_clear_s)
    for number in routes:
        if not (found := _thriftiest(bookings, number, intentions[number])):
            return None
        bookings[number] = found
    return bookings


def _thriftiest(bookings: Bookings, number: int, intention: Intention) -> Booking | None:
    """The first that keeps the reserve, or else the one that leaves the most.

    It tries the whole route and then the way straight home: each directly, and then after a step aside.
    """
    whole, tried = route_of(intention), []
    for stops in dict.fromkeys([intention.stops, ()]):
        for point in (None, *_points_aside(bookings, intention)):
            if found := bookings.best(number, intention, route_of(replace(intention, stops=stops), point)):
                found.gives_up_stops = len(stops) < len(intention.stops)
                if keeps_reserve(found, whole):
                    return found
                tried.append(found)
    return max(tried, key=lambda each: each.spare_wh, default=None)


def way_out(bookings: Bookings, number: int, intentions: Mapping[int, Intention]) -> Booking:
    """For a UAV that another blocks. It goes round that one, or steps aside to let it go first."""
    intention, in_place = intentions[number], bookings[number]
    stuck = {
        other: route_of(intentions[other])
        for other, each in bookings.items()
        if each.is_stuck and other != number
    }

    def another_can_go() -> bool:
        return any(bookings.best(other, intentions[other], route) for other, route in stuck.items())

    def ways_blocked(point: Point) -> int:
        ways = (shapely.LineString(route.points[:, :2]) for route in stuck.values())
        return sum(
            way.distance(shapely.Point(point)) <= bookings.airspace.separation.horizontal_m for way in ways
        )

    if intention.uav.phase in IN_MID_SORTIE and not intention.hover_s and not another_can_go():
        found = _thriftiest(bookings, number, intention)
        if found and not found.gives_up_stops:
            return found
        # Where several block one another, no one step frees anybody. Each then gets out of the others' ways.
        clearest, fewest = None, ways_blocked(intention.uav.position)
        for point in _points_aside(bookings, intention):
            if aside := bookings.earliest(number, intention, route_of(intention, point, goes_on=False)):
                bookings[number] = aside
                makes_way, bookings[number] = another_can_go(), in_place
                if makes_way:
                    return aside
                if (blocked := ways_blocked(point)) < fewest:
                    clearest, fewest = aside, blocked
        if way := found or clearest:
            return way
    return _all_hovering(bookings.airspace, {number: intention})[number]


def _points_aside(bookings: Bookings, intention: Intention) -> Iterator[Point]:
    x_m, y_m = intention.uav.position
    for units in _STEPS_ASIDE:
        for turn in range(_DIRECTIONS):
            away_m, angle = (
                units * bookings.airspace.separation.horizontal_m,
                2 * math.pi * turn / _DIRECTIONS,
            )
            point = x_m + away_m * math.cos(angle), y_m + away_m * math.sin(angle)
            if intention.model.leg(intention.uav.position, point).time_s < math.inf:
                yield point
