"""From a scenario file to the world that it describes."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from planning.support.errors import InputError, kept_warnings
from planning.support.files import read_text
from twin.inputs import limits
from twin.inputs.document import KeyPath, Locate, parse_document
from twin.inputs.fleet import build_fleet, check_autopilot, warn_of_altitudes, with_chosen_autopilot
from twin.inputs.items import FAR_FROM, GEOGRAPHIC
from twin.inputs.listing import Listing, Scope, Skipped
from twin.inputs.network import with_network
from twin.inputs.overrides import Override, read_overrides
from twin.inputs.places import ON_THE_MAP, read_places
from twin.inputs.priority import with_priorities
from twin.inputs.schema import VERSION, ScenarioFile, ScriptedEvent
from twin.inputs.terrain import load_terrain
from twin.inputs.text import quoted
from twin.inputs.validation import Source
from twin.inputs.zones.build import with_zones
from twin.inputs.zones.listed import ZoneAccount
from twin.model.geo import LocalFrame
from twin.model.scenario import Fault, Scenario, Uncertainty
from twin.model.world import Aps, Depots, Devices, RadioSettings, Separation, Supplies, World

_EXAMPLE = "`python -m twin.generate` writes a scenario to start from."


@dataclass(frozen=True, eq=False)
class ScenarioAsRead:
    world: Scenario
    planners: tuple[str, ...]
    plan_files: tuple[Path, ...]
    listings: Mapping[str, Listing]  # aps, devices, depots and any priority.far_from, as they were read
    zones: tuple[ZoneAccount, ...]  # every no-fly zone that was read
    path: Path | None  # None where it came from no file
    source: Source  # `raise source.error(["planners", 1], message)` names the line or the flag

    @property
    def skipped(self) -> tuple[Skipped, ...]:
        """The rows of tables that had no position."""
        return tuple(row for listing in self.listings.values() for row in listing.skipped)


def load_scenario(
    path: str | Path,
    overrides: Sequence[str] | Mapping[str, Any] = (),
    seed: int | None = None,
    *,
    for_planning: bool = True,
) -> ScenarioAsRead:
    """Reads a scenario file. `overrides` are KEY=VALUE as in --set; `seed` replaces the file's.

    Unless it is `for_planning`, lists past the planning limits are read with a warning.
    """
    path = Path(path)
    with kept_warnings() as warnings:
        text = read_text(path, limits.DOCUMENT_MB)
        changes = read_overrides(overrides)
        if seed is not None:
            changes.append(Override(f"--seed {seed}", ("seed",), seed))
        source = Source(str(path), text, changes)
        scenario = _scenario(parse_document(text, path), path.parent, source, path, for_planning)
    return _with_warnings(scenario, warnings)


def scenario_from(
    mapping: Mapping[str, Any],
    folder: str | Path = Path(),
    name: str = "scenario",
    changes: Mapping[str, Any] | None = None,
) -> ScenarioAsRead:
    """A scenario from the keys of a file. Its paths are relative to `folder`; errors call it `name`."""
    source = Source(name, overrides=read_overrides(changes or {}))
    raw = dict(mapping) if isinstance(mapping, Mapping) else mapping
    with kept_warnings() as warnings:
        scenario = _scenario(raw, Path(folder), source, None, for_planning=True)
    return _with_warnings(scenario, warnings)


def _with_warnings(scenario: ScenarioAsRead, warnings: list[str]) -> ScenarioAsRead:
    return replace(scenario, world=replace(scenario.world, warnings=tuple(dict.fromkeys(warnings))))


def _scenario(
    raw: Any, folder: Path, source: Source, path: Path | None, for_planning: bool
) -> ScenarioAsRead:
    source.require_keys(raw, _EXAMPLE)
    for change in source.overrides:
        raw = change.applied_to(raw)
    spec = with_chosen_autopilot(source.validated(ScenarioFile, raw, VERSION), source)
    if not spec.planners and not spec.plans:
        raise source.error(["planners"], "is empty. Name a planner, or remove the key.")
    locate = partial(_beside, folder, source)
    scope = Scope(source, spec.area, spec.crs, spec.unit_m, for_planning)
    listings = read_places(spec, scope, locate)
    world = _world(spec, spec.name or (path.stem if path else source.name), listings, locate, source)
    if spec.terrain:
        tiles = list(dict.fromkeys(locate(file, ["terrain"]) for file in spec.terrain.file))
        for tile in tiles:
            if not (os.path.isfile(tile) or os.path.isdir(tile)):  # noqa: PTH112, PTH113  (Path raises on long names)
                raise source.error(["terrain"], f"{tile} is no file or folder. Check the path.")
        on_the_map = {kind: listings[kind] for kind in ON_THE_MAP}
        world = replace(world, terrain=load_terrain(spec.terrain, tiles, world, on_the_map, spec.crs))
    world = with_network(world, spec, listings, source, locate)
    files = {at: locate(zone.file, ["no_fly", at]) for at, zone in enumerate(spec.no_fly) if zone.file}
    world, zones = with_zones(spec, files, world, listings["depots"], source)
    world = with_priorities(world, spec.priority, listings.get(FAR_FROM), source)
    world = Scenario(
        **{field.name: getattr(world, field.name) for field in fields(World)},
        faults=_faults(spec.events, world, source),
        uncertainty=Uncertainty(**spec.uncertainty.model_dump()),
        replan=spec.replan is not False,
        replan_with=spec.replan_with,
        autopilot=spec.export.autopilot,
    )
    check_autopilot(world, spec.fleet, source)
    warn_of_altitudes(world, source)
    return ScenarioAsRead(
        world=world,
        planners=tuple(dict.fromkeys(spec.planners)),
        plan_files=tuple(locate(file, ["plans", i]) for i, file in enumerate(spec.plans)),
        listings=listings,
        zones=zones,
        path=path,
        source=source,
    )


def _faults(events: Sequence[ScriptedEvent], world: World, source: Source) -> tuple[Fault, ...]:
    """The scripted events, with their names looked up."""
    uavs, faults = {uav.id: index for index, uav in enumerate(world.uavs)}, []
    for at, event in enumerate(events):
        lost = dead = None
        if event.uav_lost:
            lost = source.look_up(event.uav_lost, uavs, "UAV", ["events", at, "uav_lost"])
        if event.ap_dead:
            dead = source.look_up(event.ap_dead, world.aps.index, "AP", ["events", at, "ap_dead"])
        faults.append(Fault(event.at_s, lost, dead, event.wind.as_wind() if event.wind else None))
    return tuple(faults)


def _beside(folder: Path, source: Source, file: str, keys: KeyPath) -> Path:
    if "\0" in file:
        raise source.error(keys, f"{quoted(file)} is not a file's name. Check the path.")
    if re.match(r"[A-Za-z][\w+]+://", file):
        raise source.error(
            keys, f"{quoted(file)} is a URL, and only local files are read. Download it first."
        )
    path = folder / file
    # A scenario written on Windows may part its folders with backslashes. Path.exists raises on long names.
    return path if os.path.exists(path) else folder / file.replace("\\", "/")  # noqa: PTH110


def _world(
    spec: ScenarioFile, name: str, listings: Mapping[str, Listing], locate: Locate, source: Source
) -> World:
    frame, xy_m = _on_the_map({kind: listings[kind] for kind in ON_THE_MAP}, spec.unit_m)

    def numbers(kind: str, *keys: str) -> dict[str, Any]:
        columns = {key: np.array(listings[kind].values[key], dtype=float) for key in keys}
        return {"ids": listings[kind].ids, "xy_m": xy_m[kind], **columns}

    states = np.array(listings["aps"].values["state"], dtype=str)
    supplies = tuple(map(Supplies, *(listings["depots"].values[key] for key in Supplies._fields)))
    depots = Depots(**numbers("depots", "swap_s"), supplies=supplies)
    uavs = build_fleet(spec.fleet, depots, source, locate)
    devices = numbers("devices", "demand", "weight")
    are_people = (
        listings["devices"].counts_people if spec.weights_are_people is None else spec.weights_are_people
    )
    own_range_m = np.array(listings["aps"].values["range_m"], dtype=float)
    usual_range_m = np.inf if spec.radio.range_m is None else spec.radio.range_m
    return World(
        name=name,
        seed=spec.seed,
        unit_m=spec.unit_m,
        aps=Aps(
            **numbers("aps", "capacity", "reactivation_wh", "service_s", "height_m"),
            range_m=np.where(np.isnan(own_range_m), usual_range_m, own_range_m),
            functional=states == "functional",
            destroyed=states == "destroyed",
        ),
        devices=Devices(**devices, people=devices["weight"] if are_people else None),
        depots=depots,
        uavs=uavs,
        radio=RadioSettings(),
        frame=frame,
        crs=spec.crs if frame else None,
        separation=Separation(apart.horizontal_m, apart.vertical_m) if (apart := spec.separation) else None,
        late_s=apart.time_s if apart else 0.0,
        ceiling_m=spec.ceiling_m,
        wind=spec.wind.as_wind(),
        tightness=spec.paper.tightness,
        ap_limit=spec.selection.p,
        selection_model=spec.selection.model,
    )


def _on_the_map(
    listings: Mapping[str, Listing], unit_m: float
) -> tuple[LocalFrame | None, dict[str, np.ndarray]]:
    """Every position in metres, and the frame where they were given in degrees."""
    if any(listing.axes == GEOGRAPHIC for listing in listings.values() if listing):
        frame = LocalFrame.around(np.concatenate([listing.positions for listing in listings.values()]))
        xy_m = {kind: frame.to_xy_m(listing.positions) for kind, listing in listings.items()}
        limit_m, centre = limits.GEOGRAPHIC_RADIUS_M, "the middle of the scenario"
        mend = "Check that lat and lon are not swapped or 0, or leave it out with `area`."
    else:
        frame, xy_m = None, {kind: listing.positions * unit_m for kind, listing in listings.items()}
        limit_m, centre, mend = limits.COORDINATE_M, "the origin", "Check x, y and unit_m."
    away_m = {kind: np.hypot(*points.T) for kind, points in xy_m.items()}
    kind = max(away_m, key=lambda kind: away_m[kind].max(initial=0))
    if away_m[kind].max(initial=0) > limit_m:
        index = int(away_m[kind].argmax())
        raise InputError(
            f"{listings[kind].place_of(index)}: {quoted(listings[kind].ids[index])} lies "
            f"{away_m[kind][index] / 1000:,.0f} km from {centre}; "
            f"the limit is {limit_m / 1000:,.0f} km. {mend}"
        )
    return frame, xy_m
