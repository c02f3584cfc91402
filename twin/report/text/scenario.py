"""A scenario in words: what it assumes, and what no plan can help."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.scenario import CERTAIN, Fault, Scenario, Uncertainty
from twin.model.state import MissionState
from twin.model.world import Uav, World
from twin.physics.backhaul import serving
from twin.physics.heights import ceiling_m, levels_m
from twin.physics.radio import has_link_table
from twin.physics.reach import aps_beyond_margin, grounded_uavs, unreachable_aps, usable_aps
from twin.physics.terrain.pieces import ground_m
from twin.physics.weak_points import WeakPoint, single_points_of_failure
from twin.physics.zones import avoided_at, flight_heights_m, zones_around
from twin.report.text.offline import how_many
from twin.report.wording import counted, distance, duration, energy, listed, people, percent, wind_words

_REASONS = {
    "in_no_fly_zone": "inside a no-fly zone or its clearance",
    "walled_in": "walled in by no-fly zones",
    "beyond_battery": "beyond a full battery",
    "wind": "as the wind grounds every UAV",
    "no_uav": "as there is no UAV",
}


def radio_words(world: World) -> str:
    radio, ranges_m = world.radio, world.aps.range_m if len(world.aps) else np.array([world.radio.range_m])
    ends = (distance(each) if each < np.inf else "unlimited" for each in (ranges_m.min(), ranges_m.max()))
    words = f"Range {' to '.join(dict.fromkeys(ends))}".replace("Range unlimited", "Unlimited range")
    if radio.survey:
        words = f"{counted(len(radio.survey.ap), 'link')} from a table"
    if radio.shadows:
        words += f", less the shadows of hills at {radio.shadows.frequency_mhz:,g} MHz"
    return f"{words}, {'with' if radio.roaming else 'without'} roaming"


def backhaul_words(world: World) -> str:
    if not (backhaul := world.backhaul):
        return "Every AP has its own"
    return (
        f"{counted(len(backhaul.links), 'link')} and {counted(int(backhaul.gateway.sum()), 'gateway')}. "
        f"Of {counted(int(world.aps.functional.sum()), 'functional AP')}, "
        f"{serving(world, world.aps.functional).sum():,} can serve at first"
    )


def aps_without_backhaul(world: World) -> list[str]:
    if not world.backhaul:
        return []
    cut_off = usable_aps(world, with_backhaul=False) & ~usable_aps(world)
    return [world.aps.ids[ap] for ap in np.flatnonzero(cut_off)]


def weak_points(world: World, state: MissionState | None) -> list[WeakPoint]:
    if state and world.backhaul:
        aps = replace(world.aps, destroyed=state.ap_dead, functional=state.ap_on & ~state.ap_dead)
        world = replace(world, aps=aps)
    return single_points_of_failure(world) if has_link_table(world) else []


def weak_point_lines(world: World, state: MissionState | None) -> list[str]:
    total = world.devices.weight.sum()
    return [
        f"{ap}: {'' if count is None else f'{people(count)}, '}{percent(weight / total, 1)} of the weight"
        for ap, weight, count in weak_points(world, state)
    ]


def terrain_words(world: World) -> str:
    if not (terrain := world.terrain) or not world.stopping_points:
        return f"None: the ground is flat{_ceiling(world)}"
    heights_m = ground_m(terrain, np.array(world.stopping_points))
    return (
        f"APs and depots stand {heights_m.min():z,.0f} to {heights_m.max():z,.0f} m above the sea; "
        f"a clearance of {terrain.clearance_m:g} m{_ceiling(world)}"
    )


def separation_words(world: World) -> str:
    if not (separation := world.separation):
        return "None: UAVs are not kept apart"
    levels = max((len(levels_m(world, uav.aircraft.altitude_m)) for uav in world.uavs), default=1)
    lateness = f"with each UAV up to {world.late_s:g} s late, " if world.late_s else ""
    return (
        f"{separation.horizontal_m:g} m across or {separation.vertical_m:g} m in height, {lateness}"
        f"by waits and {counted(levels, 'level')}"
    )


def uavs_by_aircraft(uavs: Iterable[Uav]) -> dict[Aircraft, str]:
    """For each kind of aircraft, the UAVs of that kind as a short list."""
    names: dict[Aircraft, list[str]] = {}
    for uav in uavs:
        names.setdefault(uav.aircraft, []).append(uav.id)
    return {aircraft: listed(each, 4) for aircraft, each in names.items()}


def limits_words(aircraft: Aircraft) -> str:
    """The limits that an aircraft has, each after a semicolon, to end a list of its figures."""
    limits = {
        "at most {:g} m/s over the ground": aircraft.max_ground_speed_m_s,
        "speeds up at {:g} m/s per second": aircraft.acceleration_m_s2,
    }
    return "".join(f"; {words.format(value)}" for words, value in limits.items() if value < math.inf)


def _ceiling(world: World) -> str:
    highest_m = max((ceiling_m(world, uav.aircraft.altitude_m) for uav in world.uavs), default=math.inf)
    return f"; a ceiling of {highest_m:g} m" if highest_m < math.inf else ""


def obstacle_lines(world: World) -> list[str]:
    """Sentences on UAVs that the wind grounds, and on APs that cannot be reached or joined up."""
    lines = []
    if grounded := grounded_uavs(world):
        wind = f"The wind of {world.wind.speed_m_s:g} m/s"
        lines.append(f"{wind} grounds {counted(len(grounded), 'UAV')}: {listed(grounded)}.")
    reasons = unreachable_aps(world)
    for reason in dict.fromkeys(reasons.values()):
        aps = [ap for ap in reasons if reasons[ap] == reason]
        why = _REASONS[reason]
        if reason == "in_no_fly_zone":
            why += f" ({listed(_zone_names(world, aps), 5)})"
        names = [f"AP {ap}" if ap.isdecimal() else ap for ap in aps]  # a bare number would read as a count
        lines.append(f"{counted(len(aps), 'AP')} cannot be reached, {why}: {listed(names)}.")
    if aps := aps_beyond_margin(world):
        lines.append(
            f"Planners leave out {counted(len(aps), 'AP')} only to keep `fleet[].margin`: {listed(aps)}."
        )
    if aps := aps_without_backhaul(world):
        lines.append(f"{counted(len(aps), 'AP')} can have no chain to a gateway, in any plan: {listed(aps)}.")
    return lines


def _zone_names(world: World, aps: list[str]) -> list[str]:
    xy_m = world.aps.xy_m[[world.aps.index[ap] for ap in aps]]
    found = zones_around(avoided, xy_m) if (avoided := avoided_at(world, flight_heights_m(world)[0])) else []
    return list(dict.fromkeys(zone.name for zone, _ in found))


def assumptions(world: Scenario) -> dict[str, str | list[str]]:
    """All that a run assumes, as a text or several lines for each label."""
    fleet = uavs_by_aircraft(world.uavs)
    zones = "None"
    if no_fly := world.no_fly:
        names = list(dict.fromkeys(zone.name for zone in no_fly.zones))
        zones = f"{listed(names, 8)}, with a clearance of {distance(no_fly.clearance_m)}"
    return {
        "Fleet": [f"{uavs}: {_aircraft(craft)}" for craft, uavs in fleet.items()],
        "Depots": [_depot(world, index) for index in range(len(world.depots))],
        "APs": _aps(world),
        "Devices": f"{how_many(world)}, with a total weight of {world.devices.weight.sum():,.10g}",
        "Radio": radio_words(world),
        "Backhaul": backhaul_words(world),
        "Wind forecast": wind_words(world.wind),
        "No-fly zones": zones,
        "Terrain": terrain_words(world),
        "Separation": separation_words(world),
        "Scripted faults": [_fault(world, fault) for fault in world.faults],
        "Uncertainty": _uncertainty(world.uncertainty),
        "After a surprise": _replanning(world),
    }


def _replanning(world: Scenario) -> str:
    if not world.replan:
        return "Plans are flown as written"
    if world.replan_with:
        return f"Every plan is made again by {world.replan_with}"
    return "Each planner plans again, and a plan of your own is repaired"


def _aircraft(craft: Aircraft) -> str:
    limit = f"; wind limit {craft.wind_limit_m_s:.3g} m/s" if craft.wind_limit_m_s < math.inf else ""
    return (
        f"{craft.speed_m_s:.3g} m/s at {distance(craft.altitude_m)}; {energy(craft.battery_wh)} with a"
        f" reserve of {percent(craft.reserve)}; {craft.cruise_power_w:,.0f} W in cruise and"
        f" {craft.hover_power_w:,.0f} W in a hover{limit}{limits_words(craft)}"
    )


def _depot(world: World, index: int) -> str:
    pads, spares, chargers, charge_w = world.depots.supplies[index]
    parts = [f"{world.depots.ids[index]}: a swap takes {duration(world.depots.swap_s.item(index))}"]
    parts += [counted(n, noun) for n, noun in ((pads, "pad"), (chargers, "charger")) if n is not None]
    if charge_w is not None:
        parts.append(f"charging at {charge_w:,.0f} W")
    parts.append(f"spare batteries: {'unlimited' if spares is None else spares}")
    return "; ".join(parts)


def _aps(world: World) -> str:
    aps, down = world.aps, world.aps.disconnected
    states = {"disconnected": down, "functional": aps.functional, "destroyed": aps.destroyed}
    words = listed([f"{flags.sum():,} {state}" for state, flags in states.items() if flags.any()]) or "None"
    if down.any():
        service_s, service_wh = _range(aps.service_s[down]), _range(aps.reactivation_wh[down])
        words += f". A service takes {service_s} s and {service_wh} Wh beyond the hover"
    return words + ("" if world.ap_limit is None else f". At most {world.ap_limit:,} may be reactivated")


def _range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{round(value, 1):,g}" for value in (values.min(), values.max())))


def _fault(world: World, fault: Fault) -> str:
    when = f"At {duration(fault.at_s)}"
    if fault.uav_lost is not None:
        return f"{when}, {world.uavs[fault.uav_lost].id} is lost"
    if fault.ap_dead is not None:
        return f"{when}, AP {world.aps.ids[fault.ap_dead]} dies"
    return f"{when}, the wind turns: {wind_words(fault.wind or world.wind)}"


def _uncertainty(chance: Uncertainty) -> str:
    if chance == CERTAIN:
        return "None stated"
    return (
        f"Standard deviations of {percent(chance.service_cv)} in service time, {percent(chance.power_cv)} in"
        f" power, and {chance.wind_sd_m_s:g} m/s and {chance.wind_sd_deg:g}° in wind. An AP is dead with a"
        f" chance of {percent(chance.dead_ap_chance)}. UAVs lost for each hour flown:"
        f" {chance.uav_losses_per_hour:g}"
    )
