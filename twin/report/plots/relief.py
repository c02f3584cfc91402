"""The terrain as shaded relief, under the map, the animation and the page's replay."""

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, to_rgb
from matplotlib.patches import Patch

from twin.model.terrain import Terrain
from twin.physics.terrain.pieces import ground_m, is_on_raster

INK = "#A39A86"  # the relief is this colour in tints, so that a GIF can hold it
_LIGHT_DEG = 315, 40  # from where the sun shines, and how high it stands


class Relief(NamedTuple):
    ink: np.ndarray  # (north to south, west to east), from 0 for white to 1
    lowest_m: float
    highest_m: float

    @property
    def label(self) -> str:
        return f"Ground, {self.lowest_m:z,.0f} to {self.highest_m:z,.0f} m"

    @property
    def rgb(self) -> np.ndarray:
        return (255 * (1 - self.ink[..., None] * (1 - np.array(to_rgb(INK))))).round().astype(np.uint8)


def relief_of(terrain: Terrain, low_m: np.ndarray, high_m: np.ndarray, pixels: int = 600) -> Relief:
    """Between two corners. Higher ground is darker, and so are slopes that face away from the north-west."""
    counts = np.maximum(2, np.round(pixels * (high_m - low_m) / (high_m - low_m).max())).astype(int)
    step_m = (high_m - low_m) / counts
    east_m, north_m = (
        low + step * (np.arange(count) + 0.5) for low, step, count in zip(low_m, step_m, counts, strict=True)
    )
    xy_m = np.dstack(np.meshgrid(east_m, north_m[::-1])).reshape(-1, 2)
    heights_m, is_known = (each(terrain, xy_m).reshape(counts[::-1]) for each in (ground_m, is_on_raster))
    lowest_m, highest_m = np.percentile(
        heights_m[is_known] if is_known.any() else heights_m, [0, 100]
    ).tolist()
    south, east = np.gradient(heights_m, step_m[1], step_m[0])
    upward = np.dstack([-east, south, np.ones_like(east)])
    sun = LightSource(*_LIGHT_DEG).direction
    shade = sun[2] - upward @ sun / np.linalg.norm(upward, axis=2)
    ink = 0.12 + 0.4 * (heights_m - lowest_m) / max(highest_m - lowest_m, 50) + 1.1 * shade
    return Relief(ink.clip(0, 1) * is_known, lowest_m, highest_m)


def draw_relief(ax: Axes, terrain: Terrain | None) -> list[tuple[Artist, str]]:
    """Fills the axis as it is framed. Returns the legend's entries."""
    if not terrain:
        return []
    relief = relief_of(terrain, *np.transpose([ax.get_xlim(), ax.get_ylim()]))
    ax.imshow(
        relief.rgb,
        extent=(*ax.get_xlim(), *ax.get_ylim()),
        zorder=0.1,
        interpolation="bilinear",
        label="Relief",
    )
    return [(Patch(facecolor=INK, alpha=0.6), relief.label)]
