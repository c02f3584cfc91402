"""The map of one plan as flown: routes, APs by state, and devices by when they came back."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from twin.model.scenario import Scenario
from twin.model.world import World
from twin.report.plots import basemap, stops, style
from twin.report.plots.layers import BackhaulLinks, draw_relief, draw_wind, draw_zones, explain_backhaul
from twin.report.plots.style import Entries
from twin.report.replay import Replay, Track, replay_of
from twin.study.outcome import Outcome

_MOST_LINKS = 2000  # more would only tint the map grey
_MOST_UAVS_NAMED = 20
_HEAD: dict[str, Any] = {"pivot": "middle", "headwidth": 4, "headlength": 5, "headaxislength": 4}
# Early is bright and late is dark. The palest yellow is cut, as it fades on white.
_TIME_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.93, 0.12, 256))).with_extremes(over="black")


def plot_map(
    world: Scenario, outcome: Outcome, ax: Axes, last_s: float | None = None, close_ups: bool = False
) -> None:
    """Draws the map, with its legend to the right of the axis and its colour bar below.

    `last_s` ends the colour scale. Give several maps the same one to compare them.
    With `close_ups`, the places where stops crowd are drawn again, larger, below the colour bar.
    """
    replay, visits = replay_of(world, outcome.timeline), stops.stops_of_run(world, outcome.events)
    basemap.set_frame(ax, world, replay)
    latest_s = replay.device_on_s[np.isfinite(replay.device_on_s)].max(initial=0.0)
    last_s = last_s or latest_s or 60.0
    squares = stops.crowded_squares(ax, visits) if close_ups else []
    entries = _draw_layers(ax, world, replay, last_s)
    if now_m := [uav.position for uav in outcome.start.uavs if uav.airborne] if outcome.start else []:
        basemap.mark(ax, "UAV now", np.array(now_m))
        entries.append((basemap.key("UAV now"), f"UAV now ({len(now_m):,})"))
    entries += stops.draw_stop_numbers(ax, stops.outside_close_ups(visits, squares), squares)
    draw_wind(ax, replay.wind_at(0), " at first" if replay.winds[-1][0] else "")
    explain_backhaul(ax, world)
    if np.isfinite(replay.device_on_s).any():
        _add_colour_bar(ax, last_s, is_exceeded=latest_s > last_s)
    style.add_legend(ax, entries, bbox_to_anchor=(1.025, 1), labelspacing=0.7 if len(entries) < 18 else 0.25)
    for index, square in enumerate(squares):
        inset = stops.add_close_up(ax, square, index)
        _draw_layers(inset, world, replay, last_s)
        stops.draw_stop_numbers(inset, [stop for stop in visits if square.contains(*stop.xy_m)])


def write_map(
    world: Scenario, outcome: Outcome, path: Path, last_s: float | None = None, formats: Sequence[str] = ()
) -> None:
    title = f"{style.shortened(world.name, 40)}: {style.shortened(outcome.name, 32)}"
    with style.picture(path, formats, (7.4, 8.4), title) as ax:
        plot_map(world, outcome, ax, last_s, close_ups=True)


def _draw_layers(ax: Axes, world: World, replay: Replay, last_s: float) -> Entries:
    """All that lies on the ground, and the routes."""
    entries = _draw_routes(ax, replay.tracks) + draw_zones(ax, world) + draw_relief(ax, world.terrain)
    if world.backhaul:
        links = BackhaulLinks(ax, world, replay)
        links.at(replay.end_s)
        entries += links.entries
    offline, counts = np.isinf(replay.device_on_s), world.devices.weight > 0
    places = {
        "UAV lost": replay.losses_m(),
        "Turn-back": replay.turn_backs_m,
        "Depot": world.depots.xy_m,
        **{state: world.aps.xy_m[which] for state, which in basemap.ap_states(world, replay).items()},
        "Device offline": world.devices.xy_m[offline & counts],
        "Device of weight 0": world.devices.xy_m[offline & ~counts],
    }
    for symbol, xy_m in places.items():
        if len(xy_m):
            basemap.mark(ax, symbol, xy_m)
            entries.append((basemap.key(symbol), f"{symbol} ({len(xy_m):,})"))
    if not offline.all():
        entries += _draw_online(ax, world, replay, last_s) + _draw_links(ax, world, replay)
    return entries


def _draw_routes(ax: Axes, tracks: list[Track]) -> Entries:
    flown = [(index, track) for index, track in enumerate(tracks) if track.moves]
    width = 1.2 if len(flown) <= 6 else 0.9
    entries: Entries = []
    for index, track in flown:
        look = style.series(index)
        (line,) = ax.plot(*track.xy_m.T, linewidth=width, zorder=5, **look)
        _draw_arrows(ax, track.xy_m, look["color"], width)
        entries.append((line, style.shortened(track.uav, 24)))
    if unnamed := len(entries[_MOST_UAVS_NAMED:]):
        entries[_MOST_UAVS_NAMED:] = [(style.marker(), f"and {unnamed:,} more")]
    return entries


def _draw_arrows(ax: Axes, xy_m: np.ndarray, colour: str, width: float) -> None:
    """A head on each leg that has room for one, past the middle so that out and back do not meet."""
    legs_m = np.diff(xy_m, axis=0)
    length_m = np.hypot(*legs_m.T)
    roomy = length_m >= min(0.05 * np.ptp(ax.get_xlim()), length_m.max())
    at_m, heading = (xy_m[:-1] + 0.6 * legs_m)[roomy], legs_m[roomy] / length_m[roomy, None]
    size_in = 0.045 + 0.045 * width
    size: dict[str, Any] = {"units": "inches", "scale_units": "inches", "scale": 1 / size_in}
    ax.quiver(*at_m.T, *heading.T, color=colour, width=size_in / 5, zorder=5, **size, **_HEAD)


def _add_colour_bar(ax: Axes, last_s: float, is_exceeded: bool) -> None:
    unit_s, unit = style.time_unit(last_s)
    bar_ax = ax.inset_axes((0.2, -0.022, 0.6, 0.022), transform=style.below(ax, 0.62))
    scale = ScalarMappable(Normalize(0, last_s / unit_s), _TIME_COLOURS)
    extend, beyond = ("max", "; black is later still") if is_exceeded else ("neither", "")
    bar = ax.figure.colorbar(scale, cax=bar_ax, orientation="horizontal", extend=extend)
    bar.set_label(f"Device back online after ({unit}){beyond}")
    bar_ax.spines[:].set_visible(False)


def _draw_online(ax: Axes, world: World, replay: Replay, last_s: float) -> Entries:
    online = np.isfinite(replay.device_on_s)
    (east_m, north_m), areas = world.devices.xy_m[online].T, basemap.device_areas(world)[online]
    scale: dict[str, Any] = {"cmap": _TIME_COLOURS, "vmin": 0, "vmax": last_s * (1 + 1e-9)}
    times_s = replay.device_on_s[online]
    ax.scatter(east_m, north_m, s=areas, c=times_s, linewidths=0, alpha=0.85, zorder=2, **scale)
    sized = ",\nsized by weight" if np.ptp(world.devices.weight) else ""
    label = f"Device online ({online.sum():,}){sized}"
    return [(style.marker(marker="o", markersize=5, color=_TIME_COLOURS(0.4)), label)]


def _draw_links(ax: Axes, world: World, replay: Replay) -> Entries:
    linked = replay.device_ap >= 0
    if not 0 < linked.sum() <= _MOST_LINKS:
        return []
    ends_m = np.stack([world.devices.xy_m[linked], world.aps.xy_m[replay.device_ap[linked]]], axis=1)
    links = LineCollection(list(ends_m), colors=style.FAINT, linewidths=0.4, zorder=1)
    ax.add_collection(links, autolim=False)
    return [(Line2D([], [], color=style.FAINT, linewidth=0.8), "Link to its AP")]
