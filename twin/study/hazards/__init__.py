"""What a pilot must know about a plan, though it may be flyable as written."""

from typing import NamedTuple

from twin.missions.flights import flights_of, profile_of
from twin.missions.mission import missions_of, routes_of
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline
from twin.study.hazards import aircraft, ground, timing, traffic
from twin.study.hazards.finding import Finding


class _KindAndText(NamedTuple):
    kind: str  # docs/twin.md lists them
    text: str


class Hazard(_KindAndText):
    """Its text ends with the setting that removes it, if there is one. The flight sheet leaves that out."""

    for_pilot = ""

    @classmethod
    def of(cls, kind: str, found: Finding) -> "Hazard":
        hazard = cls(kind, " ".join(found).strip())
        hazard.for_pilot = found.what
        return hazard


def hazards_of(world: Scenario, timeline: Timeline, from_s: float = 0.0) -> tuple[Hazard, ...]:
    """Of what is flown from that time on."""
    flights, missions = flights_of(world, timeline, from_s), missions_of(world, timeline, from_s)
    profiles = [(flight, profile_of(flight, world.terrain)) for flight in flights]
    checks = [
        ("conflict", traffic.meetings(world, timeline, from_s)),
        ("timing", traffic.small_delays(world, timeline, from_s)),
        ("terrain", ground.terrain(world, profiles)),
        ("terrain", timing.landings_elsewhere(missions)),
        ("ceiling", ground.ceiling(world, profiles)),
        ("overweight", aircraft.overweight([flight.uav for flight in flights])),
        ("speed", aircraft.speeds(missions)),
        ("fence", aircraft.fences(missions)),
        ("way_home", aircraft.ways_home(world, routes_of(world, timeline, from_s))),
        ("timing", timing.lateness(missions)),
    ]
    return tuple(Hazard.of(kind, found) for kind, findings in checks for found in findings)
