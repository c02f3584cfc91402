"""The migration of states that were saved in version 1, which held the simulator's variables and no journal.

The mission is first flown again from time 0. If that gives its log and state, it goes on exactly. Otherwise
it goes on from the saved log, UAVs, stock and plan: each UAV decides afresh, and books its airspace again.
"""

import json
import math
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from pydantic import BaseModel, TypeAdapter

from twin.inputs.plan_file import PlanFile
from twin.inputs.state.saved import OTHER_SCENARIO, NotAsSavedError, agrees
from twin.inputs.state.typed import TypedState
from twin.model.aircraft import Aircraft
from twin.model.log import Event, Kind
from twin.model.observation import CRUISING, RETURNING, DepotState, UavState
from twin.model.plan import Plan
from twin.model.reasons import Reason
from twin.model.scenario import Scenario
from twin.model.state import MissionState
from twin.model.world import Point, Wind, World
from twin.physics.flight import Piece
from twin.physics.heights import holding_wh
from twin.planners.replanning import replanner_for
from twin.sim.mission import fly, state_of

_STILL_READ = {"waits in the air, as it can make no way against the wind": Reason.NO_HEADWAY}


class _SavedPart(BaseModel):
    """APs, devices and depots go by their numbers in the scenario, and UAVs by their places in `uavs`."""

    scenario: list[float]  # sums that tell whether the scenario is still the same
    uavs: dict[str, dict[str, Any]]
    aircraft: list[list[float]]  # the main figures of each, for the same purpose
    depots: list[DepotState]
    longer_services_s: dict[int, float]
    free_capacity: list[float]
    roaming_on: dict[int, int]
    ever_assigned: bool
    planner: str | None
    first_plan: PlanFile
    typed_at_s: float
    under_way: list[Any] | None  # first come the moves that the UAVs were making
    log: list[Event]


def migrated_state(
    raw: dict[str, Any], world: Scenario, typed: TypedState, plan: Plan | None
) -> MissionState:
    spec, saved = typed.spec, _SavedPart.model_validate(raw["saved"])
    fleet = {uav.id: _figures_of(uav.aircraft) for uav in world.uavs}
    is_same_fleet = saved.aircraft == [fleet.get(name) for name in saved.uavs]
    if not (is_same_fleet and np.allclose(saved.scenario, _sums_of(world), 1e-9, 1e-3)):
        raise NotAsSavedError(OTHER_SCENARIO)
    first_plan = saved.first_plan.as_plan("")
    if not saved.typed_at_s:
        replanner = replanner_for(world, saved.planner, first_plan)
        flown = fly(world, first_plan, replanner=replanner, until_s=spec.time_s)
        state = state_of(flown, first_plan, saved.planner)
        if agrees(spec, world, state) and _steps(state.events) == _steps(saved.log):
            return state

    start, numbers = MissionState.at_start(world), [list(fleet).index(name) for name in saved.uavs]
    uavs = list(start.uavs)
    for number, keys in zip(numbers, saved.uavs.values(), strict=True):
        uavs[number] = _uav_state(keys, holding_wh(world, world.uavs[number].aircraft))
    events = [*map(_with_reason, saved.log), *_rows_in_mid_leg(saved.log, spec.time_s, world, uavs)]
    for place, (segment, pieces, *_) in saved.under_way[0].items() if saved.under_way else ():
        number = numbers[int(place)]
        if segment and pieces and world.uavs[number].aircraft.acceleration_m_s2 < math.inf:
            _keep_its_time(uavs[number], segment, TypeAdapter(list[Piece]).validate_python(pieces))
    service_s, online, roaming_on = start.service_s.copy(), start.online.copy(), start.roaming_on.copy()
    service_s[list(saved.longer_services_s)] = list(saved.longer_services_s.values())
    roaming_on[list(saved.roaming_on)] = list(saved.roaming_on.values())
    online[[world.devices.index[row.device] for row in saved.log if row.kind is Kind.CONNECT]] = True
    return MissionState(
        time_s=spec.time_s,
        wind=typed.wind,
        uavs=tuple(uavs),
        depots=tuple(each._replace(queue=tuple(numbers[old] for old in each.queue)) for each in saved.depots),
        ap_on=np.isfinite(typed.on_s),
        ap_dead=typed.dead,
        service_s=service_s,
        free_capacity=np.array(saved.free_capacity),
        online=online,
        roaming_on=roaming_on,
        ever_assigned=saved.ever_assigned,
        plan=plan,
        first_plan=first_plan,
        planner=saved.planner,
        events=tuple(events),
        typed_at_s=saved.typed_at_s,
        keys=raw,
    )


def _steps(log: Iterable[Event]) -> Counter[tuple[str, ...]]:
    """Another past may lead to the same state, as where the plan was changed on the way."""
    return Counter((row.kind, row.uav, row.ap, row.device) for row in log)


def _uav_state(keys: dict[str, Any], holding_wh: float) -> UavState:
    is_off_booking = TypeAdapter(bool).validate_python(keys["off_booking"])
    keys = keys | {"level_m": keys["raised_m"], "held_back_wh": holding_wh if is_off_booking else 0.0}
    return TypeAdapter(UavState).validate_python(keys)


def _rows_in_mid_leg(log: list[Event], now_s: float, world: World, uavs: list[UavState]) -> Iterator[Event]:
    """A UAV may turn where it is, so what it has flown since its last row gets a row of its own."""
    last_rows = {row.uav: row for row in log if row.charge is not None}
    for uav, now in zip(world.uavs, uavs, strict=True):
        if now.phase in (CRUISING, RETURNING) and (last := last_rows[uav.id]).kind is not Kind.HOLD:
            (x_m, y_m), battery_wh = now.position, uav.aircraft.battery_wh
            flown_m = math.dist((last.x_m or 0.0, last.y_m or 0.0), now.position)
            drawn = max(0.0, (last.charge or 0.0) * battery_wh - now.charge_wh), now.charge_wh / battery_wh
            row = Event(
                now_s, Kind.WAYPOINT, "", "", None, flown_m, uav.id, last.sortie, "", x_m, y_m, *drawn
            )
            yield row._replace(z_m=now.z_m)


def _keep_its_time(uav: UavState, segment: list[Any], later: list[Piece]) -> None:
    """A UAV in mid-leg will start again from rest, so it is put ahead by the time that this takes."""
    time_s, _, end, z_m, _ = TypeAdapter(tuple[float, float, Point, float, float]).validate_python(segment)
    pieces = [Piece(end, z_m, time_s, 0.0), *(each._replace(z_m=each.z_m + uav.level_m) for each in later)]
    left_s = later[-1].time_s  # it takes as long to speed up as to brake
    for piece in pieces:
        if left_s > 0 and piece.time_s:
            flown = piece if left_s >= piece.time_s else piece.first_part(uav, left_s / piece.time_s)
            uav.position, uav.z_m, *_ = flown
        left_s -= piece.time_s


def _with_reason(row: Event) -> Event:
    """Its log had only the words."""
    if row.kind is Kind.WIND:
        speed_m_s, _, _, from_deg, _ = row.detail.split()  # as in "8 m/s from 290 degrees"
        return row._replace(detail=Reason.WIND.told(wind=Wind(float(speed_m_s), float(from_deg))))
    return row._replace(detail=_STILL_READ[row.detail].told()) if row.detail in _STILL_READ else row


def _sums_of(world: World) -> list[float]:
    """Of all that the log so far and the moves under way depend on."""
    aps, devices, radio, backhaul = world.aps, world.devices, world.radio, world.backhaul
    names = zlib.crc32(json.dumps([aps.ids, devices.ids, world.depots.ids]).encode())
    places = [*aps.xy_m.T, *devices.xy_m.T, *world.depots.xy_m.T]
    network = [
        *(aps.capacity, aps.functional, aps.destroyed, devices.demand, devices.weight),
        *([backhaul.gateway, *backhaul.links.T] if backhaul else [()] * 3),
        *([radio.survey.ap, radio.survey.device] if radio.survey else [()] * 2),
        np.nan_to_num(aps.range_m, posinf=0.0),
        [*radio.shadows, *aps.height_m] if radio.shadows else (),
        [radio.roaming],
    ]
    flights = [
        aps.service_s,
        [*world.separation, world.late_s] if world.separation else (),
        [world.terrain.clearance_m] if world.terrain else (),
        [world.no_fly.clearance_m, *(each.length for each in world.no_fly.polygons)] if world.no_fly else (),
    ]
    columns = (np.abs(np.array(column, float)) for column in (*places, *network, *flights))
    sums = (column @ (1 + np.arange(len(column)) % 7) for column in columns)
    return [names % 1000, names // 1000 % 1000, *map(float, sums)]


def _figures_of(aircraft: Aircraft) -> list[float]:
    figures = attrgetter("battery_wh", "speed_m_s", "altitude_m", "cruise_power_w", "hover_power_w")
    return [round(each, 3) for each in (*figures(aircraft), aircraft.takeoff_s, aircraft.landing_s)]
