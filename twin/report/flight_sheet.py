"""One page for the pilots of a plan, to be printed: who takes off when, with which file, and the hazards."""

import math

import numpy as np

from twin.export.files import Exports
from twin.export.parameters import undocumented
from twin.missions.flights import Flight, flights_of, profile_of
from twin.model.world import World
from twin.report.markup import render
from twin.report.text.scenario import uavs_by_aircraft
from twin.report.text.summary import incident_lines
from twin.report.wording import clock, listed, percent, wind_words
from twin.study.outcome import Outcome


def flight_sheet_text(world: World, outcome: Outcome, exports: Exports) -> str:
    flights = sorted(
        flights_of(world, outcome.timeline, outcome.from_s), key=lambda each: each.rows[0].time_s
    )
    sheet = render(
        "flight_sheet.html",
        title=f"Flight sheet: {world.name}, plan {outcome.name}",
        hazards=[*outcome.hazards, *(("not flyable as written", problem) for problem in outcome.problems)],
        flights=[_row(world, flight, exports) for flight in flights],
        world=world,
        wind=wind_words(outcome.start.wind if outcome.start else world.wind),
        fleet=uavs_by_aircraft(dict.fromkeys(flight.uav for flight in flights)),
        parameter_files=listed(list(exports.parameters), 4),
        undocumented=[line for each in exports.parameters.values() for line in undocumented(each)],
        incidents=incident_lines(outcome.timeline),
    )
    return str(sheet)


def _row(world: World, flight: Flight, exports: Exports) -> dict[str, object]:
    first, last = flight.rows[0], flight.rows[-1]
    over_legs_m = profile_of(flight, world.terrain).above_ground_m
    above_m = np.append(over_legs_m, flight.altitude_m) + flight.lifted_m(world)
    lowest, highest = f"{above_m.min():.0f}", f"{above_m.max():.0f}"
    return {
        "name": flight.name,
        "take_off": clock(first.time_s, 2),
        "origin": first.depot if flight.takes_off else "in the air already",
        "height": f"{flight.altitude_m + flight.lifted_m(world):.0f} m",
        "above": "" if lowest == highest else f"{lowest} to {highest}",
        "stops": flight.stops,
        "landing": clock(last.time_s),
        "end": last.depot or last.detail,
        "charge": percent(math.floor(100 * (last.charge or 0.0) + 1e-9) / 100) if flight.lands else "-",
        "files": exports.of_flight.get(flight.name, ["None"]),
    }
