"""Sentences on what no plan can help: UAVs that the wind grounds, and APs that cannot be reached."""

from twin.model.world import World
from twin.physics.reach import grounded_uavs, unreachable_aps
from twin.physics.zones import avoided_at, flight_heights_m, zones_around
from twin.report.text.network import cut_off_lines
from twin.report.wording import counted, listed

_REASONS = {
    "in_no_fly_zone": "inside a no-fly zone or its clearance",
    "walled_in": "walled in by no-fly zones",
    "beyond_battery": "beyond a full battery",
    "wind": "as the wind grounds every UAV",
    "no_uav": "as there is no UAV",
}


def obstacle_lines(world: World) -> list[str]:
    lines = []
    if grounded := grounded_uavs(world):
        wind = f"The wind of {world.wind.speed_m_s:g} m/s"
        lines.append(f"{wind} grounds {counted(len(grounded), 'UAV')}: {listed(grounded)}.")
    aps_by_reason: dict[str, list[str]] = {}
    for ap, reason in unreachable_aps(world).items():
        aps_by_reason.setdefault(reason, []).append(ap)
    for reason, aps in aps_by_reason.items():
        why = _REASONS[reason] + (
            f" ({listed(_zone_names(world, aps), 5)})" if reason == "in_no_fly_zone" else ""
        )
        names = [f"AP {ap}" if ap.isdecimal() else ap for ap in aps]  # a bare number would read as a count
        lines.append(f"{counted(len(aps), 'AP')} cannot be reached, {why}: {listed(names)}.")
    return lines + cut_off_lines(world)


def _zone_names(world: World, aps: list[str]) -> list[str]:
    xy_m = world.aps.xy_m[[world.aps.index[ap] for ap in aps]]
    found = zones_around(avoided, xy_m) if (avoided := avoided_at(world, flight_heights_m(world)[0])) else []
    return list(dict.fromkeys(zone.name for zone, _ in found))
