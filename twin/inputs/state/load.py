"""Read a state file, saved or typed, and tell of what is true in it but bad."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planning.support.errors import InputError, kept_warnings, warn
from planning.support.files import read_text
from twin.inputs import limits
from twin.inputs.document import parse_document
from twin.inputs.plan_file import checked_plan, read_plan_file
from twin.inputs.state.keys import STATE_VERSION, StateFile
from twin.inputs.state.saved import CHECKSUM, NotAsSavedError, checksum, replayed_state
from twin.inputs.state.typed import TypedState
from twin.inputs.state.version_1 import migrated_state
from twin.inputs.text import some
from twin.inputs.validation import Source
from twin.model.plan import CURRENT, Plan
from twin.model.scenario import Scenario
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.battery import available_wh, is_enough, way_home
from twin.physics.flight import FlightModel
from twin.physics.timetable import committed, departures

logger = logging.getLogger(__name__)

_EXAMPLE = (
    "A state looks like {time_s: 300, restored: [a], uavs: [{id: uav-1, x: 300, y: 180, charge: 80%}]}."
)
_WHERE_FROM = f"Give a PLAN/state.json that --until wrote, or type one. {_EXAMPLE}"


def load_state(given: Path | Mapping[str, Any], world: Scenario) -> MissionState:
    """From a file, or from its keys."""
    with kept_warnings() as warnings:
        if isinstance(given, Mapping):
            source, raw, folder = Source("state"), dict(given), Path()
        elif given.is_dir():
            raise InputError(f"{given}: is a folder, not a state. {_WHERE_FROM}")
        else:
            source, folder = Source(str(given), read_text(given, limits.DOCUMENT_MB)), given.parent
            raw = parse_document(source.text, given)
        state, doubts = _state(raw, world, source, folder)
        for doubt in (*doubts, *(f"{source.name}: {trouble}." for trouble in _troubles(world, state))):
            warn(logger, doubt)
    plan_file = folder / raw["plan"].strip() if isinstance(raw.get("plan"), str) else None
    return replace(state, warnings=tuple(warnings), plan_file=plan_file)


def _state(raw: Any, world: Scenario, source: Source, folder: Path) -> tuple[MissionState, list[str]]:
    """The state, and a warning for each thing that had to be assumed."""
    source.require_keys(raw, _EXAMPLE)
    for key, kind in (("plans", "result"), ("sorties", "plan"), ("aps", "scenario")):
        if key in raw and "time_s" not in raw:
            raise source.error((), f"is a {kind}, not a state. {_WHERE_FROM}")
    is_version_1 = str(raw.get("version")) in ("1", "1.0")
    spec = source.validated(StateFile, raw, 1 if is_version_1 else STATE_VERSION).respelled(world)
    typed, plan = TypedState(spec, world, source), _plan(spec, world, source, folder)
    if not spec.saved:
        return typed.state(plan), typed.assumptions
    try:
        if str(spec.saved.get(CHECKSUM)).removesuffix(".0") != str(checksum(raw)):
            raise NotAsSavedError("was edited after it was saved")
        if is_version_1:
            return migrated_state(raw, world, typed, plan), []
        return replayed_state(spec, world, lambda keys: _state(keys, world, source, folder)[0]), []
    except NotAsSavedError as why:
        state = typed.state(plan)
        read_as_typed = (
            f"{source.name}: {why}, so it is read as if typed. Distance and energy count from now on, "
            "a climb, descent or swap under way begins anew, and batteries on chargers do not count."
        )
        return state, [read_as_typed, *typed.assumptions]


def _plan(spec: StateFile, world: World, source: Source, folder: Path) -> Plan | None:
    if spec.plan is None:
        return None
    if isinstance(spec.plan, str):
        if not (folder / spec.plan).is_file():
            raise source.error(
                ["plan"], f"{folder / spec.plan} is no file. Give its path from this file's folder."
            )
        plan, source = read_plan_file(folder / spec.plan)
    else:
        plan, source = spec.plan.as_plan(""), replace(source, within=("plan",))
    return replace(checked_plan(plan, world, source), name=CURRENT)


def _troubles(world: World, state: MissionState) -> Iterator[str]:
    for uav, now in zip(world.uavs, state.uavs, strict=True):
        if not now.in_level_flight:
            continue
        aircraft = uav.aircraft
        model = FlightModel(world, aircraft, state.wind, state.service_s).at_altitude(now.altitude_m)
        home_wh = way_home(model, now, now.depot).energy_wh
        if model.airspace and model.airspace.forbids(np.array(now.position))[0]:
            yield f"{uav.id} is inside a no-fly zone or its clearance, and leaves it by the shortest way"
        if home_wh == math.inf:
            yield f"{uav.id} has no way to any depot, for the wind or the zones, and waits in the air"
        elif not is_enough(now.charge_wh, home_wh + aircraft.landing_wh):
            yield (
                f"{uav.id} is too far from any depot, and its battery will be empty on the way. "
                "Have it land where it can, and mark it `lost`"
            )
        elif not is_enough(now.charge_wh, aircraft.reserve_wh):
            yield f"{uav.id} is below its reserve, and makes for the depot that takes the least energy"
        elif not is_enough(available_wh(model, now), home_wh):
            yield f"{uav.id} will be below its reserve before it reaches any depot"
    for departure in departures(world, state) if any(uav.next_stops for uav in state.uavs) else ():
        if dropped := committed(departure).dropped:
            yield f"{departure.id} cannot serve {some(dropped)} on any battery, though it is its `next`"
