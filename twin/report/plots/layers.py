"""What a map shows besides places and routes: no-fly zones, the wind, the backhaul and the relief."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from twin.model.scenario import Scenario
from twin.model.world import Terrain, Wind, World
from twin.physics.terrain.pieces import ground_m, is_on_raster
from twin.physics.zones import airspace_of
from twin.report.plots import basemap, style
from twin.report.replay import Replay
from twin.report.wording import distance, wind_words

ZONE, CLEARANCE = "#EFB9BC", "#FBE9EA"
_ZONE_LOOKS: dict[str, dict[str, Any]] = {
    "zone": {"facecolor": ZONE, "edgecolor": style.ALERT, "linewidth": 0.6},
    "clearance": {"facecolor": CLEARANCE, "edgecolor": ZONE, "linewidth": 0.6},
}
_ARROW_PT = 20
_MANY_LINKS = 150
GROUND = "#A39A86"  # the relief is this colour in tints, so that a GIF can hold it
_LIGHT_DEG = 315, 40  # from where the sun shines, and how high it stands


def zone_layers(world: World) -> dict[str, tuple[str, shapely.Geometry]]:
    """The label and the area of the zones and of any clearance, which comes first as it lies underneath."""
    if not world.no_fly:
        return {}
    airspace, layers = airspace_of(world.no_fly), {}
    if airspace.clearance_m:
        layers["clearance"] = f"Clearance ({distance(airspace.clearance_m)})", airspace.keep_out
    return layers | {"zone": ("No-fly zone", shapely.union_all(airspace.zones))}


def draw_zones(ax: Axes, world: World) -> style.Entries:
    """Draws the no-fly zones, and leaves the limits of the axis as they are."""
    entries: style.Entries = []
    for kind, (label, area) in zone_layers(world).items():
        # Holes stay open because they wind the other way.
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
        outline = Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings))
        ax.add_artist(PathPatch(outline, label=label, zorder=0.5, **_ZONE_LOOKS[kind]))
        entries.insert(0, (Patch(**_ZONE_LOOKS[kind]), label))
    return entries


def draw_wind(ax: Axes, wind: Wind, when: str = "") -> list[Artist]:
    """An arrow that flies with the wind, in the strip of the scale bar. A calm has none."""
    if not wind.speed_m_s:
        return []
    half_pt = _ARROW_PT / 2 * np.array(wind.velocity_m_s) / wind.speed_m_s
    centre_pt = np.array([-0.85, 0.85]) * _ARROW_PT
    head, tail, beside = (
        style.shifted(ax, *((centre_pt + offset_pt) / 72))
        for offset_pt in (half_pt, -half_pt, (-0.75 * _ARROW_PT, 0))
    )
    arrow = {"arrowstyle": "-|>", "color": style.INK, "linewidth": 1.4, "shrinkA": 0, "shrinkB": 0}
    shaft = ax.annotate(
        "", (1, 0), (1, 0), xycoords=head, textcoords=tail, arrowprops=arrow, label="Wind", zorder=9
    )
    label = f"Wind {wind_words(wind)}{when}"
    words = ax.text(1, 0, label, transform=beside, ha="right", va="center_baseline", fontsize=8, zorder=9)
    return [shaft, words]


def explain_backhaul(ax: Axes, world: Scenario) -> None:
    """States any backhaul's rule in the strip of the scale bar, above any arrow for the wind."""
    if world.backhaul:
        is_windy = world.wind.speed_m_s or any(fault.wind for fault in world.faults)
        place = style.shifted(ax, 0, 0.3 if is_windy else 0)
        rule = "An AP serves only once links join it to a gateway."
        ax.text(0.98, 0.035, rule, transform=place, ha="right", va="center_baseline", fontsize=8.5, zorder=9)


class BackhaulLinks:
    """Every link is drawn faintly. `at` draws over those that carry service by then."""

    def __init__(self, ax: Axes, world: World, replay: Replay) -> None:
        assert world.backhaul
        self._ends_m = world.aps.xy_m[replay.links]
        self._live_s = replay.ap_serves_s[replay.links].max(axis=1)
        width = 2.2 if len(replay.links) <= _MANY_LINKS else 0.7
        idle: dict[str, Any] = {"color": style.FAINT, "linewidth": width / 2, "linestyle": (0, (2, 1.5))}
        live: dict[str, Any] = {"color": style.LINK, "linewidth": width}
        ax.add_collection(LineCollection(list(self._ends_m), zorder=1.5, **idle), autolim=False)
        self._live = LineCollection([], zorder=2.2, **live)
        ax.add_collection(self._live, autolim=False)
        basemap.mark(ax, "Gateway", world.aps.xy_m[world.backhaul.gateway])
        self.entries: style.Entries = [
            (basemap.key("Gateway"), "Gateway"),
            (Line2D([], [], **idle), "Link, idle"),
            (Line2D([], [], **live), "Link, serving"),
        ]

    def at(self, time_s: float) -> Artist:
        self._live.set_segments(list(self._ends_m[np.less_equal(self._live_s, time_s)]))
        return self._live


class Relief(NamedTuple):
    rgb: np.ndarray  # (north to south, west to east, 3)
    label: str


def relief_of(terrain: Terrain, low_m: np.ndarray, high_m: np.ndarray, pixels: int = 600) -> Relief:
    """The ground between two corners, darker where it is high or faces away from the north-west."""
    counts = np.maximum(2, np.round(pixels * (high_m - low_m) / (high_m - low_m).max())).astype(int)
    step_m = (high_m - low_m) / counts
    east_m, north_m = (low_m[axis] + step_m[axis] * (np.arange(counts[axis]) + 0.5) for axis in (0, 1))
    xy_m = np.dstack(np.meshgrid(east_m, north_m[::-1])).reshape(-1, 2)
    heights_m, is_known = (each(terrain, xy_m).reshape(counts[::-1]) for each in (ground_m, is_on_raster))
    known_m = heights_m[is_known] if is_known.any() else heights_m
    lowest_m, highest_m = float(known_m.min()), float(known_m.max())
    south, east = np.gradient(heights_m, step_m[1], step_m[0])
    upward = np.dstack([-east, south, np.ones_like(east)])
    sun = LightSource(*_LIGHT_DEG).direction
    shade = sun[2] - upward @ sun / np.linalg.norm(upward, axis=2)
    ink = 0.12 + 0.4 * (heights_m - lowest_m) / max(highest_m - lowest_m, 50) + 1.1 * shade
    rgb = 1 - np.where(is_known, ink.clip(0, 1), 0)[..., None] * (1 - np.array(to_rgb(GROUND)))
    return Relief((255 * rgb).round().astype(np.uint8), f"Ground, {lowest_m:z,.0f} to {highest_m:z,.0f} m")


def draw_relief(ax: Axes, terrain: Terrain | None) -> style.Entries:
    """Fills the axis, as it is framed, with the shaded ground."""
    if not terrain:
        return []
    relief = relief_of(terrain, *np.transpose([ax.get_xlim(), ax.get_ylim()]))
    extent = (*ax.get_xlim(), *ax.get_ylim())
    ax.imshow(relief.rgb, extent=extent, zorder=0.1, interpolation="bilinear", label="Relief")
    return [(Patch(facecolor=GROUND, alpha=0.6), relief.label)]
