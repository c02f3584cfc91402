"""Which export files a run has, and their text."""

import logging
from collections.abc import Mapping

from planning.support.text import listed
from twin.export.flights import flights_by_sortie
from twin.export.geojson import geojson_text
from twin.export.mavlink import fences_of, mission_of, plan_text, waypoints_text
from twin.export.names import safe_names
from twin.model.world import World
from twin.sim.log import Kind
from twin.study.outcome import Outcome

logger = logging.getLogger(__name__)

_STAND_IN_ALTITUDE_M = 60.0  # the scenario's default


def export_texts(world: World, outcomes: Mapping[str, Outcome]) -> dict[str, str]:
    """`outcomes` are by folder, and the texts by path. A scenario in x and y has none."""
    if not (frame := world.frame):
        return {}
    fences = fences_of(world.no_fly.polygons, frame) if world.no_fly else []
    aircraft = {uav.id: uav.aircraft for uav in world.uavs}
    names = dict(zip(aircraft, safe_names(list(aircraft)), strict=True))
    texts = {}
    for folder, outcome in outcomes.items():
        sorties = flights_by_sortie(outcome.events)
        texts[f"{folder}/mission.geojson"] = geojson_text(sorties, frame, has_zones=bool(fences))
        for (uav, number), flights in sorties.items():
            speed_m_s, altitude_m = aircraft[uav].speed_m_s, aircraft[uav].altitude_m or _STAND_IN_ALTITUDE_M
            for part, flight in enumerate(flights, 1):
                if flight[-1].kind is Kind.LAND:  # never hand a pilot a mission with no way home
                    mission = mission_of(flight, frame, speed_m_s, altitude_m)
                    stem = f"{folder}/{names[uav]}-sortie-{number}" + f"-flight-{part}" * (len(flights) > 1)
                    texts[f"{stem}.plan"] = plan_text(mission, fences, world.autopilot)
                    texts[f"{stem}.waypoints"] = waypoints_text(mission)
    if low := [uav for uav in aircraft if not aircraft[uav].altitude_m]:
        logger.warning(
            "An altitude of 0 cannot be flown, so the mission files of %s use %g m. "
            "Set `altitude_m`, so that the climb is planned for.",
            listed(low, 3),
            _STAND_IN_ALTITUDE_M,
        )
    return texts
