"""The keys of one AP, device or depot, and those that say where a list of them comes from."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from twin.inputs.validation import Section, fault
from twin.inputs.values import (
    ANY_CASE,
    Altitude,
    Amount,
    Coordinate,
    Count,
    Crs,
    FileName,
    Latitude,
    Longitude,
    Name,
    Power,
    Seconds,
    Texts,
    check_ordered,
)

PLANAR, GEOGRAPHIC = ("x", "y"), ("lon", "lat")  # east, then north
DEMAND_PER_WEIGHT = "demand_per_weight"  # a key of `defaults`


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
    state: Annotated[Literal["disconnected", "functional", "destroyed"], ANY_CASE] = Field(
        "disconnected", description="Whether it waits for a UAV, is on from the start, or never comes on."
    )
    gateway: bool | None = Field(None, description="With `backhaul`: it has its own line to the outside.")
    range_m: Amount | None = Field(None, description="Its own range. Default: `radio.range_m`.")
    height_m: Altitude = Field(10.0, description="Its mast, for `radio.shadows`.")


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


class DataFile(Section):
    """What lists of places and files of zones both take."""

    sheet: Name | None = Field(None, description="A workbook's sheet. Default: the first that has positions.")
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, where the file's own numbers leave 1,000 or 1.000 open."
    )
    layer: Name | None = Field(None, description="The layer, band or file within it. Default: the only one.")
    where: dict[Name, Texts] = Field(
        {}, description="For each column named, the value or values of the rows to keep."
    )


class Table(DataFile):
    file: FileName = Field(
        description="A table, a GIS layer or a raster of people, relative to the scenario."
    )
    crs: Crs | None = Field(None, description="The coordinate system of this file. Default: the scenario's.")
    columns: dict[str, Name | None] = Field(
        {},
        description="The column for each key whose name differs in the file. null reads none for that key.",
    )
    defaults: dict[str, Any] = Field({}, description="Values for missing columns and blank cells.")
    spread_m: float | None = Field(
        None, ge=0.001, le=1e6, description="Splits each polygon over a grid of this spacing inside it."
    )
    cell_m: float | None = Field(
        None, gt=0, le=1e6, description="Sums a raster's cells into squares of about this side."
    )


class Generate(Section):
    devices: Count = Field(description="How many devices.")
    aps: Count = Field(description="How many APs, all disconnected.")
    clusters: Count = Field(1, description="How many clusters they form. Needed unless they are dispersed.")
    layout: Annotated[Literal["clustered", "dispersed", "mixed"], ANY_CASE] = Field(
        "clustered", description="How they are spread."
    )

    @model_validator(mode="after")
    def _has_clusters(self) -> Self:
        if self.layout != "dispersed" and "clusters" not in self.model_fields_set:
            raise fault("is missing. Add it.", key="clusters")
        return self


class Area(Section):
    lat: tuple[Latitude, Latitude] | None = Field(None, description="[south, north], in degrees.")
    lon: tuple[Longitude, Longitude] | None = Field(
        None, description="[west, east], in degrees. With west above east it crosses the 180th meridian."
    )
    x: tuple[Coordinate, Coordinate] | None = Field(None, description="[west, east], in units of `unit_m`.")
    y: tuple[Coordinate, Coordinate] | None = Field(None, description="[south, north], in units of `unit_m`.")

    @property
    def axes(self) -> tuple[str, str]:
        return PLANAR if self.x or self.y else GEOGRAPHIC

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if bool(self.x or self.y) == bool(self.lat or self.lon):
            raise fault("needs one kind of bounds. Give either lat and lon, or x and y.")
        check_ordered(self, "lat", "x", "y")
        return self


FAR_FROM = "priority.far_from"
# Each kind of list, by its dotted key.
ITEMS: dict[str, type[Place]] = {"aps": Ap, "devices": Device, "depots": Depot, FAR_FROM: Place}
