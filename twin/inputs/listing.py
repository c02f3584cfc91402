"""APs, devices or depots as they were read, in the scenario's own coordinates."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from planning.instances.generator import generate
from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import Box, from_lon_lat, lon_lat_or_nan, to_lon_lat
from twin.inputs.items import FAR_FROM, GEOGRAPHIC, ITEMS, PLANAR, Area, Generate, Place
from twin.inputs.text import as_seen, quoted, some, warn
from twin.inputs.validation import Source


class Skipped(NamedTuple):
    file: str
    row: int  # as a spreadsheet numbers it
    reason: str


@dataclass(frozen=True, eq=False)
class Listing:
    ids: tuple[str, ...]
    axes: tuple[str, str]
    positions: np.ndarray  # (n, 2), along `axes`
    values: dict[str, list[Any]]  # a column for each other key
    place_of: Callable[[int], str]  # where an item was written, for messages
    outside: int = 0  # how many `area` left out
    file: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # key -> the file's name for it
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()  # what the reader decided for itself
    x_y: np.ndarray | None = None  # (n, 2) as written in the scenario's `crs`
    counts_people: bool = False  # as far as the file tells, its weights are people

    def __len__(self) -> int:
        return len(self.ids)

    def records(self) -> list[dict[str, Any]]:
        """The places as they would be written inline, with both kinds of position where `crs` gave one."""
        columns = {
            "id": self.ids,
            **dict(zip(self.axes, self.positions.T.tolist(), strict=True)),
            **({} if self.x_y is None else dict(zip(PLANAR, self.x_y.T.tolist(), strict=True))),
            **self.values,
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def check_unique(self) -> None:
        first: dict[str, int] = {}
        for index, name in enumerate(self.ids):
            if first.setdefault(name, index) != index:
                other = " Or number the rows, with `columns: {id: null}`." if self.file else ""
                raise InputError(
                    f"{self.place_of(index)}: duplicate id {quoted(name)}, first used at "
                    f"{self.place_of(first[name])}. Give each its own id.{other}"
                )
        seen = Counter(map(as_seen, self.ids))
        if len(seen) < len(self):
            alike = [index for index, name in enumerate(self.ids) if seen[as_seen(name)] > 1]
            names = some(self.ids[index] for index in alike)
            warn(f"{self.place_of(alike[0])}: ids that look the same, but count as different: {names}.")


def keys_of(kind: str) -> list[str]:
    """Where the scenario holds this kind of list."""
    return kind.split(".")


def value_keys(kind: str) -> list[str]:
    return [key for key in ITEMS[kind].model_fields if key not in Place.model_fields]


def values_of(kind: str, items: Sequence[Place]) -> dict[str, list[Any]]:
    return {key: [getattr(item, key) for item in items] for key in value_keys(kind)}


def _inside(area: Area | None, axes: tuple[str, str], positions: np.ndarray) -> np.ndarray:
    """The indices of the positions in the area, edges included."""
    kept = np.ones(len(positions), dtype=bool)
    for axis, along in zip(axes, positions.T, strict=True):
        if bounds := getattr(area, axis, None):
            within = _between(along, *bounds)
            if axis == "lon":  # 180 and -180 are one meridian
                within |= (np.abs(along) == 180) & _between(-along, *bounds)
            kept &= within
    return np.flatnonzero(kept)


def _between(along: np.ndarray, low: float, high: float) -> np.ndarray:
    return (along >= low) & (along <= high) if low <= high else (along >= low) | (along <= high)


@dataclass(frozen=True)
class Scope:
    """What holds for all of a scenario's lists."""

    source: Source
    area: Area | None
    crs: str | None
    unit_m: float
    for_planning: bool  # otherwise a list past the planning limit is read, with a warning

    def area_of(self, kind: str) -> Area | None:
        return None if kind == FAR_FROM else self.area  # a hospital counts wherever it lies

    def inside(
        self, area: Area | None, axes: tuple[str, str], positions: np.ndarray, x_y: np.ndarray | None
    ) -> np.ndarray:
        """The indices of the positions in `area`. `x_y` are the same in `crs`, if they were written so."""
        if area and area.axes == PLANAR and self.crs:
            return _inside(area, PLANAR, from_lon_lat(positions, self.crs) if x_y is None else x_y)
        return _inside(area, axes, positions)

    def box(self, axes: tuple[str, str]) -> Box | None:
        """A box along these axes that holds `area`. Across the 180th meridian, its east is beyond 180."""
        if not (area := self.area):
            return None
        if axes == PLANAR:
            (west, east), (south, north) = (bounds or (-math.inf, math.inf) for bounds in (area.x, area.y))
        elif area.x and area.y and self.crs:
            grid = np.dstack(np.meshgrid(np.linspace(*area.x, 21), np.linspace(*area.y, 21)))
            lon, lat = lon_lat_or_nan(grid, self.crs).T
            if np.isnan(lon).any():
                return None
            lon = np.unwrap(lon, period=360)
            west, east, south, north = lon.min(), lon.max(), lat.min(), lat.max()
        else:
            (west, east), (south, north) = area.lon or (-180, 180), area.lat or (-90, 90)
        return west, south, east + 360 if east < west else east, north

    def most_read(self, kind: str) -> int:
        return limits.PLACES[kind] if self.for_planning else limits.TABLE_ROWS

    def check_count(self, kind: str, count: int) -> None:
        if self.for_planning and count > limits.PLACES[kind]:
            raise self.source.error(
                keys_of(kind), f"{_too_many(kind)} `python -m twin.check` shows them all."
            )

    def warn_of_count(self, kind: str, count: int) -> None:
        if count > limits.PLACES[kind]:
            warn(f"{self.source.place(keys_of(kind))}: {count:,} are {_too_many(kind)}")


def _too_many(kind: str) -> str:
    mend = "Give fewer." if kind == FAR_FROM else "Give fewer, or keep a part with `area`."
    return f"more than the limit of {limits.PLACES[kind]:,} {kind} for planning. {mend}"


def inline_listing(kind: str, items: Sequence[Place], scope: Scope) -> Listing:
    def place_of(index: int) -> str:
        return scope.source.place([*keys_of(kind), index])

    axes, x_y = items[0].axes if items else PLANAR, None
    written = [[getattr(item, axis) for axis in item.axes] for item in items]
    positions = np.array(written, float).reshape(-1, 2)
    planar = np.array([item.axes == PLANAR for item in items], dtype=bool)
    if scope.crs:
        axes, x_y = GEOGRAPHIC, positions.copy() if planar.all() else None
        with scope.source.at(keys_of(kind)):
            positions[planar] = to_lon_lat(positions[planar], scope.crs, "x and y")
    elif len(odd := np.flatnonzero(planar != planar[:1])):
        raise InputError(f"{place_of(int(odd[0]))}: {mixed_axes(items[odd[0]].axes, f'{kind}.0', axes)}")
    # A depot that is named one by one is meant, and a safe one may well lie outside the damage.
    kept = scope.inside(None if kind == "depots" else scope.area_of(kind), axes, positions, x_y).tolist()
    scope.check_count(kind, len(kept))
    return Listing(
        ids=tuple(items[index].id or str(index + 1) for index in kept),
        axes=axes,
        positions=positions[kept],
        values=values_of(kind, [items[index] for index in kept]),
        place_of=lambda index: place_of(kept[index]),
        outside=len(items) - len(kept),
        x_y=None if x_y is None else x_y[kept],
    )


def mixed_axes(axes: tuple[str, str], other: str, other_axes: tuple[str, str]) -> str:
    mine, theirs = (" and ".join(sorted(pair)) for pair in (axes, other_axes))
    mend = "Use one kind of position throughout, or name the system of x and y with `crs`."
    return f"uses {mine}, but {other} uses {theirs}. {mend}"


def generated_listings(sizes: Generate, seed: int, scope: Scope) -> dict[str, Listing]:
    source = scope.source
    for kind, count in {"aps": sizes.aps, "devices": sizes.devices}.items():
        if count > (limit := limits.PLACES[kind]):
            raise source.error(["generate", kind], f"more than the limit of {limit:,} {kind}. Ask for fewer.")
    with source.at(["generate"]):
        drawn = generate(sizes.devices, sizes.aps, sizes.clusters, seed, sizes.layout)

    def listing(kind: str, prefix: str, positions: np.ndarray, **columns: np.ndarray) -> Listing:
        kept = _inside(scope.area, PLANAR, positions)
        fields = ITEMS[kind].model_fields
        return Listing(
            ids=tuple(f"{prefix}{index + 1}" for index in kept),
            axes=PLANAR,
            positions=positions[kept],
            values={
                key: columns[key][kept].tolist() if key in columns else [fields[key].default] * len(kept)
                for key in value_keys(kind)
            },
            place_of=lambda _: source.place(["generate"]),
            outside=len(positions) - len(kept),
        )

    return {
        "aps": listing("aps", "ap", drawn.ap_xy, capacity=drawn.capacity, reactivation_wh=drawn.reactivation),
        "devices": listing("devices", "d", drawn.device_xy, demand=drawn.demand),
    }
