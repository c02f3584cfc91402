"""One page for the pilots of a plan, to be printed: who takes off when, with which file, and the hazards."""

import math
from collections.abc import Iterator

import numpy as np

from twin.export.files import Exports
from twin.export.parameters import undocumented
from twin.missions.flights import Flight, flights_of
from twin.missions.profiles import profile_of
from twin.model.world import World
from twin.report.markup import render
from twin.report.text.incidents import incident_lines
from twin.report.wording import listed, percent, wind_words
from twin.study.outcome import Outcome


def flight_sheet_text(world: World, outcome: Outcome, exports: Exports) -> str:
    flights = sorted(flights_of(world, outcome.events, outcome.from_s), key=lambda each: each.rows[0].time_s)
    sheet = render(
        "flight_sheet.html",
        title=f"Flight sheet: {world.name}, plan {outcome.name}",
        hazards=[*outcome.hazards, *(("not flyable as written", problem) for problem in outcome.problems)],
        flights=[_row(world, flight, exports) for flight in flights],
        assumptions=[*_assumptions(world, flights, exports), *incident_lines(outcome.events)],
    )
    return str(sheet)


def _row(world: World, flight: Flight, exports: Exports) -> dict[str, object]:
    first, last = flight.rows[0], flight.rows[-1]
    over_legs_m = profile_of(flight, world.terrain).above_ground_m
    above_m = np.append(over_legs_m, flight.altitude_m) + flight.lifted_m(world)
    lowest, highest = f"{above_m.min():.0f}", f"{above_m.max():.0f}"
    return {
        "name": flight.name,
        "take_off": _clock(first.time_s),
        "origin": first.depot if flight.takes_off else "in the air already",
        "height": f"{flight.altitude_m + flight.lifted_m(world):.0f} m",
        "above": "" if lowest == highest else f"{lowest} to {highest}",
        "stops": flight.stops,
        "landing": _clock(last.time_s, 0),
        "end": last.depot or last.detail,
        "charge": percent(math.floor(100 * (last.charge or 0.0) + 1e-9) / 100) if flight.lands else "-",
        "files": exports.of_flight.get(flight.name, ["None"]),
    }


def _clock(time_s: float, decimals: int = 2) -> str:
    minutes, seconds = divmod(round(time_s, decimals), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:0{2 + decimals + bool(decimals)}.{decimals}f}"


def _assumptions(world: World, flights: list[Flight], exports: Exports) -> Iterator[str]:
    yield (
        "Times are hours, minutes and seconds from the start. A height is above the take-off point, "
        "after the climb."
    )
    yield (
        f"Wind forecast: {wind_words(world.wind)}. "
        "In another wind, the same speeds over the ground take other energy."
    )
    if separation := world.separation:
        yield (
            f"UAVs stay {separation.horizontal_m:g} m apart, or {separation.vertical_m:g} m in height, "
            "only if each keeps to its times. No file holds the time of take-off. "
            "The twin takes a depot for one point, so give each UAV its own spot there."
        )
    if not world.terrain:
        yield "The ground is flat, as the scenario has no terrain."
    for aircraft in dict.fromkeys(flight.uav.aircraft for flight in flights):
        names = list(dict.fromkeys(flight.uav.id for flight in flights if flight.uav.aircraft == aircraft))
        yield (
            f"{listed(names, 4)}: {aircraft.speed_m_s:g} m/s through the air, "
            f"{aircraft.climb_m_s:.3g} m/s up and "
            f"{aircraft.descent_m_s:.3g} m/s down, with a reserve of {percent(aircraft.reserve)}."
        )
    if not world.frame:
        yield "There are no mission files, as the places have x and y, and not lat and lon."
    if exports.parameters:
        yield f"Each UAV has the settings in its parameter file: {listed(list(exports.parameters), 4)}."
        yield from dict.fromkeys(line for each in exports.parameters.values() for line in undocumented(each))
        if world.no_fly:
            yield "The fences are in the .plan files. A .waypoints file holds none."
