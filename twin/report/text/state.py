"""What `twin.check` says of a state."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.model.observation import FlightPhase
from twin.model.plan import stops_of
from twin.model.state import MissionState
from twin.model.world import World
from twin.report.wording import counted, distance, duration, listed, percent, printable, wind_words


def state_json(world: World, state: MissionState) -> dict[str, Any]:
    aps, weight = world.aps, world.devices.weight
    return {
        "time_s": state.time_s,
        "restored": [aps.ids[ap] for ap in np.flatnonzero(state.ap_on & ~aps.functional)],
        "dead": [aps.ids[ap] for ap in np.flatnonzero(state.ap_dead & ~aps.destroyed)],
        "online_share": float(weight[state.online].sum() / weight.sum()) if weight.any() else 1.0,
        "uavs": [
            {"id": uav.id, "phase": now.phase, "charge": now.charge_wh / uav.aircraft.battery_wh}
            | {"x_m": now.position[0], "y_m": now.position[1], "depot": world.depots.ids[now.depot]}
            | {"next": [aps.ids[ap] for ap in now.next_stops]}
            for uav, now in zip(world.uavs, state.uavs, strict=True)
        ],
        "has_plan": state.plan is not None,
    }


def state_lines(world: World, state: MissionState) -> Iterator[str]:
    told = state_json(world, state)
    yield (
        f"State at {duration(state.time_s)}: {counted(len(told['restored']), 'AP')} restored, "
        f"{len(told['dead']):,} dead, {percent(told['online_share'])} online. Wind: {wind_words(state.wind)}"
    )
    for uav, now in zip(told["uavs"], state.uavs, strict=True):
        where = f"at {uav['depot']}"
        if now.phase is FlightPhase.SERVICING:
            where = f"servicing {world.aps.ids[now.servicing]}"
        elif now.airborne:
            away_m = np.hypot(*(world.depots.xy_m[now.depot] - now.position))
            where = f"in the air, {distance(away_m)} from {uav['depot']}"
        words = "lost" if now.lost else f"{where}, with {percent(uav['charge'], 0)}"
        yield printable(f"  {uav['id']}: {words}" + (f"; next: {listed(uav['next'])}" if uav["next"] else ""))
    yield "Current plan: " + (counted(len(stops_of(state.plan.sorties)), "stop") if state.plan else "none")
    yield from (f"Warning: {printable(text)}" for text in state.warnings)
