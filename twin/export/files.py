"""Which export files a plan has, and their contents."""

from collections.abc import Sequence
from itertools import groupby

from twin.export.geojson import geojson_text
from twin.export.mavlink import items_of, plan_text, waypoints_text
from twin.export.names import safe_names
from twin.export.parameters import SUFFIXES, Parameter, parameters_of, parameters_text
from twin.export.wpml import kmz_bytes
from twin.missions.flights import flights_of
from twin.missions.mission import Mission, missions_of
from twin.model.log import Event
from twin.model.world import World


class Exports:
    """The export files of one plan. A scenario in x and y has none."""

    def __init__(self, world: World, events: Sequence[Event], from_s: float = 0.0) -> None:
        self.contents: dict[str, bytes] = {}  # by the file's name
        self.of_flight: dict[str, list[str]] = {}  # the names of its files, by the flight's name
        self.parameters: dict[str, list[Parameter]] = {}  # by the file's name
        if not world.frame:
            return
        flights = flights_of(world, events, from_s)
        self.contents["mission.geojson"] = geojson_text(flights, world.frame, bool(world.no_fly)).encode()
        ids = [uav.id for uav in world.uavs]
        names = dict(zip(ids, safe_names(ids), strict=True))
        for uav, missions in groupby(
            missions_of(world, events, from_s), lambda mission: mission.flight.uav.id
        ):
            self._add_uav(world, names[uav], list(missions))

    def _add_uav(self, world: World, name: str, missions: list[Mission]) -> None:
        for mission in missions:
            flight = mission.flight
            stem = f"{name}-sortie-{flight.sortie}" + f"-flight-{flight.part}" * bool(flight.part)
            files = {stem + suffix: content for suffix, content in _mission_files(world, mission).items()}
            self.contents |= files
            self.of_flight[flight.name] = list(files)
        if suffix := SUFFIXES.get(world.autopilot):
            parameters = self.parameters[name + suffix] = parameters_of(missions, world.autopilot)
            self.contents[name + suffix] = parameters_text(parameters, world.autopilot).encode()


def _mission_files(world: World, mission: Mission) -> dict[str, bytes]:
    assert world.frame
    if world.autopilot == "dji":
        return {".kmz": kmz_bytes(mission, world.frame)}
    items = items_of(mission, world.frame)
    return {
        ".plan": plan_text(mission, items, world.autopilot).encode(),
        ".waypoints": waypoints_text(items).encode(),
    }
