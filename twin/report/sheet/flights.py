"""One flight as its pilot is told of it: where it is and when, how high it goes, and what battery is left."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from twin.export.files import Exports
from twin.missions.flights import Flight, profile_of
from twin.missions.mission import Mission
from twin.model.aircraft import S_PER_H
from twin.model.log import Event, Kind
from twin.model.reasons import Reason
from twin.model.world import Point, World
from twin.physics.terrain.pieces import ground_at_m
from twin.report.drawing import height_chart
from twin.report.text.summary import THIN_MARGIN
from twin.report.wording import duration, percent

_ENDS_A_SERVICE = (Kind.SERVICED, Kind.TURN_BACK, Kind.LOST, Kind.PAUSE)
_LEAST_HOVER_S = 60.0  # a margin of less is thin, however short the flight
_SHORTEST_WAIT_S = 0.5  # that a sheet in whole seconds can show


class Step(NamedTuple):
    """A row of a flight's table."""

    what: str
    xy_m: Point
    arrives_s: float | None
    leaves_s: float | None
    place: str = ""
    number: int = 0  # of a stop; each UAV counts its own through all its flights

    @property
    def is_at_depot(self) -> bool:
        return bool(self.place) and not self.number


class Briefing(NamedTuple):
    flight: Flight
    steps: list[Step]
    positions: list[str]  # of the steps
    way_m: np.ndarray  # that of the mission file, where there is one
    files: list[str]
    facts: dict[str, str]
    is_low_on_battery: bool
    chart: Markup

    @property
    def title(self) -> str:
        return f"Sortie {self.flight.sortie}" + (f", flight {self.flight.part}" if self.flight.part else "")

    @property
    def stops(self) -> list[Step]:
        return [step for step in self.steps if step.number]


def briefings_of(
    world: World, flights: Sequence[Flight], missions: dict[str, Mission], exports: Exports
) -> Iterator[Briefing]:
    """Of one UAV's flights. `missions` are by the flight's name."""
    first_stop = 1
    for flight in flights:
        mission, steps = missions.get(flight.name), list(_steps(flight, first_stop))
        yield Briefing(
            flight,
            steps,
            _positions(world, steps),
            np.array(mission.way) if mission else flight.xyz_m[:, :2],
            exports.of_flight.get(flight.name, []),
            _heights(world, flight, mission) | _battery(flight),
            flight.lands and _is_thin(flight),
            height_chart(world.terrain, flight, first_stop) if world.terrain else Markup(),
        )
        first_stop += len(flight.stops)


def _steps(flight: Flight, first_stop: int) -> Iterator[Step]:
    rows, numbers = flight.rows, count(first_stop)
    first, last = rows[0], rows[-1]
    if flight.takes_off:
        yield Step("Take off from", _xy(first), None, first.time_s, first.depot)
    elif first.kind is not Kind.ARRIVE:
        yield Step("In the air now", _xy(first), None, first.time_s)
    for at, row in enumerate(rows[:-1]):
        if row.kind is Kind.ARRIVE:
            end = next((rows[on] for on in range(at, len(rows)) if rows[on].kind in _ENDS_A_SERVICE), last)
            leaves_s = None if end is last else end.time_s
            yield Step(
                "" if at else "Now at", _xy(row), row.time_s if at else None, leaves_s, row.ap, next(numbers)
            )
        elif row.kind is Kind.HOLD or row.reason is Reason.NO_HEADWAY:
            why = "for less wind" if row.reason is Reason.NO_HEADWAY else "for traffic"
            if (until_s := rows[at + 1].time_s) - row.time_s >= _SHORTEST_WAIT_S:
                yield Step(f"Hover, to wait {why}", _xy(row), row.time_s, until_s)
    if flight.lands:
        yield Step("Land at", _xy(last), last.time_s, None, last.depot)
    else:
        what = "loses this UAV" if last.kind is Kind.LOST else "was stopped"
        yield Step(f"The simulation {what} here", _xy(last), last.time_s, None)


def _xy(row: Event) -> Point:
    return row.x_m or 0.0, row.y_m or 0.0


def _positions(world: World, steps: Sequence[Step]) -> list[str]:
    xy_m = np.array([step.xy_m for step in steps])
    if world.frame:
        return [f"{lat:z.5f}, {lon:z.5f}" for lon, lat in world.frame.to_lon_lat(xy_m).tolist()]
    return [f"{x_m:z.0f}, {y_m:z.0f}" for x_m, y_m in xy_m.tolist()]


def _heights(world: World, flight: Flight, mission: Mission | None) -> dict[str, str]:
    lifted_m, aloft_m = flight.lifted_m(world), flight.xyz_m.tolist()
    top_m = max(z_m for *_, z_m in aloft_m) + lifted_m - flight.home_m[2]
    if mission:
        top_m = max(point.height_m for point in mission.waypoints)
    if not (top_m or world.terrain):
        return {"Height": "Not planned: the plan leaves out the climb and the descent"}
    home = "take-off"
    if not flight.takes_off:
        home = world.depots.ids[world.depots.points.index(flight.home_m[:2])]
    facts = {"Highest point": f"{top_m:z,.0f} m above {home}"}
    if world.terrain:
        on_legs_m = profile_of(flight, world.terrain).above_ground_m
        most_m = max(on_legs_m.max(), *(z_m - ground_at_m(world.terrain, (x, y)) for x, y, z_m in aloft_m))
        facts["Above ground"] = f"{on_legs_m.min() + lifted_m:z,.0f} to {most_m + lifted_m:z,.0f} m"
    else:
        facts["Above ground"] = f"up to {top_m:z,.0f} m, if the ground is flat"
    if lifted_m:
        facts["Climb"] = (
            f"The plan has none, so the file adds {lifted_m:g} m. The times and the battery leave that out."
        )
    if mission:
        facts["Return height"] = f"{mission.return_height_m:,.0f} m above {home}"
    return facts


def _spare(flight: Flight) -> tuple[float, float]:
    """The charge above the reserve at the landing, and for how many seconds of hover it would last."""
    aircraft = flight.uav.aircraft
    spare = (flight.rows[-1].charge or 0.0) - aircraft.reserve
    return spare, spare * aircraft.battery_wh * S_PER_H / aircraft.hover_power_w


def _is_thin(flight: Flight) -> bool:
    spare, hover_s = _spare(flight)
    used = (flight.rows[0].charge or 0.0) - (flight.rows[-1].charge or 0.0)
    return spare < THIN_MARGIN * used - 1e-9 or hover_s < _LEAST_HOVER_S


def _battery(flight: Flight) -> dict[str, str]:
    """Rounded down, so that no figure promises more than there is."""

    def share(charge: float) -> str:
        return percent(math.floor(1000 * charge + 1e-6) / 1000)

    aircraft, first, last = flight.uav.aircraft, flight.rows[0].charge or 0.0, flight.rows[-1].charge or 0.0
    start = f"{share(first)} {'at take-off' if flight.takes_off else 'now'}"
    if not flight.lands:
        return {"Battery": start}
    (spare, hover_s), reserve = _spare(flight), f"the reserve of {percent(aircraft.reserve)}"
    margin = f"None: it lands below {reserve}"
    if spare > -1e-9:
        margin = f"{share(spare)} over {reserve}: {duration(int(hover_s + 1e-6))} of hover"
    return {"Battery": f"{start}, {share(last)} at landing", "Margin": margin}
