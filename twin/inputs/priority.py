"""Priorities, turned into the device weights that every planner and metric goes by."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from planning.support.errors import suggestion
from twin.inputs import limits
from twin.inputs.listing import Listing
from twin.inputs.schema import Priority
from twin.inputs.text import Ids, quoted, some, warn
from twin.inputs.validation import Source
from twin.model.world import World
from twin.physics.radio import SLACK_M, covered


def with_priorities(world: World, priority: Priority, places: Listing | None, source: Source) -> World:
    """The world with its weights raised. `places` are those of `far_from`, as they were read."""
    weight = world.devices.weight
    if places is not None and weight.any():
        weight = weight * _by_distance(world, priority, places, source)
    if priority.aps:
        weight = weight * _by_nearest_ap(world, priority.aps, source)
    return replace(world, devices=replace(world.devices, weight=weight))


def _by_distance(world: World, priority: Priority, places: Listing, source: Source) -> np.ndarray:
    """Each device's factor: 1 at the nearest place, rising evenly to `factor` at `full_at_m`."""
    if not places:
        warn(f"{source.name}: priority.far_from holds no places, so it raises no weights.")
        return np.ones(len(world.devices))
    xy_m = world.frame.to_xy_m(places.positions) if world.frame else places.positions * world.unit_m
    away_m, _ = KDTree(xy_m).query(world.devices.xy_m)
    if world.frame and away_m.min() > limits.GEOGRAPHIC_RADIUS_M:
        raise source.error(
            ["priority", "far_from"],
            f"the nearest place lies {away_m.min() / 1000:,.0f} km from any device; the limit is "
            f"{limits.GEOGRAPHIC_RADIUS_M / 1000:,.0f} km. Check that lat and lon are not swapped or 0.",
        )
    full_at_m = priority.full_at_m or max(away_m[world.devices.weight > 0].max(), SLACK_M)
    return 1 + (priority.factor - 1) * np.minimum(away_m, full_at_m) / full_at_m


def _by_nearest_ap(world: World, factors: Mapping[str, float], source: Source) -> np.ndarray:
    """The factor of each device's nearest usable AP; the largest, where several are equally near."""
    of_ap, factors = np.ones(len(world.aps)), Ids(world.aps.index).keyed(factors)
    for name, factor in factors.items():
        if name not in world.aps.index:
            raise source.error(
                ["priority", "aps", name],
                f"unknown AP {quoted(name)}, or one outside `area`. {suggestion(name, world.aps.index)}",
            )
        of_ap[world.aps.index[name]] = factor
    of_device, idle = np.ones(len(world.devices)), np.ones(len(world.aps), dtype=bool)
    if len(usable := np.flatnonzero(~world.aps.destroyed)):
        tree, has_ap = KDTree(world.aps.xy_m[usable]), covered(world, ~world.aps.destroyed)
        nearest_m, _ = tree.query(world.devices.xy_m)
        for device in np.flatnonzero(has_ap & (world.devices.weight > 0)):
            nearest = usable[tree.query_ball_point(world.devices.xy_m[device], nearest_m[device] + SLACK_M)]
            of_device[device], idle[nearest] = of_ap[nearest].max(), False
    if names := [name for name in factors if idle[world.aps.index[name]]]:
        warn(
            f"{source.name}: priority.aps has no effect on {some(names)}: "
            "the nearest usable AP of no device that has weight."
        )
    return of_device
