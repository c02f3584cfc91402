"""The part of a state file that `--until` adds, so that the mission goes on exactly. Nobody types it."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from operator import attrgetter
from typing import Any

import numpy as np
from pydantic import BaseModel

from twin.inputs.plan_file import PlanFile
from twin.inputs.state.typed import TypedState
from twin.model.aircraft import Aircraft
from twin.model.history import History, UnderWay
from twin.model.log import Event, Kind
from twin.model.plan import Plan
from twin.model.state import NO_AP, DepotState, MissionState, UavState
from twin.model.wind import Wind
from twin.model.world import World

CHECKSUM = "checksum"


class SavedPart(BaseModel):
    """APs, devices and depots go by their numbers in the scenario, and UAVs by their places in `uavs`."""

    scenario: list[float]  # sums that tell whether the scenario is still the same
    uavs: dict[str, UavState]
    aircraft: list[list[float]]  # the main figures of each, for the same purpose
    depots: list[DepotState]
    longer_services_s: dict[int, float]
    free_capacity: list[float]
    roaming_on: dict[int, int]
    ever_assigned: bool
    planner: str | None
    first_plan: PlanFile | None
    typed_at_s: float
    under_way: UnderWay | None
    log: list[Event]


def saved_part(world: World, state: MissionState) -> dict[str, Any]:
    history = state.history
    assert history
    longer = np.flatnonzero(state.service_s != world.aps.service_s)
    roaming = np.flatnonzero(state.roaming_on != NO_AP)
    return _plain(
        {
            "scenario": _sums_of(world),
            "uavs": {uav.id: now for uav, now in zip(world.uavs, state.uavs, strict=True)},
            "aircraft": [_figures_of(uav.aircraft) for uav in world.uavs],
            "depots": state.depots,
            "longer_services_s": dict(zip(longer.tolist(), state.service_s[longer].tolist(), strict=True)),
            "free_capacity": state.free_capacity.tolist(),
            "roaming_on": dict(zip(roaming.tolist(), state.roaming_on[roaming].tolist(), strict=True)),
            "ever_assigned": state.ever_assigned,
            "planner": history.planner,
            "first_plan": history.first_plan and history.first_plan.to_json(),
            "typed_at_s": history.typed_at_s,
            "under_way": history.under_way,
            "log": [row[:6] if row.kind in (Kind.CONNECT, Kind.HANDOVER) else row for row in history.events],
        }
    )


def _plain(value: Any) -> Any:
    """JSON has no infinity, so that is written as text."""
    if isinstance(value, UavState | Wind):
        return _plain(asdict(value))
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value) if value in (np.inf, -np.inf) else value


def checksum(document: Mapping[str, Any]) -> int:
    """Of all but the checksum itself. It stays the same when an editor only lays the file out anew."""

    def normal(value: Any) -> Any:
        if isinstance(value, dict):
            return sorted([str(key), normal(each)] for key, each in value.items() if key != CHECKSUM)
        if isinstance(value, list):
            return [normal(each) for each in value]
        try:
            return repr(float(str(value)) + 0.0)
        except ValueError:
            return str(value).lower()

    return zlib.crc32(json.dumps(normal(document)).encode())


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
        world.separation or (),
        [world.terrain.clearance_m] if world.terrain else (),
        [world.no_fly.clearance_m, *(each.length for each in world.no_fly.polygons)] if world.no_fly else (),
    ]
    columns = (np.abs(np.array(column, float)) for column in (*places, *network, *flights))
    sums = (column @ (1 + np.arange(len(column)) % 7) for column in columns)
    return [names % 1000, names // 1000 % 1000, *map(float, sums)]


def _figures_of(aircraft: Aircraft) -> list[float]:
    figures = attrgetter("battery_wh", "speed_m_s", "altitude_m", "cruise_power_w", "hover_power_w")
    return [round(each, 3) for each in (*figures(aircraft), aircraft.takeoff_s, aircraft.landing_s)]


def fits(saved: SavedPart, world: World) -> bool:
    """Whether the state was saved for this scenario, to which UAVs may have been added since."""
    fleet = {uav.id: _figures_of(uav.aircraft) for uav in world.uavs}
    same_uavs = saved.aircraft == [fleet.get(name) for name in saved.uavs]
    return same_uavs and np.allclose(saved.scenario, _sums_of(world), 1e-9, 1e-3)


def saved_state(saved: SavedPart, typed: TypedState, plan: Plan | None) -> MissionState:
    world, start = typed.world, MissionState.at_start(typed.world)
    numbers = [[uav.id for uav in world.uavs].index(name) for name in saved.uavs]

    def renumbered(by_uav: dict[int, Any]) -> dict[int, Any]:
        return {numbers[old]: each for old, each in by_uav.items()}

    service_s, online, roaming_on = start.service_s.copy(), start.online.copy(), start.roaming_on.copy()
    service_s[list(saved.longer_services_s)] = list(saved.longer_services_s.values())
    roaming_on[list(saved.roaming_on)] = list(saved.roaming_on.values())
    online[[world.devices.index[row.device] for row in saved.log if row.kind is Kind.CONNECT]] = True
    if under_way := saved.under_way:
        under_way = under_way._replace(
            moves=renumbered(under_way.moves),
            bookings=None if under_way.bookings is None else renumbered(under_way.bookings),
            usual_levels_m=renumbered(under_way.usual_levels_m),
        )
    first_plan = saved.first_plan.as_plan("") if saved.first_plan else None
    return MissionState(
        time_s=typed.spec.time_s,
        wind=typed.wind,
        uavs=tuple(saved.uavs.get(uav.id, new) for uav, new in zip(world.uavs, start.uavs, strict=True)),
        depots=tuple(each._replace(queue=tuple(numbers[old] for old in each.queue)) for each in saved.depots),
        ap_on=np.isfinite(typed.on_s),
        ap_dead=typed.dead,
        service_s=service_s,
        free_capacity=np.array(saved.free_capacity),
        online=online,
        roaming_on=roaming_on,
        ever_assigned=saved.ever_assigned,
        history=History(tuple(saved.log), plan, first_plan, saved.planner, saved.typed_at_s, under_way),
    )
