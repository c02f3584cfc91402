"""Who stays offline: how many, why, and where."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from twin.model.world import World
from twin.report.wording import counted, listed, people, printable
from twin.study.outcome import Outcome

REASONS = {
    "out_of_range": "out of range of every usable AP",
    "shadowed": "hidden by hills from every AP in range",
    "no_backhaul": "in need of an AP that has no chain to a gateway",
    "no_capacity": "with no room left on an AP in range",
    "ap_unreachable": "in need of an AP that no UAV can reach",
    "beyond_margin": "in need of an AP that no UAV can reach with its battery margin",
    "ap_dead": "in need of an AP that turned out to be dead",
    "not_visited": "in need of an AP that was not visited",
}
_MOST_PLACES = 3  # for each group
_MOST_NAMED = 3  # devices in one place
_CELLS = 15  # across the scenario; a place is a square of three by three cells
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class OfflineGroup(NamedTuple):
    """Devices that stay offline for the same reason in the same plans."""

    reason: str
    devices: np.ndarray
    plans: list[str]
    places: list[np.ndarray]  # the devices of the squares that hold the most


def offline_groups(world: World, outcomes: Sequence[Outcome]) -> list[OfflineGroup]:
    """Who stays offline, the groups of the most plans first. In a stopped run, all may yet be back."""
    plans: dict[tuple[str, tuple[int, ...]], list[str]] = {}
    for outcome in outcomes:
        by_reason: dict[str, list[int]] = {}
        for device, reason in outcome.unserved.items() if outcome.until_s is None else ():
            by_reason.setdefault(reason, []).append(world.devices.index[device])
        for reason, devices in by_reason.items():
            plans.setdefault((reason, tuple(devices)), []).append(outcome.name)
    return [
        OfflineGroup(reason, np.array(devices), names, _densest_places(world, np.array(devices)))
        for (reason, devices), names in sorted(plans.items(), key=lambda item: -len(item[1]))
    ]


def group_line(world: World, group: OfflineGroup, plan_count: int) -> str:
    who = how_many(world, group.devices)
    who += " stays offline" if who.startswith(("1 ", "less")) else " stay offline"
    if plan_count > 1:
        who += " in every plan" if len(group.plans) == plan_count else f" in {listed(group.plans)}"
    return f"{who}, {REASONS.get(group.reason) or printable(group.reason)}"


def place_lines(world: World, group: OfflineGroup) -> list[str]:
    """Says where a group is: a line for each of its places, and one more for the rest."""
    lines = [_place_line(world, devices) for devices in group.places]
    rest = np.setdiff1d(group.devices, np.concatenate(group.places))
    return [*lines, f"{how_many(world, rest)} elsewhere"] if len(rest) else lines


def sizes_of(world: World) -> np.ndarray:
    """The people of each device, or else its weight."""
    return world.devices.weight if world.devices.people is None else world.devices.people


def centre_m(world: World, devices: np.ndarray) -> np.ndarray:
    xy_m = world.devices.xy_m[devices]
    return (xy_m.min(axis=0) + xy_m.max(axis=0)) / 2


def _densest_places(world: World, devices: np.ndarray) -> list[np.ndarray]:
    xy_m, sizes = world.devices.xy_m, sizes_of(world)
    cell_m = max(np.ptp(xy_m, axis=0).max() / _CELLS, 50.0)
    places: list[np.ndarray] = []
    while len(devices) and len(places) < _MOST_PLACES:
        cells = ((xy_m[devices] - xy_m.min(axis=0)) // cell_m).astype(int)
        grid = np.zeros((_CELLS + 1, _CELLS + 1))
        np.add.at(grid, tuple(cells.T), sizes[devices])
        densest = cells[uniform_filter(grid, 3, mode="constant")[tuple(cells.T)].argmax()]
        inside = (abs(cells - densest) <= 1).all(axis=1)
        places.append(devices[inside])
        devices = devices[~inside]
    return places


def how_many(world: World, devices: np.ndarray | slice = slice(None)) -> str:
    """These devices, or all, as "120 people (3 devices)". Where people are unknown, the devices alone."""
    count, each = counted(len(world.devices.weight[devices]), "device"), world.devices.people
    return count if each is None else f"{people(each[devices].sum())} ({count})"


def _place_line(world: World, devices: np.ndarray) -> str:
    middle_m = centre_m(world, devices)
    if world.devices.people is not None:
        who = people(world.devices.people[devices].sum())
    elif len(devices) <= _MOST_NAMED:
        who = listed([world.devices.ids[device] for device in devices])
    else:
        who = counted(len(devices), "device")
    position = f"x {middle_m[0]:z.0f}, y {middle_m[1]:z.0f}"
    if world.frame:
        lon, lat = world.frame.to_lon_lat(middle_m)[0]
        position = f"{lat:z.4f}, {lon:z.4f}"
    radius_m = np.hypot(*(world.devices.xy_m[devices] - middle_m).T).max()
    within = f"within {_roughly(radius_m, math.ceil)} of" if radius_m >= 1 else "at"
    return f"{who} {within} {position}{_from_nearest_depot(world, middle_m)}"


def _from_nearest_depot(world: World, xy_m: np.ndarray) -> str:
    if not len(world.depots):
        return ""
    offsets_m = xy_m - world.depots.xy_m
    nearest = int(np.hypot(*offsets_m.T).argmin())
    east_m, north_m = offsets_m[nearest]
    depot = "the depot" if len(world.depots) == 1 else printable(world.depots.ids[nearest])
    if (away_m := math.hypot(east_m, north_m)) < 50:
        return f" (at {depot})"
    direction = _COMPASS[round(math.degrees(math.atan2(east_m, north_m)) / 45) % 8]
    return f" ({_roughly(away_m, round)} {direction} of {depot})"


def _roughly(distance_m: float, rounding: Callable[[float], int]) -> str:
    if distance_m < 990:
        return f"{10 * rounding(distance_m / 10)} m"
    return f"{rounding(distance_m / 100) / 10:,} km"
