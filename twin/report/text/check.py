"""What `twin.check` says of a scenario, and of a state."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from planning.support.text import revealed
from twin.inputs.items import FAR_FROM
from twin.inputs.listing import Listing
from twin.inputs.load import ScenarioAsRead
from twin.inputs.text import quoted, some
from twin.inputs.zones.listed import Volume, ZoneAccount, ZoneUse
from twin.model.observation import FlightPhase
from twin.model.plan import stops_of
from twin.model.state import MissionState
from twin.model.world import Terrain, World
from twin.physics.radio import covered
from twin.physics.reach import (
    aps_beyond_margin,
    grounded_uavs,
    out_of_range,
    out_of_reach,
    shadowed,
    unreachable_aps,
    usable_aps,
)
from twin.report.text import scenario as words
from twin.report.wording import counted, distance, duration, listed, people, percent, printable, wind_words

_SKIPPED_SHOWN = _ZONES_SHOWN = 10
_USES = {
    ZoneUse.AVOIDED: "avoided",
    ZoneUse.PASSED_UNDER: "passed under",
    ZoneUse.TOO_FAR: "too far away",
    ZoneUse.NO_RESTRICTION: "with no restriction",
}


def summary_json(scenario: ScenarioAsRead, state: MissionState | None = None) -> dict[str, Any]:
    world = scenario.world
    weight, lost = world.devices.weight, out_of_reach(world)
    return {
        "version": 1,
        "scenario": world.name,
        **{kind: listing.records() for kind, listing in scenario.listings.items()},
        "devices": _device_records(scenario),
        "warnings": world.warnings,
        "skipped": [row._asdict() for row in scenario.skipped],
        "columns": {kind: listing.columns for kind, listing in scenario.listings.items() if listing.file},
        "notes": {kind: listing.notes for kind, listing in scenario.listings.items() if listing.notes},
        "people": None if world.devices.people is None else math.fsum(world.devices.people),
        "zones": [_zone_record(account) for account in scenario.zones],
        "terrain": world.terrain and world.terrain.origin._asdict(),
        "uavs": [uav.id for uav in world.uavs],
        "out_of_range": [world.devices.ids[device] for device in out_of_range(world)],
        "shadowed": [world.devices.ids[device] for device in np.flatnonzero(shadowed(world))],
        "backhaul": _backhaul_record(world, state),
        "out_of_reach": [world.devices.ids[device] for device in lost],
        "reachable_share": float(np.delete(weight, lost).sum() / weight.sum()) if weight.any() else 1.0,
        "grounded_uavs": grounded_uavs(world),
        "unreachable_aps": [{"ap": ap, "reason": reason} for ap, reason in unreachable_aps(world).items()],
        "aps_beyond_margin": aps_beyond_margin(world),
    }


def _backhaul_record(world: World, state: MissionState | None) -> dict[str, Any] | None:
    if not (backhaul := world.backhaul):
        return None
    return {
        "links": [[world.aps.ids[ap] for ap in link] for link in backhaul.links.tolist()],
        "gateways": [world.aps.ids[ap] for ap in np.flatnonzero(backhaul.gateway)],
        "cut_off": words.aps_without_backhaul(world),
        "single_points_of_failure": [point._asdict() for point in words.weak_points(world, state)],
    }


def _device_records(scenario: ScenarioAsRead) -> list[dict[str, Any]]:
    records = scenario.listings["devices"].records()
    weights = scenario.world.devices.weight.tolist()
    if weights != scenario.listings["devices"].values["weight"]:  # `priority` changed some
        for record, weight in zip(records, weights, strict=True):
            record |= {"weight": weight, "given_weight": record["weight"]}
    return records


def summary_text(scenario: ScenarioAsRead, state: MissionState | None = None) -> str:
    return "\n".join(map(revealed, _lines(scenario, state)))


def _lines(scenario: ScenarioAsRead, state: MissionState | None) -> Iterator[str]:
    world, listings = scenario.world, scenario.listings
    states = ", ".join(f"{n:,} {name}" for name, n in Counter(listings["aps"].values["state"]).items())
    yield world.name
    yield f"APs: {len(world.aps):,}" + (f" ({states})" if states else "")
    yield from _reading(listings["aps"])
    who = "" if world.devices.people is None else f"{people(world.devices.people.sum())}; "
    yield f"Devices: {len(world.devices):,} ({who}total weight {world.devices.weight.sum():,.10g})"
    yield from _reading(listings["devices"])
    yield from _priorities(scenario)
    yield f"Depots: {len(world.depots):,}"
    yield from _reading(listings["depots"])
    yield f"UAVs: {len(world.uavs):,}"
    yield from _fleet(world)
    yield f"Radio: {words.radio_words(world)}"
    if world.backhaul:
        yield f"Backhaul: {words.backhaul_words(world)}"
        weak_points = words.weak_point_lines(world, state)
        yield "Single points of failure" + (", and who depends on each:" if weak_points else ": none")
        yield from (f"  {line}" for line in weak_points)
    if world.wind.speed_m_s:
        yield f"Wind: {world.wind.speed_m_s:g} m/s from {world.wind.from_deg:g} degrees"
    if world.terrain:
        yield f"Terrain: {words.terrain_words(world)}"
        yield from _terrain(world.terrain)
    if world.separation:
        yield f"Separation: {words.separation_words(world)}"
    if scenario.zones:
        yield from _zones(scenario)
    yield from words.obstacle_lines(world)
    yield from _reach(world)


def _terrain(terrain: Terrain) -> Iterator[str]:
    origin, (rows, columns) = terrain.origin, terrain.filled.shape
    yield f"  read from {listed(origin.files)}"
    side_m = round(origin.cell_m, 0 if origin.cell_m >= 10 else 1)
    yield f"  {rows:,} by {columns:,} cells of about {side_m:,g} m, in {origin.system or 'x and y'}"
    if terrain.filled.any():
        yield f"  voids, filled from their neighbours: {counted(terrain.filled.sum(), 'cell')}"
    yield f"  floor: {origin.floor_m:zg} m; lower cells, which count as water: {origin.raised_cells:,}"


def _reading(listing: Listing) -> Iterator[str]:
    if listing.file:
        yield f"  file: {listing.file}"
    if listing.columns:
        yield "  columns: " + ", ".join(f"{key} from {quoted(name)}" for key, name in listing.columns.items())
    for note in listing.notes:
        yield f"  {note}"
    if listing.outside:
        yield f"  outside the area: {listing.outside:,}"
    for skipped in listing.skipped[:_SKIPPED_SHOWN]:
        yield f"  skipped row {skipped.row}: {skipped.reason}"
    if len(listing.skipped) > _SKIPPED_SHOWN:
        yield f"  skipped {len(listing.skipped):,} rows in all; --json lists them"


def _priorities(scenario: ScenarioAsRead) -> Iterator[str]:
    given, weight = np.array(scenario.listings["devices"].values["weight"]), scenario.world.devices.weight
    if (changed := weight != given).any():
        factors = weight[changed] / given[changed]
        yield (
            f"  priority multiplies {changed.sum():,} of the weights by {factors.min():.3g} to "
            f"{factors.max():.3g}; as given they total {given.sum():,.10g}"
        )
    if FAR_FROM in scenario.listings:
        yield f"Places of {FAR_FROM}: {len(scenario.listings[FAR_FROM]):,}"
        yield from _reading(scenario.listings[FAR_FROM])


def _fleet(world: World) -> Iterator[str]:
    for (depot, aircraft), alike in groupby(world.uavs, lambda uav: (uav.depot, uav.aircraft)):
        first, *others = (uav.id for uav in alike)
        yield (
            f"  {first}{f' to {others[-1]}' if others else ''} at {world.depots.ids[depot]}: "
            f"{aircraft.speed_m_s:g} m/s, {aircraft.usable_wh:,.0f} Wh above the reserve, "
            f"{aircraft.cruise_power_w:,.0f} W in cruise, {aircraft.hover_power_w:,.0f} W in a hover"
            f"{words.limits_words(aircraft)}"
        )


def _zones(scenario: ScenarioAsRead) -> Iterator[str]:
    no_fly = scenario.world.no_fly
    clearance = f", with a clearance of {no_fly.clearance_m:g} m" if no_fly else ""
    yield f"No-fly zones: {len(scenario.zones):,}{clearance}"
    for file, accounts in groupby(scenario.zones, lambda account: account.file):
        uses = Counter(account.use for account in accounts)
        parts = ", ".join(f"{uses[use]:,} {how}" for use, how in _USES.items() if uses[use])
        yield f"  {counted(uses.total(), 'zone')} in {file or 'the scenario'}: {parts}"
    near = [account for account in scenario.zones if account.use in (ZoneUse.AVOIDED, ZoneUse.PASSED_UNDER)]
    for _, zone, use in near[:_ZONES_SHOWN]:
        volumes = list(dict.fromkeys(map(_volume_words, zone.volumes)))
        yield f"  {_USES[use]}: {quoted(zone.name)}, {listed(volumes, 3)}"
    if len(near) > _ZONES_SHOWN:
        yield "  --json lists them all"


def _volume_words(volume: Volume) -> str:
    floor, ceiling = (
        f"{height.metres:,.0f} m above the {'sea' if height.above_sea else 'ground'}"
        for height in (volume.floor, volume.ceiling)
    )
    shape = "a polygon"
    if volume.radius_m:
        shape = f"{'a circle of' if volume.is_circle else 'a line widened by'} {volume.radius_m:,.0f} m"
    top = f"to {ceiling}" if volume.ceiling.metres < math.inf else "up"
    return f"{shape} from {floor if volume.floor.metres else 'the ground'} {top}"


def _zone_record(account: ZoneAccount) -> dict[str, Any]:
    parts = [
        {
            "radius_m": volume.radius_m or None,
            "floor_m": volume.floor.metres if volume.floor.metres < math.inf else None,
            "floor_above_sea": volume.floor.above_sea,
            "ceiling_m": volume.ceiling.metres if volume.ceiling.metres < math.inf else None,
            "ceiling_above_sea": volume.ceiling.above_sea,
        }
        for volume in account.zone.volumes
        if not volume.fault
    ]
    return {"name": account.zone.name, "file": account.file, "use": account.use, "parts": parts}


def _reach(world: World) -> Iterator[str]:
    beyond, lost = out_of_range(world), out_of_reach(world)
    reached = np.setdiff1d(np.arange(len(world.devices)), lost)
    yield f"Devices that can be reached at all: {len(reached):,}{_share(world, reached)}"
    if kept_from := aps_beyond_margin(world):
        hosts = usable_aps(world) & ~np.isin(world.aps.ids, kept_from)
        if len(left_out := np.setdiff1d(reached, np.flatnonzero(covered(world, hosts)))):
            yield _devices_line(world, "  of those, beyond `fleet[].margin`", left_out)
    if len(cut_off := np.setdiff1d(lost, beyond)):
        why = "cannot be reached or have no backhaul" if world.backhaul else "cannot be reached"
        yield _devices_line(world, f"Devices whose APs in range {why}", cut_off)
    if len(hidden := np.flatnonzero(shadowed(world))):
        yield _devices_line(world, "Devices that hills hide from every AP in range", hidden)
    yield _devices_line(world, "Devices with no usable AP in range", np.setdiff1d(beyond, hidden))


def _devices_line(world: World, label: str, devices: np.ndarray) -> str:
    if not len(devices):
        return f"{label}: 0"
    names = some((world.devices.ids[device] for device in devices), 10)
    return f"{label}: {len(devices):,}{_share(world, devices)}: {names}"


def _share(world: World, devices: np.ndarray) -> str:
    weight, counts = world.devices.weight, world.devices.people
    who = "" if counts is None else f"{people(counts[devices].sum(), counts.sum())}; "
    return f" ({who}{weight[devices].sum() / weight.sum():.2%} of the weight)" if weight.any() else ""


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
