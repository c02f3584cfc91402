"""Read a plan file, and hold any plan against the world that it is to fly in."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Discriminator, Field, Tag

from planning.support.errors import kept_warnings
from planning.support.files import read_text
from twin.inputs import limits
from twin.inputs.document import parse_document
from twin.inputs.text import Ids, quoted, some, warn
from twin.inputs.validation import AS_KEYS, AS_TEXT, Section, Source
from twin.inputs.values import Count, Name
from twin.model.observation import Observation
from twin.model.plan import PLAN_VERSION, Assignment, Plan, Sortie, shares, stops_of
from twin.model.world import World
from twin.physics.backhaul import serving
from twin.physics.radio import in_range, link_table, usable_capacity

_SHARE_SLACK = 1e-6
_EXAMPLE = 'A plan looks like {"sorties": [{"uav": "uav-1", "stops": ["a", "b"]}]}.'

_Target = Annotated[
    Annotated[Name, Tag(AS_TEXT)] | Annotated[dict[Name, float], Tag(AS_KEYS)],
    Discriminator(lambda raw: AS_KEYS if isinstance(raw, dict) else AS_TEXT),
]


class SortieEntry(Section):
    uav: Name = Field(description="The UAV that flies it.")
    stops: tuple[Name, ...] = Field(
        fail_fast=True, description="APs in flying order; none for a ferry flight."
    )
    land: Name | None = Field(None, description="The depot to end at. Default: the one it took off from.")
    altitude_m: float | None = Field(
        None, ge=0, le=10_000, description="Its height. Default: that of the UAV's group."
    )
    not_before_s: float | None = Field(None, ge=0, le=1e9, description="Its earliest take-off.")
    margin: float | None = Field(
        None, ge=0, le=1, description="The share of its energy that levels, waits and a low start must leave."
    )


class PlanFile(Section):
    version: Count = Field(PLAN_VERSION, description="The version of this format.")
    name: Name | None = Field(None, description="Its name in reports. Default: the file's stem.")
    sorties: tuple[SortieEntry, ...] = Field(
        fail_fast=True, description="Each UAV flies its own in this order."
    )
    assignment: dict[Name, _Target] = Field(
        {}, description="Each device's AP, or its share on each of several."
    )

    def as_plan(self, name: str) -> Plan:
        return Plan(
            self.name or name, tuple(Sortie(**dict(entry)) for entry in self.sorties), self.assignment
        )


def load_plan(path: str | Path, world: World, state: Observation | None = None) -> Plan:
    """Reads and checks a plan in JSON or YAML, which is to be flown from the start or from this state."""
    with kept_warnings() as warnings:
        plan, source = read_plan_file(Path(path))
    plan = _with_doubts(plan, source, world, state)
    return replace(plan, warnings=(*warnings, *plan.warnings))


def read_plan_file(path: Path) -> tuple[Plan, Source]:
    text = read_text(path, limits.DOCUMENT_MB)
    source = Source(str(path), text)
    raw = parse_document(text, path)
    source.require_keys(raw, _EXAMPLE)
    return source.validated(PlanFile, raw, PLAN_VERSION).as_plan(path.stem), source


def check_plan(plan: Plan, world: World, source: str = "plan", state: Observation | None = None) -> Plan:
    """Raises InputError, naming `source`, if the plan breaks a rule. Returns it with any warnings."""
    return _with_doubts(plan, Source(source), world, state)


def checked_plan(plan: Plan, world: World, source: Source) -> Plan:
    """As `check_plan`, but it gives no warnings. The plan comes back without its zero shares."""
    plan = _respelled(plan, world)
    _check_stops(plan, world, source)
    assignment = {
        device: _checked_target(device, target, world, source) for device, target in plan.assignment.items()
    }
    _check_loads(assignment, world, source)
    return replace(plan, assignment=assignment)


def _respelled(plan: Plan, world: World) -> Plan:
    """With every id as the scenario spells it."""
    aps, depots, uavs = Ids(world.aps.index), Ids(world.depots.index), Ids.of(world.uavs)
    sorties = tuple(
        replace(
            one,
            uav=uavs.spelled(one.uav),
            stops=tuple(map(aps.spelled, one.stops)),
            land=one.land and depots.spelled(one.land),
        )
        for one in plan.sorties
    )
    assignment = {
        device: aps.spelled(target) if isinstance(target, str) else aps.keyed(target)
        for device, target in Ids(world.devices.index).keyed(plan.assignment).items()
    }
    return replace(plan, sorties=sorties, assignment=assignment)


def _with_doubts(plan: Plan, source: Source, world: World, state: Observation | None) -> Plan:
    plan, aps = checked_plan(plan, world, source), world.aps
    visited = stops_of(plan.sorties)
    hosts = list(dict.fromkeys(ap for target in plan.assignment.values() for ap in shares(target)))
    on = aps.functional.copy() if state is None else state.ap_counted_on
    on[[aps.index[ap] for ap in visited]] = True
    on &= ~aps.destroyed
    doubts = {
        "visits APs that are already on": (visited, aps.functional),
        "visits destroyed APs, which stay off": (visited, aps.destroyed),
        "assigns devices to APs that never come on": (hosts, ~on),
        "leaves APs with no chain to a gateway": (dict.fromkeys(visited + hosts), on & ~serving(world, on)),
    }
    with kept_warnings() as warnings:
        for doubt, (among, is_doubted) in doubts.items():
            if names := [ap for ap in among if is_doubted[aps.index[ap]]]:
                warn(f"{source.name}: {doubt}: {some(names)}.")
    return replace(plan, warnings=tuple(warnings))


def _check_stops(plan: Plan, world: World, source: Source) -> None:
    uavs = {uav.id: index for index, uav in enumerate(world.uavs)}
    visited_in: dict[str, int] = {}
    for number, sortie in enumerate(plan.sorties):
        source.look_up(sortie.uav, uavs, "UAV", ["sorties", number, "uav"])
        # A Plan from Python has met no schema.
        for key, most in (("altitude_m", 10_000), ("not_before_s", 1e9), ("margin", 1)):
            if (value := getattr(sortie, key)) is not None and not 0 <= value <= most:
                raise source.error(
                    ["sorties", number, key], f"is {value:g}. Give a number from 0 to {most:,.0f}."
                )
        if sortie.land is not None:
            source.look_up(sortie.land, world.depots.index, "depot", ["sorties", number, "land"])
        for position, ap in enumerate(sortie.stops):
            keys = ("sorties", number, "stops", position)
            source.look_up(ap, world.aps.index, "AP", keys)
            if ap in visited_in:
                raise source.error(
                    keys,
                    f"AP {quoted(ap)} is visited twice, first in sorties.{visited_in[ap]}. Remove one visit.",
                )
            visited_in[ap] = number


def _checked_target(
    device: str, target: str | dict[str, float], world: World, source: Source
) -> str | dict[str, float]:
    keys = ("assignment", device)
    number = source.look_up(device, world.devices.index, "device", keys)
    for ap, share in shares(target).items():
        host = source.look_up(ap, world.aps.index, "AP", keys)
        if not 0 <= share <= 1 + _SHARE_SLACK:
            raise source.error(keys, f"the share on AP {quoted(ap)} is {share:g}. Give one from 0 to 1.")
        if share and (why := _why_no_link(world, number, host)):
            raise source.error(keys, f"AP {quoted(ap)} {why}. Assign another AP, or leave the device out.")
    parts = {ap: share for ap, share in shares(target).items() if share}
    if abs((total := math.fsum(parts.values())) - 1) > _SHARE_SLACK:
        raise source.error(keys, f"the shares add up to {total:.10g}. Make them add up to 1.")
    return parts if len(parts) > 1 else next(iter(parts))


def _why_no_link(world: World, device: int, ap: int) -> str:
    link_m = math.dist(world.devices.points[device], world.aps.points[ap])
    range_m = world.aps.range_m.item(ap)
    if not (world.radio.survey or in_range(range_m, link_m)):
        return f"is {link_m:,.10g} m away, beyond the range of {range_m:,.10g} m"
    if world.backhaul and not world.aps.capacity[ap]:
        return "only relays, as its capacity is 0"
    if (world.radio.survey or world.radio.shadows) and not link_table(world).holds(device, ap):
        return "has no link to it in `radio.links`" if world.radio.survey else "is hidden from it by a hill"
    return ""


def _check_loads(assignment: Assignment, world: World, source: Source) -> None:
    loads: dict[str, float] = {}
    demand = dict(zip(world.devices.ids, world.devices.demand.tolist(), strict=True))
    for device, target in assignment.items():
        for ap, share in shares(target).items():
            loads[ap] = loads.get(ap, 0.0) + share * demand[device]
    usable = usable_capacity(world)
    for ap, load in loads.items():
        capacity = world.aps.capacity[world.aps.index[ap]]
        if load > usable[world.aps.index[ap]]:
            devices = some(device for device, target in assignment.items() if ap in shares(target))
            raise source.error(
                ["assignment"],
                f"AP {quoted(ap)} is overfilled: demand {load:,.12g}, capacity {capacity:,.12g}. "
                f"Move or leave out some of {devices}.",
            )
