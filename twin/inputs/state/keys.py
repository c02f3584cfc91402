"""The keys of a state file, each with its range and meaning."""

import re
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from twin.inputs.plan_file import PlanFile
from twin.inputs.schema import WindKeys, as_list
from twin.inputs.text import Ids, quoted
from twin.inputs.validation import AS_KEYS, AS_TEXT, Section, fault
from twin.inputs.values import Coordinate, Count, FileName, Latitude, Longitude, Name
from twin.model.world import World

STATE_VERSION = 2  # what a person types is the same in version 1


def _not_on_a_clock(raw: Any) -> Any:
    if clock := re.fullmatch(r"(\d{1,6}):(\d\d)", str(raw).strip()):
        raise fault(
            f"{quoted(raw)} is not a number of seconds. Count them from the start of the mission: "
            f"{int(clock[1])} min {int(clock[2])} s is {60 * int(clock[1]) + int(clock[2])}."
        )
    return raw


Time = Annotated[float, Field(ge=0, le=1e9), BeforeValidator(_not_on_a_clock)]
Names = Annotated[
    tuple[Name, ...], BeforeValidator(as_list), WithJsonSchema({"type": ["array", "string", "number"]})
]


def _share(raw: Any) -> float:
    text = str(raw).strip()
    try:
        share = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise fault(f"{quoted(raw)} is no charge. Write one such as 0.55 or 55%.") from None
    if 1 < share <= 100 and not text.endswith("%"):
        raise fault(f"{text} is more than a full battery, which is 1. Write {share / 100:g} or {text}%.")
    if not 0 <= share <= 1:
        raise fault(f"{quoted(raw)} is no charge. Write one from 0 to 1, or from 0% to 100%.")
    return share


_PERCENT = {"type": "string", "pattern": "%$"}
Charge = Annotated[
    float,
    BeforeValidator(_share),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, _PERCENT]}),
]


class UavKeys(Section):
    id: Name = Field(description="The UAV, such as uav-1.")
    x: Coordinate | None = Field(None, description="Where it is in the air, in the scenario's coordinates.")
    y: Coordinate | None = Field(None, description="Likewise.")
    lat: Latitude | None = Field(None, description="In place of `y`, on a geographic scenario.")
    lon: Longitude | None = Field(None, description="In place of `x`.")
    depot: Name | None = Field(None, description="Where it stands, or with a position, where it is to land.")
    took_off_from: Name | None = Field(
        None, description="In the air, the depot from which its file counts heights. Default: its group's."
    )
    charge: Charge | None = Field(None, description="As 0.55 or 55%. On the ground, the default is full.")
    next: Names = Field((), description="The APs that it serves first, in this order, under every plan.")
    lost: bool | None = Field(None, description="Whether it is lost.")
    servicing: Name | None = Field(None, description="The AP over which it hovers, in place of a position.")
    since_s: Time | None = Field(None, description="When that service began. Default: now.")
    altitude_m: float | None = Field(
        None, ge=0, le=10_000, description="Its height, if not that of its group."
    )

    @property
    def is_airborne(self) -> bool:
        return not self.lost and any(each is not None for each in (self.x, self.lat, self.servicing))

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        given = [axis for axis in ("x", "y", "lat", "lon") if getattr(self, axis) is not None]
        if given not in ([], ["x", "y"], ["lat", "lon"]):
            raise fault(f"has {' and '.join(given)}. Give either x and y, or lat and lon.")
        if self.is_airborne and self.charge is None:
            raise fault("is in the air, but has no `charge`. Add one such as 0.55 or 55%.")
        if self.lost and (self.next or self.servicing):
            raise fault("is lost, so it can serve nothing. Remove `lost`, or its `next` and `servicing`.")
        if self.since_s is not None and not self.servicing:
            raise fault("goes with `servicing`. Name the AP, or remove this key.", key="since_s")
        for key in ("altitude_m", "took_off_from"):
            if getattr(self, key) is not None and not self.is_airborne:
                raise fault("is for a UAV in the air. Give its position, or remove this key.", key=key)
        return self


class DepotKeys(Section):
    id: Name = Field(description="The depot.")
    spare_batteries: Count | None = Field(None, description="Charged and in stock now. Default: as at first.")


def _with_times(raw: Any) -> Any:
    """A list has no times, but for those of its items that are written as `a: 210`."""
    if isinstance(raw, dict):
        return raw
    items = as_list(raw)
    if not isinstance(items, list | tuple) or any(map(_is_no_ap, items)):
        raise fault("needs APs with their times, as in {a: 210, b: 280}, or a list of APs, as in [a, b].")
    times: dict[str, Any] = {}
    for item in items:
        for name, at in (item if isinstance(item, dict) else {item: None}).items():
            if at is not None and times.get(name) not in (None, at):
                raise fault(f"{quoted(name)} has two times. Keep one of them.", key=str(name))
            times[name] = times.get(name) if at is None else at
    return times


def _is_no_ap(item: Any) -> bool:
    return (
        item is None or isinstance(item, list) or (isinstance(item, dict) and "id" in item and len(item) > 1)
    )


class StateFile(Section):
    version: Count = Field(STATE_VERSION, description="The version of this format.")
    time_s: Time = Field(description="Now, from the start of the whole mission.")
    restored: Annotated[
        dict[Name, Time | None],
        BeforeValidator(_with_times),
        WithJsonSchema({"type": ["object", "array", "string"]}),
    ] = Field({}, description="The APs that are back, each with its time, or as a list.")
    dead: Names = Field((), description="The APs that will not come back.")
    uavs: tuple[UavKeys, ...] = Field((), fail_fast=True, description="Any other stands full at its depot.")
    depots: tuple[DepotKeys, ...] = Field((), fail_fast=True, description="Their stocks.")
    wind: WindKeys | None = Field(None, description="The wind now. Default: the scenario's forecast.")
    plan: (
        Annotated[
            Annotated[FileName, Tag(AS_TEXT)] | Annotated[PlanFile, Tag(AS_KEYS)],
            Discriminator(lambda raw: AS_KEYS if isinstance(raw, dict) else AS_TEXT),
        ]
        | None
    ) = Field(None, description="The plan that is being flown, or the path of its file.")
    saved: dict[str, Any] | None = Field(
        None, description="What `--until` adds, to go on exactly. Never typed."
    )

    @field_validator("plan", mode="before")
    @classmethod
    def _with_its_sorties_named(cls, raw: Any) -> Any:
        if isinstance(raw, list):
            raise fault("needs the path of a plan file, or keys: {sorties: [{uav: uav-1, stops: [a, b]}]}.")
        return raw

    def respelled(self, world: World) -> Self:
        """With the ids of APs and UAVs as the scenario spells them."""
        aps, fleet = Ids(world.aps.index), Ids.of(world.uavs)
        uavs = tuple(
            uav.model_copy(
                update={
                    "id": fleet.spelled(uav.id),
                    "next": tuple(map(aps.spelled, uav.next)),
                    "servicing": uav.servicing and aps.spelled(uav.servicing),
                }
            )
            for uav in self.uavs
        )
        dead = tuple(map(aps.spelled, self.dead))
        return self.model_copy(update={"restored": aps.keyed(self.restored), "dead": dead, "uavs": uavs})
