"""What a pilot must know about a plan, though it may be flyable as written."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple, TypeVar

from twin.missions.flights import Flight, flights_of, profile_of
from twin.missions.mission import Mission, missions_of, routes_of
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline
from twin.study.hazards import aircraft, ground, returns, timing, traffic
from twin.study.hazards.finding import Finding

_Item = TypeVar("_Item")
_Checks = list[tuple[str, Iterator[Finding]]]  # each with its kind of hazard


class _KindAndText(NamedTuple):
    kind: str  # docs/twin.md lists them
    text: str


class Hazard(_KindAndText):
    """Its text ends with the setting that removes it, if there is one. The flight sheet leaves that out."""

    for_pilot = ""

    @classmethod
    def of(cls, kind: str, found: Finding) -> "Hazard":
        hazard = cls(kind, f"{found.what} {found.mend}".strip())
        hazard.for_pilot = found.what
        return hazard


def hazards_of(world: Scenario, timeline: Timeline, from_s: float = 0.0) -> tuple[Hazard, ...]:
    """Of what is flown from that time on."""
    flights, missions = flights_of(world, timeline, from_s), missions_of(world, timeline, from_s)
    checks = _of_the_fleet(world, timeline, from_s)
    checks += _of_flights(world, flights, missions, routes_of(world, timeline, from_s))
    return tuple(Hazard.of(kind, found) for kind, findings in checks for found in findings)


def hazards_by_uav(world: Scenario, timeline: Timeline, from_s: float) -> dict[str, list[Hazard]]:
    """The same hazards for each UAV that flies, with only its own flights, places and figures in them."""
    flights = _by_uav(flights_of(world, timeline, from_s), lambda flight: flight.uav.id)
    missions, routes = (
        _by_uav(of(world, timeline, from_s), lambda each: each.flight.uav.id)
        for of in (missions_of, routes_of)
    )
    shared = [(kind, found) for kind, each in _of_the_fleet(world, timeline, from_s) for found in each]
    hazards = {}
    for uav, own in flights.items():
        checks = _of_flights(world, own, missions.get(uav, []), routes.get(uav, []))
        hazards[uav] = [
            *(Hazard.of(kind, Finding(what)) for kind, found in shared if (what := found.told_to(uav))),
            *(Hazard.of(kind, found) for kind, findings in checks for found in findings),
        ]
    return hazards


def _by_uav(items: list[_Item], uav_of: Callable[[_Item], str]) -> dict[str, list[_Item]]:
    return {uav: list(own) for uav, own in groupby(items, uav_of)}


def _of_the_fleet(world: Scenario, timeline: Timeline, from_s: float) -> _Checks:
    """Hazards between UAVs. A finding that concerns only some of them says so `by_uav`."""
    return [
        ("conflict", traffic.meetings(world, timeline, from_s)),
        ("conflict", traffic.lifted_apart(world, flights_of(world, timeline, from_s))),
        ("timing", traffic.small_delays(world, timeline, from_s)),
    ]


def _of_flights(
    world: Scenario, flights: list[Flight], missions: list[Mission], routes: list[Mission]
) -> _Checks:
    """Hazards that a UAV has by itself. These checks take any part of the fleet's flights."""
    profiles = [(flight, profile_of(flight, world.terrain)) for flight in flights]
    return [
        ("terrain", ground.terrain(world, profiles)),
        ("terrain", timing.guessed_homes(world, missions)),
        ("terrain", timing.landings_elsewhere(missions)),
        ("ceiling", ground.ceiling(world, profiles)),
        ("overweight", aircraft.overweight([flight.uav for flight in flights])),
        ("speed", aircraft.speeds(missions)),
        ("limit", aircraft.limits(missions)),
        ("fence", aircraft.fences(missions)),
        ("way_home", returns.ways_home(world, routes)),
        ("timing", timing.lateness(missions)),
    ]
