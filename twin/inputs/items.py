"""The keys of one AP, device or depot, whether it is written inline or is a row of a table."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from twin.inputs.validation import Section, fault
from twin.inputs.values import (
    Amount,
    Coordinate,
    Count,
    Latitude,
    Longitude,
    Name,
    Power,
    Seconds,
    folded,
)

PLANAR, GEOGRAPHIC = ("x", "y"), ("lon", "lat")  # east, then north


class Place(Section):
    id: Name | None = Field(None, description="A name, unique in its list. Default: its number, from 1.")
    x: Coordinate | None = Field(None, description="East, in units of `unit_m`.")
    y: Coordinate | None = Field(None, description="North, in units of `unit_m`.")
    lat: Latitude | None = Field(None, description="WGS 84 latitude in degrees, in place of `y`.")
    lon: Longitude | None = Field(None, description="WGS 84 longitude in degrees, in place of `x`.")

    @property
    def axes(self) -> tuple[str, str]:
        return GEOGRAPHIC if self.x is None else PLANAR

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        given = [axis for axis in ("x", "y", "lat", "lon") if getattr(self, axis) is not None]
        if given not in (["x", "y"], ["lat", "lon"]):
            raise fault(f"has {' and '.join(given) or 'no position'}. Give either x and y, or lat and lon.")
        return self


class Ap(Place):
    capacity: Amount = Field(description="The total demand that it can serve.")
    reactivation_wh: Amount = Field(description="What a UAV spends to reactivate it, on top of hovering.")
    service_s: Seconds = Field(60.0, description="How long a UAV hovers there.")
    state: Annotated[Literal["disconnected", "functional", "destroyed"], BeforeValidator(folded)] = Field(
        "disconnected", description="Whether it waits for a UAV, is on from the start, or never comes on."
    )
    gateway: bool | None = Field(None, description="With `backhaul`: it has its own line to the outside.")
    range_m: Amount | None = Field(None, description="Its own range. Default: `radio.range_m`.")
    height_m: float = Field(10.0, ge=0, le=10_000, description="Its mast, for `radio.shadows`.")


class Device(Place):
    demand: Amount = Field(description="What it takes of an AP's capacity.")
    weight: Amount = Field(
        1.0, description="Its priority, or the people it stands for. 0 counts in no metric."
    )


class Depot(Place):
    swap_s: Seconds = Field(120.0, description="How long a battery swap takes.")
    pads: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="How many UAVs can swap at once. Default: any number."
    )
    spare_batteries: Count | None = Field(
        None, description="Charged batteries in stock at the start. Default: unlimited."
    )
    chargers: Count | None = Field(
        None, description="How many used batteries can charge at once. Default: any number."
    )
    charge_w: Power | None = Field(
        None, description="The power of each charger. With neither this nor `chargers`, nothing is recharged."
    )


FAR_FROM = "priority.far_from"
# Each kind of list, by its dotted key.
ITEMS: dict[str, type[Place]] = {"aps": Ap, "devices": Device, "depots": Depot, FAR_FROM: Place}
