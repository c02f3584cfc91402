"""Which export files a plan has, their names and their contents."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

from twin.export.geojson import geojson_text
from twin.export.mavlink import fence_text, items_of, plan_text, waypoints_text
from twin.export.steps import steps_of
from twin.export.wpml import kmz_bytes
from twin.missions.flights import flights_of
from twin.missions.mission import Mission, missions_of
from twin.missions.parameters import Parameter, parameter_files, parameters_text
from twin.missions.revision import revision_of
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline

_LONGEST_NAME = 48  # characters; at four bytes each, still within every file system's 255
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_JOINERS = "\u200c\u200d"  # unseen, but part of the spelling in Persian, Sinhala and other scripts
_NORMALISED = re.compile("[^\u0e33\u0eb3\u0edc\u0edd]+")  # NFKC would split these Thai and Lao letters


class Exports:
    """The export files of one plan. A scenario in x and y has none."""

    def __init__(self, world: Scenario, timeline: Timeline, from_s: float = 0.0) -> None:
        self.contents: dict[str, bytes] = {}  # by the file's name
        self.of_flight: dict[str, list[str]] = {}  # the names of its files, by the flight's name
        self.parameters: dict[str, list[Parameter]] = {}  # by the file's name
        self.steps: dict[str, list[str]] = {}  # what its pilot must do and know, by the UAV's id
        self.revision = revision_of(world, timeline, from_s)  # every file carries it
        if not world.frame:
            return
        flights = flights_of(world, timeline, from_s)
        self.contents["mission.geojson"] = geojson_text(
            flights, world.frame, bool(world.no_fly), self.revision
        ).encode()
        ids = [uav.id for uav in world.uavs]
        names = dict(zip(ids, safe_names(ids), strict=True))
        for uav, missions in groupby(
            missions_of(world, timeline, from_s), lambda mission: mission.flight.uav.id
        ):
            self._add_uav(world, names[uav], list(missions))

    def _add_uav(self, world: Scenario, name: str, missions: list[Mission]) -> None:
        for mission in missions:
            flight = mission.flight
            stem = f"{name}-sortie-{flight.sortie}" + (f"-flight-{flight.part}" if flight.part else "")
            files = {
                stem + suffix: content
                for suffix, content in _mission_files(world, mission, self.revision).items()
            }
            self.contents |= files
            self.of_flight[flight.name] = list(files)
        tables = {name + ending: table for ending, table in parameter_files(missions).items()}
        self.parameters |= tables
        for file, table in tables.items():
            self.contents[file] = parameters_text(table, missions[0].autopilot, self.revision).encode()
        self.steps[missions[0].flight.uav.id] = steps_of(missions, list(tables))


def _mission_files(world: Scenario, mission: Mission, revision: str) -> dict[str, bytes]:
    assert world.frame
    if mission.autopilot == "dji":
        return {".kmz": kmz_bytes(mission, world.frame, revision)}
    items = items_of(mission, world.frame)
    texts = {".plan": plan_text(mission, items, revision), ".waypoints": waypoints_text(items, revision)}
    if mission.autopilot == "ardupilot" and mission.has_fences:
        texts["-fence.txt"] = fence_text(mission.fences, revision)
    return {ending: text.encode() for ending, text in texts.items()}


def safe_names(given: Sequence[str]) -> list[str]:
    """Users' names made fit for any file system, and distinct also where it ignores case."""
    names = [_safe(name) for name in given]
    # Names that needed no change choose first, so that `paper` keeps its folder beside `Paper` or `../paper`.
    order = sorted(range(len(names)), key=lambda i: (names[i] != given[i], names[i] != names[i].lower()))
    taken: set[str] = set()
    for index in order:
        stem, copy = names[index], 1
        while (folded := _folded(names[index])) in taken:
            copy += 1
            names[index] = f"{stem}-{copy}"
        taken.add(folded)
    return names


def _safe(name: str) -> str:
    """Keeps the words of any script. With no dot left, a name cannot climb out of the folder."""
    letters = [" "]  # each with its marks, such as the vowel signs of Hindi and Thai
    for char in _NORMALISED.sub(lambda run: unicodedata.normalize("NFKC", run[0]), name):
        if letters[-1][0].isalnum() and (unicodedata.category(char).startswith("M") or char in _JOINERS):
            letters[-1] += char
        else:
            letters.append(char if char.isalnum() or char in "_-" else " ")
    whole = "_".join("".join(letters).split()).lstrip("-")
    end = _LONGEST_NAME
    while end < len(whole) and unicodedata.category(whole[end]).startswith("M"):
        end -= 1  # so that no letter is parted from its marks
    safe = whole[:end] or "plan"
    return f"{safe}_" if _WINDOWS_DEVICE.fullmatch(safe) else safe


def _folded(name: str) -> str:
    """What is left of a name on a file system that ignores all that it can."""
    return unicodedata.normalize("NFD", re.sub(f"[{_JOINERS}]", "", name).upper().casefold())
