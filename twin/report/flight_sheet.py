"""One page for the pilots of a plan, to be printed: who takes off when, with which file, and the hazards."""

import math
from collections.abc import Iterator

import numpy as np

from twin.export.files import Exports
from twin.export.parameters import undocumented
from twin.missions.flights import Flight, flights_of
from twin.missions.profiles import profile_of
from twin.model.world import World
from twin.report.page.markup import Html, bullets, join, tag
from twin.report.text.incidents import incident_lines
from twin.report.wording import listed, percent, wind_words
from twin.study.outcome import Outcome

_COLUMNS = ("UAV, sortie", "Take-off", "Height", "Stops", "Landing", "Charge left", "File")
_STYLES = """
@page { size: landscape; margin: 12mm; } body { max-width: 70rem; margin: 1.5rem auto; padding: 0 1rem;
color: #111; font: 10.5pt/1.4 system-ui, sans-serif; } h1 { margin: 0; font-size: 1.5em; overflow-wrap:
anywhere; } h2 { margin: 1.1em 0 0.3em; font-size: 1.1em; break-after: avoid; } p, ul { margin: 0.3em 0;
overflow-wrap: anywhere; } .scrolls { overflow-x: auto; } table { width: 100%; border-collapse: collapse;
font-variant-numeric: tabular-nums; } th, td { padding: 0.3em 0.5em; border: 1px solid #999; text-align:
left; vertical-align: top; } thead th { background: #eee; } tr { break-inside: avoid; } tbody th, .whole {
white-space: nowrap; } small { display: block; color: #444; } .hazards { padding: 0.4em 0.6em 0.4em 1.6em;
border: 2px solid #c1121f; } @media print { body { margin: 0; padding: 0; } }
"""


def flight_sheet_text(world: World, outcome: Outcome, exports: Exports) -> str:
    title = f"Flight sheet: {world.name}, plan {outcome.name}"
    flights = sorted(
        flights_of(world, outcome.events, outcome.from_s), key=lambda flight: flight.rows[0].time_s
    )
    hazards = [join([tag("b", f"{kind}: "), text]) for kind, text in outcome.hazards]
    hazards += [join([tag("b", "not flyable as written: "), problem]) for problem in outcome.problems]
    head = tag("thead", tag("tr", *(tag("th", column, scope="col") for column in _COLUMNS)))
    rows = tag("tbody", *(_row(world, flight, exports) for flight in flights))
    body = [
        tag("h1", title),
        tag(
            "p",
            "These flights are simulated, and no such mission has been flown on an aircraft. "
            "A pilot must check each one.",
        ),
        tag("h2", "Hazards"),
        bullets(hazards, "ul.hazards")
        or tag("p", "The twin found none. It knows nothing of buildings, trees, wires or other traffic."),
        tag("h2", "Flights, in the order of take-off"),
        tag("div.scrolls", tag("table", head, rows)) if flights else tag("p", "No UAV takes off."),
        tag("h2", "What the flights assume"),
        bullets([*_assumptions(world, flights, exports), *incident_lines(outcome.events)]),
    ]
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        + "\n".join([tag("title", title), tag("style", Html(_STYLES)), *body])
        + "\n</html>\n"
    )


def _row(world: World, flight: Flight, exports: Exports) -> Html:
    first, last = flight.rows[0], flight.rows[-1]
    over_legs_m = profile_of(flight, world.terrain).above_ground_m
    above_m = np.append(over_legs_m, flight.altitude_m) + flight.lifted_m(world)
    span = " to ".join(dict.fromkeys(f"{each:.0f}" for each in (above_m.min(), above_m.max())))
    height = f"{flight.altitude_m + flight.lifted_m(world):.0f} m"
    return tag(
        "tr",
        tag("th", flight.name, scope="row"),
        tag(
            "td",
            tag("span.whole", _clock(first.time_s)),
            tag("small", first.depot if flight.takes_off else "in the air already"),
        ),
        tag(
            "td", tag("span.whole", height), tag("small", f"{span} m above the ground") if " " in span else ""
        ),
        tag("td", " → ".join(flight.stops) or "None"),
        tag("td", tag("span.whole", _clock(last.time_s, 0)), tag("small", last.depot or last.detail)),
        tag("td", percent(math.floor(100 * (last.charge or 0.0) + 1e-9) / 100) if flight.lands else "-"),
        tag("td", *(tag("div.whole", name) for name in exports.of_flight.get(flight.name, ["None"]))),
    )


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
