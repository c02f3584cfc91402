"""The keys of a scenario file, each with its range and meaning."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from twin.inputs import limits
from twin.inputs.flight_keys import Export, SeparationKeys, TerrainKeys, UavGroup
from twin.inputs.items import Ap, Area, DataFile, Depot, Device, Generate, Place, Table
from twin.inputs.validation import AS_KEYS, AS_LIST, AS_TEXT, Section, fault, form_of
from twin.inputs.values import (
    ANY_CASE,
    FAIL_FAST,
    Amount,
    Count,
    Crs,
    FileName,
    Name,
    Pairs,
    Position,
    Positive,
    Ring,
    as_file,
    as_files,
    as_list,
    as_zones,
    folded,
)
from twin.model.world import Wind

VERSION = 1
_LINK_TABLE = "A table with a row for each link, relative to the scenario."


def _check_has_file(section: "BackhaulKeys | Zone") -> None:
    for key in (*DataFile.model_fields, "columns"):
        if getattr(section, key) and not section.file:
            raise fault("goes with `file`. Remove it.", key=key)


class SurveyFile(DataFile):
    file: FileName = Field(description=_LINK_TABLE)
    columns: dict[Literal["device", "ap"], Name] = Field({}, description="Where the file has other names.")


_Survey = Annotated[
    Annotated[Pairs, Tag(AS_LIST)] | Annotated[SurveyFile, Tag(AS_KEYS)],
    Discriminator(lambda raw: AS_LIST if form_of(raw) == AS_LIST else AS_KEYS),
]


class Radio(Section):
    range_m: Amount | None = Field(
        None, description="The longest link from AP to device. Default: unlimited."
    )
    roaming: bool | None = Field(
        None, description="Whether offline devices join any live AP with room. Default: true with a range."
    )
    links: Annotated[_Survey | None, BeforeValidator(as_file)] = Field(
        None, description="Which device can use which AP, in place of the ranges: a table, or pairs."
    )
    shadows: bool | None = Field(None, description="Whether the hills of `terrain` block links.")
    frequency_mhz: float = Field(2400.0, ge=30, le=100_000, description="For the shadows.")
    exponent: float = Field(2.5, ge=1, le=10, description="Of the loss over distance, for the shadows.")


class BackhaulKeys(DataFile):
    file: FileName | None = Field(None, description=_LINK_TABLE)
    links: Pairs | None = Field(None, description="Pairs of APs that can pass traffic to each other.")
    columns: dict[Literal["from", "to"], Name] = Field({}, description="Where the file has other names.")
    range_m: Amount | None = Field(None, description="Links every two APs that are no further apart.")
    gateways: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = Field(
        (), description="APs with their own line to the outside, beside those marked `gateway`."
    )

    @model_validator(mode="before")
    @classmethod
    def _links_are_no_file(cls, raw: Any) -> Any:
        if isinstance(raw, dict) and isinstance(raw.get("links"), str | dict):
            raise fault(
                "needs a list, as in [[a, b], [b, c]]. For a file, write `backhaul: {file: PATH}`.",
                key="links",
            )
        return raw

    @model_validator(mode="after")
    def _has_links(self) -> Self:
        if self.links is None and self.file is None and self.range_m is None:
            raise fault("has no links. Give `links`, `file` or `range_m`.")
        _check_has_file(self)
        return self


class WindKeys(Section):
    speed_m_s: float = Field(0.0, ge=0, le=1000, description="Its speed at flying height.")
    from_deg: float = Field(
        0.0, ge=-360, le=360, description="The direction that it blows from, clockwise from north."
    )

    def as_wind(self) -> Wind:
        return Wind(self.speed_m_s, self.from_deg % 360)


class ScriptedEvent(Section):
    at_s: float = Field(ge=0, le=1e9, description="When it happens, from the start of the mission.")
    uav_lost: Name | None = Field(None, description="The UAV that is lost then, such as uav-2.")
    ap_dead: Name | None = Field(None, description="The AP that no service brings on from then on.")
    wind: WindKeys | None = Field(None, description="The wind from then on.")

    @model_validator(mode="after")
    def _one_fault(self) -> Self:
        if sum(each is not None for each in (self.uav_lost, self.ap_dead, self.wind)) != 1:
            raise fault("needs exactly one of uav_lost, ap_dead and wind. Give each its own event.")
        return self


class UncertaintyKeys(Section):
    service_cv: float = Field(
        0.0, ge=0, le=3, description="The spread of each AP's service time, over its mean."
    )
    power_cv: float = Field(
        0.0, ge=0, le=1, description="The spread of each UAV's power draw, over its mean."
    )
    wind_sd_m_s: float = Field(
        0.0, ge=0, le=100, description="The standard deviation of the forecast's speed."
    )
    wind_sd_deg: float = Field(
        0.0, ge=0, le=360, description="The standard deviation of the forecast's direction."
    )
    dead_ap_chance: float = Field(0.0, ge=0, le=1, description="The chance that a disconnected AP is dead.")
    uav_losses_per_hour: float = Field(
        0.0, ge=0, le=1e6, description="The rate at which each UAV is lost, for each hour in the air."
    )


class Zone(DataFile):
    polygon: Ring | None = Field(None, description="Its corners in order, each [x, y] or [lon, lat].")
    holes: tuple[Ring, ...] = Field((), description="Polygons inside `polygon` where flying is allowed.")
    circle: Position | None = Field(None, description="Its centre, as [x, y] or [lon, lat].")
    radius_m: float | None = Field(
        None, gt=0, le=limits.ZONE_RADIUS_M, description="Of the circle, or around a file's points and lines."
    )
    floor_m: float | None = Field(
        None, ge=0, le=1e6, description="Where it begins, above the ground. Default: at the ground."
    )
    ceiling_m: float | None = Field(
        None, ge=0, le=1e6, description="Where it ends, above the ground. No UAV flies over it."
    )
    name: Name | None = Field(None, description="What messages call it.")
    file: FileName | None = Field(None, description="A file of zones, relative to the scenario.")
    columns: dict[Literal["name", "radius_m", "floor_m", "ceiling_m"], Name | None] = Field(
        {}, description="The file's column for any of these keys. null reads none for that key."
    )
    crs: Crs | None = Field(None, description="The system of its corners, where they are not [lon, lat].")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(each is not None for each in (self.polygon, self.circle, self.file)) != 1:
            raise fault(
                "needs one of `polygon`, `circle` and `file`. Give each zone or file an item of its own."
            )
        if self.holes and self.polygon is None:
            raise fault("goes with `polygon`. Cut the holes in a polygon, here or in the file.", key="holes")
        if self.circle and not self.radius_m:
            raise fault("is missing. Add the circle's radius.", key="radius_m")
        if self.radius_m and self.polygon is not None:
            raise fault(
                "goes with `circle`. To keep away from a polygon, give `clearance_m`.", key="radius_m"
            )
        if self.ceiling_m is not None and self.ceiling_m < (self.floor_m or 0):
            raise fault("is below `floor_m`. Swap the two.", key="ceiling_m")
        _check_has_file(self)
        return self


class Paper(Section):
    tightness: float | None = Field(
        None,
        ge=0.001,
        le=1,
        description="How full the paper's routes are on average. Default: 0.9, within the batteries.",
    )


class Selection(Section):
    model: Annotated[Literal["ucflp", "cflp", "max-cover", "p-center", "p-median"], ANY_CASE] = Field(
        "ucflp", description="The model that chooses APs in phase I."
    )
    p: Count | None = Field(None, description="The most APs that any planner may reactivate.")


_PlannerName = Annotated[Literal["paper", "paper-milp", "shortest", "fastest", "finish"], ANY_CASE]
_Item = TypeVar("_Item", bound=Place)
_Places = Annotated[
    Annotated[tuple[_Item, ...], FAIL_FAST, Tag(AS_LIST)]
    | Annotated[FileName, Tag(AS_TEXT)]
    | Annotated[Table, Tag(AS_KEYS)],
    Discriminator(form_of),
]


class Priority(Section):
    far_from: _Places[Place] = Field((), description="Places such as hospitals, in the same forms as `aps`.")
    factor: float = Field(3.0, ge=1, le=1e6, description="What a weight is multiplied by at `full_at_m`.")
    full_at_m: Positive | None = Field(
        None, description="Where the rise ends. Default: at the farthest device."
    )
    aps: dict[Name, Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(
        {}, description="For each AP named, a factor on the weights of the devices nearest to it."
    )

    @model_validator(mode="after")
    def _has_places(self) -> Self:
        for key in ("factor", "full_at_m"):
            if key in self.model_fields_set and "far_from" not in self.model_fields_set:
                raise fault("means nothing without `far_from`. Add the places, or remove this key.", key=key)
        return self


class ScenarioFile(Section):
    version: Count = Field(VERSION, description="The version of this format.")
    name: Name | None = Field(None, description="The title of its reports. Default: the file's stem.")
    seed: int = Field(0, ge=0, le=2**63 - 1, description="Seeds `generate` and the planners' searches.")
    unit_m: float = Field(
        1.0, ge=1e-3, le=1e5, description="Metres in one unit of x and y, and of phase I's link distance."
    )
    crs: Crs | None = Field(
        None, description="The coordinate system of every x and y, such as EPSG:2263. Default: a plain grid."
    )
    generate: Generate | None = Field(None, description="Draws APs and devices, in place of listing them.")
    aps: _Places[Ap] = Field(
        (), description="Access points: a list, a file's path, or {file, columns, defaults}."
    )
    devices: _Places[Device] = Field((), description="What needs a connection, in the same forms as `aps`.")
    weights_are_people: bool | None = Field(
        None, description="Whether reports speak of people. Default: where the devices' file suggests it."
    )
    depots: _Places[Depot] = Field(
        (), description="Where UAVs start and swap batteries, in the same forms as `aps`."
    )
    area: Area | None = Field(None, description="Keeps the APs, devices and a file's depots that lie inside.")
    radio: Radio = Field(Radio(), description="How devices reach APs.")
    backhaul: Annotated[BackhaulKeys | None, BeforeValidator(as_file)] = Field(
        None, description="How APs reach the outside. Default: each by itself."
    )
    fleet: tuple[UavGroup, ...] = Field(
        (), fail_fast=True, max_length=limits.UAVS, description="Groups of identical UAVs."
    )
    wind: WindKeys = Field(WindKeys(), description="The forecast, the same everywhere.")
    no_fly: Annotated[tuple[Zone, ...], FAIL_FAST, BeforeValidator(as_zones)] = Field(
        (), description="Zones that no UAV enters."
    )
    clearance_m: float = Field(0.0, ge=0, le=100_000, description="How far UAVs keep from every zone.")
    separation: SeparationKeys | None = Field(None, description="Keeps UAVs apart, by heights and waits.")
    ceiling_m: float | None = Field(
        None,
        gt=0,
        le=100_000,
        description="The most height above the ground. 120 with separation or terrain.",
    )
    terrain: Annotated[TerrainKeys | None, BeforeValidator(as_files)] = Field(
        None, description="The height of the ground."
    )
    export: Export = Field(Export(), description="Settings of the mission files.")
    events: tuple[ScriptedEvent, ...] = Field(
        (), fail_fast=True, max_length=10_000, description="Scripted faults, which happen in every run."
    )
    uncertainty: UncertaintyKeys = Field(
        UncertaintyKeys(), description="What is drawn anew for each of `--runs`."
    )
    replan: bool | None = Field(
        None, description="Whether the dispatcher plans again after a surprise. Default: true."
    )
    replan_with: _PlannerName | None = Field(
        None,
        description="The planner that makes every replan. Default: a plan's own, and a user's is repaired.",
    )
    paper: Paper = Field(Paper(), description="Settings of the paper's planners.")
    selection: Selection = Field(Selection(), description="How APs are chosen.")
    priority: Priority = Field(Priority(), description="Raises the weights of some devices.")
    planners: Annotated[tuple[Name, ...], FAIL_FAST, BeforeValidator(as_list)] = Field(
        ("paper", "fastest"), description="The planners that run when no flag names a planner or a plan."
    )
    plans: Annotated[tuple[FileName, ...], FAIL_FAST, BeforeValidator(as_list)] = Field(
        (), description="Plan files, relative to the scenario, that are flown along with `planners`."
    )

    @model_validator(mode="before")
    @classmethod
    def _backhaul_is_no_switch(cls, raw: Any) -> Any:
        given = raw.get("backhaul") if isinstance(raw, dict) else None
        is_yes_or_no = folded(given) in ("true", "false", "yes", "no", "on", "off")
        if is_yes_or_no or isinstance(given, bool | list | tuple):
            raise fault(
                "needs to say where the links come from. Write a file's path, `{links: [[a, b], [b, c]]}` "
                "or `{range_m: NUMBER}`. For no backhaul, remove the key.",
                key="backhaul",
            )
        return raw

    @model_validator(mode="after")
    def _generated_or_listed(self) -> Self:
        for key in ("aps", "devices", "crs"):
            if self.generate and key in self.model_fields_set:
                raise fault(
                    "cannot stand beside `generate`, which draws the places. Remove one of the two.", key=key
                )
        return self
