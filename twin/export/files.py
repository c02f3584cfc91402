"""Which export files a run has, and their text."""

from collections.abc import Mapping

from twin.export.flights import flights_by_sortie
from twin.export.geojson import geojson_text
from twin.export.mavlink import fences_of, mission_of, plan_text, waypoints_text
from twin.export.names import safe_names
from twin.model.world import World
from twin.physics.zones import avoided_at, flight_heights_m, highest_flight_m
from twin.sim.log import Kind
from twin.study.outcome import Outcome


def export_texts(world: World, outcomes: Mapping[str, Outcome]) -> dict[str, str]:
    """`outcomes` are by folder, and the texts by path. A scenario in x and y has none."""
    if not (frame := world.frame):
        return {}
    aircraft = {uav.id: uav.aircraft for uav in world.uavs}
    fences = {
        height_m: fences_of(avoided.polygons, frame) if (avoided := avoided_at(world, height_m)) else []
        for height_m in flight_heights_m(world)
    }
    names = dict(zip(aircraft, safe_names(list(aircraft)), strict=True))
    texts = {}
    for folder, outcome in outcomes.items():
        sorties = flights_by_sortie(outcome.events)
        texts[f"{folder}/mission.geojson"] = geojson_text(sorties, frame, has_zones=bool(world.no_fly))
        for (uav, number), flights in sorties.items():
            speed_m_s, altitude_m = aircraft[uav].speed_m_s, highest_flight_m(world, aircraft[uav])
            for part, flight in enumerate(flights, 1):
                if flight[-1].kind is Kind.LAND:  # never hand a pilot a mission with no way home
                    mission = mission_of(flight, frame, speed_m_s, altitude_m)
                    stem = f"{folder}/{names[uav]}-sortie-{number}" + f"-flight-{part}" * (len(flights) > 1)
                    texts[f"{stem}.plan"] = plan_text(mission, fences[altitude_m], world.autopilot)
                    texts[f"{stem}.waypoints"] = waypoints_text(mission)
    return texts
