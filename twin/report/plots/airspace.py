"""No-fly zones and the wind, as the map and the animation show them."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from twin.model.wind import Wind
from twin.model.world import World
from twin.physics.zones import airspace_of
from twin.report.plots import style
from twin.report.wording import distance

ZONE, CLEARANCE = "#EFB9BC", "#FBE9EA"
_ZONE_LOOK: dict[str, Any] = {"facecolor": ZONE, "edgecolor": style.ALERT, "linewidth": 0.6}
_CLEARANCE_LOOK: dict[str, Any] = {"facecolor": CLEARANCE, "edgecolor": ZONE, "linewidth": 0.6}
_ARROW_PT = 20


def draw_zones(ax: Axes, world: World) -> list[tuple[Artist, str]]:
    """Leaves the limits of the axis as they are. Returns the legend's entries."""
    if not world.no_fly:
        return []
    airspace = airspace_of(world.no_fly)
    layers = [("No-fly zone", shapely.union_all(airspace.zones), _ZONE_LOOK)]
    if airspace.clearance_m:
        layers.append((f"Clearance ({distance(airspace.clearance_m)})", airspace.keep_out, _CLEARANCE_LOOK))
    for label, area, look in reversed(layers):
        ax.add_artist(PathPatch(_outline(area), label=label, zorder=0.5, **look))
    return [(Patch(**look), label) for label, _, look in layers]


def _outline(area: shapely.Geometry) -> Outline:
    """Holes stay open because they wind the other way."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    return Outline.make_compound_path(
        *(Outline(shapely.get_coordinates(ring), closed=True) for ring in rings)
    )


def draw_wind(ax: Axes, wind: Wind, when: str = "") -> list[Artist]:
    """An arrow that flies with the wind, in the strip of the scale bar. A calm has none."""
    if not wind.speed_m_s:
        return []
    half_pt = _ARROW_PT / 2 * np.array(wind.velocity_m_s) / wind.speed_m_s
    centre_pt = np.array([-0.85, 0.85]) * _ARROW_PT

    def corner(offset_pt: np.ndarray) -> Any:
        return style.shifted(ax, *(offset_pt / 72))

    arrow = {"arrowstyle": "-|>", "color": style.INK, "linewidth": 1.4, "shrinkA": 0, "shrinkB": 0}
    head, tail = corner(centre_pt + half_pt), corner(centre_pt - half_pt)
    shaft = ax.annotate(
        "", (1, 0), (1, 0), xycoords=head, textcoords=tail, arrowprops=arrow, label="Wind", zorder=9
    )
    label = f"Wind {wind.speed_m_s:.3g} m/s from {wind.from_deg:.0f}°{when}"
    beside = corner(centre_pt - (0.75 * _ARROW_PT, 0))
    return [
        shaft,
        ax.text(1, 0, label, transform=beside, ha="right", va="center_baseline", fontsize=8, zorder=9),
    ]
