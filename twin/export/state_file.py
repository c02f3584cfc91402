"""A state as a file: first what a person would type, and then what it takes to go on exactly."""

import json
import math
from typing import Any

import numpy as np

from twin.inputs.state.keys import STATE_VERSION
from twin.inputs.state.saved import CHECKSUM, checksum, saved_part
from twin.model.log import Kind
from twin.model.state import FlightPhase, MissionState, UavState
from twin.model.world import Uav, World


def state_text(world: World, state: MissionState) -> str:
    history = state.history
    assert history
    aps, stocks = world.aps, zip(world.depots.ids, state.depots, strict=True)
    document = {
        "version": STATE_VERSION,
        "time_s": state.time_s,
        "restored": {
            row.ap: row.time_s
            for row in history.events
            if row.kind is Kind.AP_ON and not aps.functional[aps.index[row.ap]]
        },
        "dead": [aps.ids[ap] for ap in np.flatnonzero(state.ap_dead & ~aps.destroyed)],
        "uavs": [_uav(world, state, uav, now) for uav, now in zip(world.uavs, state.uavs, strict=True)],
        "depots": [
            {"id": name, "spare_batteries": max(0, int(depot.charged))}
            for name, depot in stocks
            if depot.charged < math.inf
        ],
        "wind": {"speed_m_s": state.wind.speed_m_s, "from_deg": state.wind.from_deg},
        "plan": history.plan and history.plan.to_json(),
    }
    saved = saved_part(world, state)
    saved = {CHECKSUM: checksum(document | {"saved": saved})} | saved
    # The saved part has a line for each key, as nobody reads it.
    lines = ",\n".join(
        f"    {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in saved.items()
    )
    return json.dumps(document, indent=2, allow_nan=False)[:-2] + f',\n  "saved": {{\n{lines}\n  }}\n}}\n'


def _uav(world: World, state: MissionState, uav: Uav, now: UavState) -> dict[str, Any]:
    keys: dict[str, Any] = {"id": uav.id}
    if now.airborne or now.lost:
        xy_m = np.array(now.position)
        east, north = (world.frame.to_lon_lat(xy_m)[0] if world.frame else xy_m / world.unit_m).tolist()
        keys |= {"lat": round(north, 8), "lon": round(east, 8)} if world.frame else {"x": east, "y": north}
    if now.lost:
        return keys | {"lost": True}
    keys |= {
        "depot": world.depots.ids[now.depot],
        "charge": round(now.charge_wh / uav.aircraft.battery_wh, 9),
    }
    if now.phase is FlightPhase.SERVICING and not (state.ap_on | state.ap_dead)[now.servicing]:
        keys |= {"servicing": world.aps.ids[now.servicing], "since_s": now.phase_start_s}
    if now.airborne and (now.raised_m or now.altitude_m is not None):
        keys["altitude_m"] = now.raised_m + (
            uav.aircraft.altitude_m if now.altitude_m is None else now.altitude_m
        )
    stops = [world.aps.ids[ap] for ap in now.next_stops if state.ap_down[ap]]
    return keys | ({"next": stops} if stops else {})
