"""The keys of a scenario file that describe the fleet and how it flies."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from twin.inputs import limits
from twin.inputs.validation import Section
from twin.inputs.values import (
    ANY_CASE,
    FAIL_FAST,
    Altitude,
    Amount,
    Count,
    Crs,
    FileName,
    Name,
    Payload,
    Positive,
    Power,
    Seconds,
    Speed,
    as_list,
)
from twin.model.aircraft import USUAL_ALTITUDE_M
from twin.model.world import USUAL_SEPARATION


class SeparationKeys(Section):
    horizontal_m: float = Field(
        USUAL_SEPARATION.horizontal_m, ge=0.1, le=10_000, description="The least distance between two UAVs."
    )
    vertical_m: float = Field(
        USUAL_SEPARATION.vertical_m,
        ge=0.1,
        le=1000,
        description="The least difference in height that will do in its place.",
    )
    time_s: float = Field(
        0.0,
        ge=0,
        le=300,
        description="UAVs stay apart when each is anything from 0 to this many seconds late.",
    )


class TerrainKeys(Section):
    file: Annotated[tuple[FileName, ...], FAIL_FAST, BeforeValidator(as_list)] = Field(
        min_length=1,
        max_length=limits.TERRAIN_TILES,
        json_schema_extra={"type": ["array", "string"]},
        description="Heights above the sea, relative to the scenario: a GeoTIFF, an .hgt tile or an ASCII "
        "grid, or a list, a folder or a zip of them.",
    )
    floor_m: float | None = Field(
        None,
        ge=-11_000,
        le=9_000,
        description="Lower cells count as water at this height. Default: 0, or the lowest AP or depot.",
    )
    clearance_m: Altitude = Field(30.0, description="The least height above the ground between stops.")
    crs: Crs | None = Field(
        None, description="The file's coordinate system, where it states none or a wrong one."
    )
    unit: Annotated[Literal["m", "ft", "dm", "cm"] | None, ANY_CASE] = Field(
        None, description="Of the heights. Default: as the file states, and otherwise metres."
    )
    layer: Name | None = Field(None, description="The band, or the one file of a zip that is to be read.")


_Autopilot = Annotated[Literal["px4", "ardupilot", "dji"], ANY_CASE]


class Export(Section):
    autopilot: _Autopilot = Field(
        "px4", description="What the mission files are for, where a group names none."
    )


class UavGroup(Section):
    id: Name = Field("uav", description="Its UAVs are named ID-1, ID-2, ...")
    count: Count = Field(1, description="How many UAVs.")
    depot: Name | None = Field(None, description="Where they start. Needed where there are several depots.")
    airframe: FileName | None = Field(
        None, description="A preset's name or a calibrated file. The keys beside it override its figures."
    )
    altitude_m: Altitude = Field(USUAL_ALTITUDE_M, description="Flying height above the ground.")
    reserve: float = Field(0.2, ge=0, lt=1, description="The share of the battery that is never planned for.")
    margin: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="The share of each flight's energy that planners leave above the reserve.",
    )
    autopilot: _Autopilot | None = Field(
        None, description="The twin flies as this autopilot does, and writes its files."
    )
    dji_type: Name | None = Field(
        None, description="The aircraft that DJI's mission files name, such as m3td. Default: the airframe."
    )
    payload_kg: Payload = Field(0.0, description="Added mass. Needs an airframe.")
    speed_m_s: Speed | None = Field(None, description="Airspeed in level flight.")
    battery_wh: Positive | None = Field(None, description="The energy in a full battery.")
    cruise_power_w: Power | None = Field(None, description="Constant power in level flight.")
    hover_power_w: Power | None = Field(None, description="Constant power in a hover.")
    climb_m_s: Speed | None = Field(None, description="Rate of climb. 5 without an airframe.")
    descent_m_s: Speed | None = Field(None, description="Rate of descent. 3 without an airframe.")
    max_ground_speed_m_s: Speed | None = Field(
        None, description="Downwind, it lowers its airspeed to keep to this."
    )
    acceleration_m_s2: float | None = Field(
        None,
        ge=0.01,
        le=100,
        description="With it, each leg starts and ends at rest. Default: speed changes at once.",
    )
    overhead_s: Seconds | None = Field(None, description="Fixed time for each sortie. 0 without an airframe.")
    overhead_wh: Amount | None = Field(
        None, description="Fixed energy for each sortie. 0 without an airframe."
    )
