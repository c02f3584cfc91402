"""Sentences on the radio and the backhaul."""

from dataclasses import replace

import numpy as np

from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.backhaul import serving
from twin.physics.radio import has_link_table
from twin.physics.reach import usable_aps
from twin.physics.weak_points import WeakPoint, single_points_of_failure
from twin.report.wording import counted, distance, listed, people, percent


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


def cut_off_lines(world: World) -> list[str]:
    if not (aps := aps_without_backhaul(world)):
        return []
    return [f"{counted(len(aps), 'AP')} can have no chain to a gateway, in any plan: {listed(aps)}."]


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
