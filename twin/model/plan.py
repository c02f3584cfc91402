"""What planners hand to the twin: who flies where, and which device goes to which AP.

A plan counts from an `Observation`. For a UAV in mid-sortie, its first sortie continues that flight.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from twin.model.observation import IN_MID_SORTIE, NO_AP, Observation
from twin.model.world import World

PLAN_VERSION = 1
CURRENT = "current"  # the name of the plan that is being flown

Assignment = dict[str, str | dict[str, float]]  # each device's AP, or its share on each of several


@dataclass(frozen=True)
class Sortie:
    uav: str
    stops: tuple[str, ...]
    land: str | None = None  # None: the depot that it took off from
    altitude_m: float | None = None  # None: that of the UAV's group
    not_before_s: float | None = None  # the earliest take-off
    margin: float | None = None  # it neither starts on a charge, nor takes a level or a wait, that costs this

    def to_json(self) -> dict[str, Any]:
        keys = vars(self) | {"stops": list(self.stops), "land": self.land or None}
        return {key: each for key, each in keys.items() if each is not None}

    def changed(self, stops: tuple[str, ...], land: str | None) -> "Sortie":
        """As `dataclasses.replace`, which is too slow for every stop of every run."""
        return Sortie(self.uav, stops, land, self.altitude_m, self.not_before_s, self.margin)


@dataclass(frozen=True)
class Plan:
    name: str
    sorties: tuple[Sortie, ...]
    assignment: Assignment = field(default_factory=dict)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)  # given when it was checked

    def to_json(self) -> dict[str, Any]:
        """As in a plan file."""
        sorties = [sortie.to_json() for sortie in self.sorties]
        plan = {"version": PLAN_VERSION, "name": self.name, "sorties": sorties}
        return plan | ({"assignment": self.assignment} if self.assignment else {})


def stops_of(sorties: Iterable[Sortie]) -> list[str]:
    return [stop for sortie in sorties for stop in sortie.stops]


def sorties_by_uav(world: World, state: Observation, sorties: Sequence[Sortie]) -> dict[str, list[Sortie]]:
    """Each UAV's sorties in order, with every `land` written out."""
    depots = {uav.id: world.depots.ids[now.depot] for uav, now in zip(world.uavs, state.uavs, strict=True)}
    grouped: dict[str, list[Sortie]] = {uav: [] for uav in depots}
    for sortie in sorties:
        depots[sortie.uav] = sortie.land or depots[sortie.uav]
        grouped[sortie.uav].append(sortie.changed(sortie.stops, depots[sortie.uav]))
    return grouped


def tidy_plan(world: World, state: Observation, sorties: Sequence[Sortie], assignment: Assignment) -> Plan:
    """A plan as we save it: UAV by UAV, with no sortie that does nothing and no `land` that says nothing."""
    kept = []
    for now, own in zip(state.uavs, sorties_by_uav(world, state, sorties).values(), strict=True):
        depot: str | None = world.depots.ids[now.depot]
        for number, sortie in enumerate(own):
            if sortie.stops or sortie.land != depot or (number == 0 and now.phase in IN_MID_SORTIE):
                kept.append(sortie.changed(sortie.stops, None if sortie.land == depot else sortie.land))
            depot = sortie.land
    return Plan("", tuple(kept), assignment)


def with_those_online(world: World, state: Observation, plan: Plan, earlier: Assignment) -> Plan:
    """The plan, with an AP for each device that is online already: where it roams, or its `earlier` one.

    A plan from mid-mission assigns only the others. Written so, it tells a later state where everybody is.
    """
    if not (plan.assignment or state.ever_assigned):  # with no assignment at all, every device roams
        return plan
    online: Assignment = {}
    for device in np.flatnonzero(state.online).tolist():
        name, host = world.devices.ids[device], state.roaming_on.item(device)
        if target := earlier.get(name) if host == NO_AP else world.aps.ids[host]:
            online[name] = target
    return replace(plan, assignment=online | plan.assignment)


def shares(target: str | dict[str, float]) -> dict[str, float]:
    """One value of an assignment, as the share on each AP."""
    return {target: 1.0} if isinstance(target, str) else target


def assigned_parts(world: World, assignment: Assignment) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The device, the AP and the share of each part of an assignment. An unsplit device has one part."""
    device_index, ap_index = world.devices.index, world.aps.index
    if set(map(type, assignment.values())) <= {str}:  # nobody is split; every run of a study comes here
        ap = np.array([ap_index[str(name)] for name in assignment.values()], int)
        return np.array([device_index[device] for device in assignment], int), ap, np.ones(len(ap))
    devices, aps, parts = [], [], []
    for device, target in assignment.items():
        for name, share in shares(target).items():
            devices.append(device_index[device])
            aps.append(ap_index[name])
            parts.append(share)
    return np.array(devices, int), np.array(aps, int), np.array(parts, float)


def assignment_of(world: World, devices: np.ndarray, aps: np.ndarray) -> Assignment:
    """Each of these devices, unsplit, on the AP beside it."""
    pairs = zip(devices.tolist(), aps.tolist(), strict=True)
    return {world.devices.ids[device]: world.aps.ids[ap] for device, ap in pairs}
