"""Hazards from the other UAVs of the fleet."""

from collections.abc import Iterator

from planning.support.text import duration, listed
from twin.model.timeline import Timeline
from twin.model.world import USUAL_SEPARATION, World
from twin.study.conflicts import conflicts
from twin.study.hazards.finding import MOST_NAMED, Finding


def meetings(world: World, timeline: Timeline, from_s: float) -> Iterator[Finding]:
    if found := [each for each in conflicts(timeline, world.separation) if each.until_s > from_s]:
        across_m, up_m = world.separation or USUAL_SEPARATION
        told = [f"{each.uav} with {each.other} at {duration(each.from_s)}" for each in found]
        yield Finding(
            f"Two UAVs come within {across_m:g} m across and {up_m:g} m in height "
            f"{'once' if len(found) == 1 else f'{len(found):,} times'}: {listed(told, MOST_NAMED)}.",
            "" if world.separation else "Add `separation` to keep them apart.",
        )
