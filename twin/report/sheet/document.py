"""Puts the flight sheet together: one file with no script, whose pages each stand alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from twin.export.files import Exports
from twin.missions.flights import Flight, flights_of
from twin.missions.mission import routes_of
from twin.model.log import Event, Kind
from twin.model.reasons import Detail, Reason
from twin.model.scenario import Scenario
from twin.report.markup import render, source
from twin.report.sheet.flights import Briefing, briefings_of
from twin.report.sheet.maps import Maps
from twin.report.text.summary import hazard_name
from twin.report.wording import clock, listed, wind_words
from twin.study.hazards import Hazard, hazards_by_uav
from twin.study.outcome import Outcome

_MOST_NAMED = 5


class Sheet(NamedTuple):
    path: str  # from the output folder, with forward slashes
    revision: str


Sheets = Mapping[Outcome, Sheet]


def flight_sheet_text(world: Scenario, outcome: Outcome, exports: Exports) -> str:
    timeline, from_s = outcome.timeline, outcome.from_s
    wind = outcome.start.wind if outcome.start else world.wind
    flights: dict[str, list[Flight]] = {uav.id: [] for uav in world.uavs}
    for flight in sorted(flights_of(world, timeline, from_s), key=lambda each: each.rows[0].time_s):
        flights[flight.uav.id].append(flight)
    missions = {each.flight.name: each for each in routes_of(world, timeline, from_s)}
    briefings = {uav: list(briefings_of(world, own, missions, exports)) for uav, own in flights.items()}
    hazards = hazards_by_uav(world, timeline, from_s) if outcome.hazards else {}
    changes, maps = _changes(outcome), Maps(world, briefings, wind)
    pages = {
        uav.id: {
            "anchor": f"uav-{number}",
            "aircraft": uav.aircraft,
            "flights": briefings[uav.id],
            "map": maps.of(uav.id),
            "hazards": _by_heading(hazards.get(uav.id, []), briefings[uav.id]),
            "changes": changes[uav.id],
            "is_lost": any(row.kind is Kind.LOST for row in timeline.by_uav[uav.id]),
            "steps": exports.steps.get(uav.id, []),
        }
        for number, uav in enumerate(world.uavs, 1)
    }
    in_order = (each for own in briefings.values() for each in own)
    sheet = render(
        "sheet/sheet.html",
        styles=source("sheet/sheet.css", "heights.css"),
        world=world,
        outcome=outcome,
        revision=exports.revision,
        wind=wind,
        has_traffic=sum(map(bool, flights.values())) > 1,
        has_meetings=any(hazard.kind in ("conflict", "timing") for hazard in outcome.hazards),
        foreseen=_foreseen(outcome),
        flights=sorted(in_order, key=lambda each: each.flight.rows[0].time_s),
        backdrop=maps.backdrop(),
        pages=pages,
    )
    return str(sheet)


def _by_heading(hazards: Sequence[Hazard], flights: Sequence[Briefing]) -> dict[str, list[str]]:
    headed = defaultdict(list)
    for hazard in hazards:
        headed[hazard_name(hazard.kind)].append(hazard.for_pilot)
    if low := [each.title.lower() for each in flights if each.is_low_on_battery]:
        headed["battery"].append(
            f"There is next to no margin over the reserve in {listed(low, _MOST_NAMED)}."
        )
    if flights and (end := flights[-1].flight.rows[-1]).kind is Kind.LOST:
        headed["loss"].append(f"In the simulation, this UAV {end.detail} at {clock(end.time_s)}.")
    return headed


def _changes(outcome: Outcome) -> dict[str, list[Event]]:
    """Where each UAV departs from the plan as it was written."""
    changes = defaultdict(list)
    for row in outcome.problem_rows + [
        each for each in outcome.own_events if each.reason is Reason.SPEEDS_UP
    ]:
        changes[row.uav].append(row)
    return changes


def _foreseen(outcome: Outcome) -> str:
    """The faults that the run met on its way. Its flights answer them, though they have yet to happen."""
    faults = []
    for row in outcome.own_events:
        if row.kind is Kind.WIND and isinstance(row.detail, Detail):
            faults.append(f"the wind turns to {wind_words(row.detail.wind)} at {clock(row.time_s)}")
        elif row.reason in (Reason.LOST, Reason.LOST_IN_FLIGHT):
            faults.append(f"{row.uav} is lost at {clock(row.time_s)}")
        elif row.kind is Kind.AP_DEAD:
            faults.append(f"{row.ap} is found dead at {clock(row.time_s)}")
    return listed(faults, _MOST_NAMED)
