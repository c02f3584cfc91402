"""APs, devices or depots as they were read, in the scenario's own coordinates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from planning.instances.generator import generate
from planning.support.errors import InputError
from twin.scenario import limits
from twin.scenario.schema import ITEMS, PLANAR, Area, Generate, Place
from twin.scenario.text import quoted
from twin.scenario.validation import Source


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

    def __len__(self) -> int:
        return len(self.ids)

    def records(self) -> list[dict[str, Any]]:
        """As they would be written inline."""
        columns = {
            "id": self.ids,
            **dict(zip(self.axes, self.positions.T.tolist(), strict=True)),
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


def keys_of(kind: str) -> list[str]:
    """Where the scenario holds this kind of list."""
    return kind.split(".")


def value_keys(kind: str) -> list[str]:
    return [key for key in ITEMS[kind].model_fields if key not in Place.model_fields]


def values_of(kind: str, items: Sequence[Place]) -> dict[str, list[Any]]:
    return {key: [getattr(item, key) for item in items] for key in value_keys(kind)}


def inside(area: Area | None, axes: tuple[str, str], positions: np.ndarray) -> list[int]:
    """The indices of the positions in the area, edges included."""
    kept = np.ones(len(positions), dtype=bool)
    for axis, along in zip(axes, positions.T, strict=True):
        if bounds := getattr(area, axis, None):
            within = _between(along, *bounds)
            if axis == "lon":  # 180 and -180 are one meridian
                within |= (np.abs(along) == 180) & _between(-along, *bounds)
            kept &= within
    return np.flatnonzero(kept).tolist()


def _between(along: np.ndarray, low: float, high: float) -> np.ndarray:
    return (along >= low) & (along <= high) if low <= high else (along >= low) | (along <= high)


def check_count(kind: str, count: int, keys: Sequence[str], source: Source) -> None:
    if count > limits.PLACES[kind]:
        mend = "Ask for fewer." if "generate" in keys else "Give fewer, or keep a part of a file with `area`."
        raise source.error(keys, f"more than the limit of {limits.PLACES[kind]:,} {kind}. {mend}")


def inline_listing(kind: str, items: Sequence[Place], area: Area | None, source: Source) -> Listing:
    axes = items[0].axes if items else PLANAR
    for index, item in enumerate(items):
        if item.axes != axes:
            raise source.error([*keys_of(kind), index], mixed_axes(item.axes, f"{kind}.0", axes))
    positions = np.array([[getattr(item, axis) for axis in axes] for item in items], float).reshape(-1, 2)
    # A depot that is named one by one is meant, and a safe one may well lie outside the damage.
    kept = inside(None if kind == "depots" else area, axes, positions)
    check_count(kind, len(kept), keys_of(kind), source)
    return Listing(
        ids=tuple(items[index].id or str(index + 1) for index in kept),
        axes=axes,
        positions=positions[kept],
        values=values_of(kind, [items[index] for index in kept]),
        place_of=lambda index: source.place([*keys_of(kind), kept[index]]),
        outside=len(items) - len(kept),
    )


def mixed_axes(axes: tuple[str, str], other: str, other_axes: tuple[str, str]) -> str:
    mine, theirs = (" and ".join(sorted(pair)) for pair in (axes, other_axes))
    return f"uses {mine}, but {other} uses {theirs}. Use one kind of position throughout."


def generated_listings(sizes: Generate, seed: int, area: Area | None, source: Source) -> dict[str, Listing]:
    check_count("aps", sizes.aps, ["generate", "aps"], source)
    check_count("devices", sizes.devices, ["generate", "devices"], source)
    try:
        drawn = generate(sizes.devices, sizes.aps, sizes.clusters, seed, sizes.layout)
    except InputError as error:
        raise source.error(["generate"], str(error)) from None

    def listing(kind: str, prefix: str, positions: np.ndarray, **columns: np.ndarray) -> Listing:
        kept = inside(area, PLANAR, positions)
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
