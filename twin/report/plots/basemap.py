"""What the map and the animation share: the frame, the scale bar, and the symbol of each kind of place."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from twin.model.world import World
from twin.report.plots import style
from twin.report.replay import Replay

_MAP_WIDTH_PT = 380  # roughly
_HOLLOW = {"markerfacecolor": "none", "markeredgewidth": 0.7}
_RING = {"markerfacecolor": "none", "markeredgewidth": 1.5}
_SOLID = {"markeredgecolor": "white", "markeredgewidth": 0.6}
SYMBOLS: dict[str, dict[str, Any]] = {
    "Depot": {"marker": "s", "markersize": 9, "color": style.INK, "zorder": 8, **_SOLID},
    "AP reactivated": {"marker": "^", "markersize": 7.5, "color": style.INK, "zorder": 6, **_SOLID},
    "AP left off": {"marker": "^", "markersize": 5, "color": "#7D848C", "zorder": 2.5, **_HOLLOW},
    "AP found dead": {"marker": "v", "markersize": 9, "color": style.ALERT, "zorder": 7, **_SOLID},
    "AP functional": {"marker": "D", "markersize": 6.5, "color": style.MUTED, "zorder": 6, **_SOLID},
    "AP on, but cut off": {"marker": "^", "markersize": 8.5, "color": style.CUT_OFF, "zorder": 6, **_SOLID},
    "Gateway": {"marker": "o", "markersize": 16, "color": style.LINK, "zorder": 5.5, **_RING},
    "AP destroyed": {"marker": "x", "markersize": 5.5, "color": style.MUTED, "zorder": 2.5},
    "Device offline": {"marker": "X", "markersize": 8, "color": style.ALERT, "zorder": 4, **_SOLID},
    "Device of weight 0": {"marker": ".", "markersize": 5, "color": style.FAINT, "zorder": 2},
    "UAV now": {"marker": "P", "markersize": 11, "color": style.INK, "zorder": 9, **_SOLID},
    "UAV lost": {"marker": "*", "markersize": 18, "color": style.ALERT, "zorder": 7.5, **_SOLID},
    "Turn-back": {"marker": "o", "markersize": 15, "color": style.ALERT, "zorder": 9, **_RING},
}


def mark(ax: Axes, symbol: str, xy_m: np.ndarray) -> Line2D:
    """Draws a symbol on each point, smaller where there are many."""
    look = SYMBOLS[symbol]
    shrink = float(np.clip((60 / max(len(xy_m), 1)) ** 0.25, 0.3, 1))
    sizes = {key: shrink * look.get(key, 1.0) for key in ("markersize", "markeredgewidth")}
    return ax.plot(*xy_m.T, linestyle="none", label=symbol, **look | sizes)[0]


def key(symbol: str) -> Line2D:
    """The symbol as a legend shows it."""
    return style.marker(**SYMBOLS[symbol] | {"markersize": min(SYMBOLS[symbol]["markersize"], 10)})


def ap_states(world: World, replay: Replay, time_s: float | None = None) -> dict[str, np.ndarray]:
    """For each AP symbol, which APs have it at this time, or else at the end."""
    aps, time_s = world.aps, replay.end_s if time_s is None else time_s
    on, serves, dead = (each <= time_s for each in (replay.ap_on_s, replay.ap_serves_s, replay.ap_dead_s))
    return {
        "AP reactivated": aps.disconnected & serves,
        "AP left off": aps.disconnected & ~on & ~dead,
        "AP found dead": dead,
        "AP functional": aps.functional & serves,
        "AP on, but cut off": on & ~serves,
        "AP destroyed": aps.destroyed,
    }


def device_areas(world: World) -> np.ndarray:
    """The area of each device's dot in square points: larger for more weight, smaller in a crowd."""
    weight = world.devices.weight
    typical = float(np.clip(400 / math.sqrt(max(len(weight), 1)), 1.5, 48))
    spots_m = np.unique(world.devices.xy_m, axis=0)
    if len(spots_m) > 50:  # tight clusters crowd a map that is mostly empty
        gap_m = np.median(KDTree(spots_m).query(spots_m, k=2)[0][:, 1])
        gap_pt = _MAP_WIDTH_PT * gap_m / np.ptp(spots_m, axis=0).max()
        typical = float(np.clip((1.3 * gap_pt) ** 2, max(typical / 2.5, 1.5), typical))
    if not weight.any():
        return np.full(len(weight), typical)
    return typical * np.clip(weight / weight.mean(), 0.3, 4)


def set_frame(ax: Axes, world: World, replay: Replay, shapes: tuple[float, float] = (0.55, 1.25)) -> None:
    """Fits everything in at one scale, above a strip for the scale bar. `shapes` bounds height over width."""
    places = [world.aps.xy_m, world.devices.xy_m, world.depots.xy_m, *(track.xy_m for track in replay.tracks)]
    xy_m = np.vstack(places) if any(map(len, places)) else np.zeros((1, 2))
    low, high = xy_m.min(axis=0), xy_m.max(axis=0)
    reach_m = float((high - low).max()) or 100.0
    low, high = low - reach_m * np.array([0.05, 0.12]), high + 0.05 * reach_m
    (east, north), (width_m, height_m) = (low + high) / 2, high - low
    width_m, height_m = max(width_m, height_m / shapes[1]), max(height_m, width_m * shapes[0])
    ax.set(xlim=(east - width_m / 2, east + width_m / 2), ylim=(north - height_m / 2, north + height_m / 2))
    ax.set_aspect("equal")

    unit_m, unit = (1000, "km") if reach_m >= 2000 else (1, "m")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda at_m, _: f"{at_m / unit_m:z.10g}".replace("-", "\u2212"))
    east_of = north_of = ""
    if frame := world.frame:
        east_of = f" of {abs(frame.lon):.4f}° {'E' if frame.lon >= 0 else 'W'}"
        north_of = f" of {abs(frame.lat):.4f}° {'N' if frame.lat >= 0 else 'S'}"
    ax.set(xlabel=f"East{east_of} ({unit})", ylabel=f"North{north_of} ({unit})")
    _add_scale_bar(ax, width_m)


def _add_scale_bar(ax: Axes, width_m: float) -> None:
    decade_m = 10 ** math.floor(math.log10(width_m / 4))
    length_m = max((step * decade_m for step in (2, 5) if step * decade_m <= width_m / 4), default=decade_m)
    start, end, height = 0.035, 0.035 + length_m / width_m, 0.035
    bar = Line2D([start, end], [height, height], color=style.INK, linewidth=2.5, solid_capstyle="butt")
    bar.set(transform=ax.transAxes, label="Scale bar")
    ax.add_artist(bar)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    ax.text(end + 0.012, height, label, transform=ax.transAxes, va="center_baseline", fontsize=8)
