"""The mission as a GIF or MP4: a map, and beside it the clock, the share online and the charges.

What never changes is drawn once. Each frame starts from a copy of that, so its cost does not grow
with the mission's length or with the number of devices.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from PIL import Image

from twin.model.scenario import Scenario
from twin.model.world import Wind, World
from twin.report.plots import basemap, layers, style
from twin.report.plots.movie import write_gif, write_mp4
from twin.report.replay import Replay, replay_of
from twin.report.wording import clock, percent
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome

FRAMES = 80
_MOVIE_FRAMES, _MOVIE_FRAMES_PER_S = 240, 20
_FRAME_MS = 100
_LAST_FRAME_MS = 2500
_GLOW_FRAMES = 3
_GLOW = "#F5C400"
_LEFT, _WIDTH = 0.76, 0.2  # of the dashboard, as shares of the figure
_MOST_BARS = 20


def write_animation(world: Scenario, outcome: Outcome, path: Path) -> None:
    replay = replay_of(world, outcome.timeline)
    count = FRAMES if replay.end_s else 1
    inks = [style.INK, style.MUTED, style.FAINT, style.ALERT, style.ONLINE, _GLOW]
    inks += [style.series(index)["color"] for index in range(len(world.uavs))]
    inks += [layers.ZONE, layers.CLEARANCE] if world.no_fly else []
    inks += [style.LINK, style.CUT_OFF] if world.backhaul else []
    inks += [layers.GROUND] if world.terrain else []
    durations_ms = [_FRAME_MS] * (count - 1) + [_LAST_FRAME_MS]
    with style.new_figure(9.0, 5.8, dpi=100) as figure:
        write_gif(_frames(figure, world, outcome, replay, count), inks, durations_ms, path)


def _frames(
    figure: Figure, world: Scenario, outcome: Outcome, replay: Replay, count: int
) -> Iterator[Image.Image]:
    title = f"{style.shortened(world.name, 40)}: {style.shortened(outcome.name, 32)}"
    style.set_plain(figure.text(0.075, 0.948, "", fontsize=12), title)
    scene = _AnimatedMap(figure.add_axes((0.075, 0.155, 0.585, 0.77)), world, replay)
    dashboard = _Dashboard(figure, world, outcome, replay)
    canvas = cast(FigureCanvasAgg, figure.canvas)
    # Moving artists are hidden for the background, and hand themselves over frame by frame.
    for artist in [scene.devices_between(0, 0), *scene.at(0), *dashboard.at(0)]:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    before_s = -np.inf
    for time_s in np.linspace(0, replay.end_s, count):
        canvas.restore_region(background)
        # They stay on, so they join the background.
        figure.draw_artist(scene.devices_between(before_s, time_s))
        background = canvas.copy_from_bbox(figure.bbox)
        for artist in [*scene.at(time_s), *dashboard.at(time_s)]:
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        before_s = time_s


def write_movie(world: Scenario, outcome: Outcome, path: Path) -> None:
    """The same animation, larger and smoother."""
    with style.new_figure(9.0, 5.8, dpi=140) as figure:
        frames = _frames(figure, world, outcome, replay_of(world, outcome.timeline), _MOVIE_FRAMES)
        write_mp4(frames, figure.canvas.get_width_height(), _MOVIE_FRAMES_PER_S, path)


class _AnimatedMap:
    """The left-hand side: the map, and what moves on it."""

    def __init__(self, ax: Axes, world: Scenario, replay: Replay) -> None:
        self.ax, self.world, self.replay = ax, world, replay
        self.wind_arrows: dict[Wind, list[Artist]] = {}
        box = ax.get_position().transformed(ax.figure.transFigure)
        basemap.set_frame(ax, world, replay, shapes=(box.height / box.width,) * 2)
        zones = layers.draw_zones(ax, world)[:1] + layers.draw_relief(ax, world.terrain)
        self.areas = 0.8 * basemap.device_areas(world)
        east_m, north_m = world.devices.xy_m.T
        ax.scatter(east_m, north_m, s=self.areas, color=style.FAINT, linewidths=0)
        self.new_devices = ax.scatter([], [], color=style.ONLINE, linewidths=0.3)

        self.links = layers.BackhaulLinks(ax, world, replay) if world.backhaul else None
        layers.explain_backhaul(ax, world)
        # Each symbol is sized for all the APs that ever have it.
        ever = basemap.ap_states(world, replay) | {
            "AP left off": world.aps.disconnected,
            "AP on, but cut off": replay.ap_on_s < replay.ap_serves_s,
        }
        self.aps = {state: basemap.mark(ax, state, world.aps.xy_m[which]) for state, which in ever.items()}
        self.losses = basemap.mark(ax, "UAV lost", replay.losses_m())
        glow_size = 2.3 * self.aps["AP reactivated"].get_markersize()
        (self.glow,) = ax.plot([], [], "o", color=_GLOW, markersize=glow_size, markeredgewidth=0, alpha=0.6)
        self.depots = basemap.mark(ax, "Depot", world.depots.xy_m)

        looks = [style.series(index) for index in range(len(replay.tracks))]
        width = 1.4 if len(looks) <= 6 else 0.9
        self.trails = [ax.plot([], [], linewidth=width, zorder=5, **look)[0] for look in looks]
        self.uavs = [ax.add_line(_quadcopter(look["color"], 6 + 5 * width)) for look in looks]
        others = ("AP found dead", "AP functional", "AP on, but cut off", "AP destroyed")
        other_states = [state for state in others if ever[state].any()]
        other_states += ["UAV lost"] if len(replay.losses_m()) else []
        self._add_legend(ax, other_states, zones + (self.links.entries if self.links else []))

    def devices_between(self, after_s: float, until_s: float) -> Artist:
        new = (after_s < self.replay.device_on_s) & (self.replay.device_on_s <= until_s)
        self.new_devices.set_offsets(self.world.devices.xy_m[new])
        self.new_devices.set_sizes(self.areas[new])
        return self.new_devices

    def at(self, time_s: float) -> list[Artist]:
        """The artists as they stand at this time, from the bottom up."""
        serves_s = self.replay.ap_serves_s
        fresh = (serves_s <= time_s) & (serves_s > max(0, time_s - _GLOW_FRAMES * self.replay.end_s / FRAMES))
        fresh &= time_s < self.replay.end_s  # the last frame is held, and shows the end at rest
        self.glow.set_data(*self.world.aps.xy_m[fresh].T)
        for state, which in basemap.ap_states(self.world, self.replay, time_s).items():
            self.aps[state].set_data(*self.world.aps.xy_m[which].T)
        self.losses.set_data(*self.replay.losses_m(time_s).T)
        for track, trail, uav in zip(self.replay.tracks, self.trails, self.uavs, strict=True):
            path_m = track.path_until(time_s)
            trail.set_data(*path_m.T)
            uav.set_data(*path_m[-1:].T)
            uav.set_visible(time_s < track.lost_s)
        links = [self.links.at(time_s)] if self.links else []
        marks = sorted([*self.aps.values(), *self.trails, self.depots, self.losses], key=Artist.get_zorder)
        return [self.glow, *links, *marks, *self.uavs, *self._wind_arrow(time_s)]

    def _wind_arrow(self, time_s: float) -> list[Artist]:
        wind = self.replay.wind_at(time_s)
        if wind not in self.wind_arrows:
            self.wind_arrows[wind] = layers.draw_wind(self.ax, wind)
        return self.wind_arrows[wind]

    @staticmethod
    def _add_legend(ax: Axes, other_states: list[str], zones: style.Entries) -> None:
        entries = [
            (_quadcopter(style.series(0)["color"], 12), "UAV"),
            (basemap.key("Depot"), "Depot"),
            (basemap.key("AP left off"), "AP off"),
            *((basemap.key(state), state) for state in ["AP reactivated", *other_states]),
            (_dot(style.FAINT, 7), "Device offline"),
            (_dot(style.ONLINE, 7), "Device online"),
            *zones,
        ]
        across = len(entries) if len(entries) <= 9 else (len(entries) + 1) // 2
        spacing = {"ncols": across, "columnspacing": 1.1, "handletextpad": 0.4, "handlelength": 1.2}
        spacing |= {"fontsize": min(9, 70 / across), "labelspacing": 0.25, "borderpad": 0.1}
        style.add_legend(ax, entries, bbox_to_anchor=(0, 0), bbox_transform=style.below(ax, 0.5), **spacing)


def _quadcopter(colour: str, size: float) -> Line2D:
    rotors = [Outline.circle((x, y), 0.8) for x in (-1, 1) for y in (-1, 1)]
    shape = Outline.make_compound_path(*rotors, Outline.circle((0, 0), 0.7))
    look = _dot(colour, size)
    look.set(marker=shape, markeredgecolor=style.INK, markeredgewidth=0.6)
    return look


def _dot(colour: str, size: float) -> Line2D:
    return style.marker(marker="o", markersize=size, color=colour, markeredgecolor="white")


class _Dashboard:
    """The right-hand side: the clock, the share online, and each UAV's charge."""

    def __init__(self, figure: Figure, world: World, outcome: Outcome, replay: Replay) -> None:
        self.curve = restoration_curve(outcome.timeline)
        self.tracks = replay.tracks[:_MOST_BARS]
        self.unit_s, unit = style.time_unit(replay.end_s)
        self.clock = figure.text(_LEFT, 0.885, "", fontsize=22)
        figure.text(_LEFT + _WIDTH, 0.885, "h:min:s", ha="right", color=style.MUTED, fontsize=8)
        self.share = figure.text(_LEFT, 0.81, "", fontsize=11)

        ax = figure.add_axes((_LEFT, 0.62, _WIDTH, 0.17))
        ax.set(xlim=(0, (replay.end_s or 60) / self.unit_s), ylim=(-3, 104), xlabel=f"Time ({unit})")
        ax.set_yticks([0, 50, 100], ["0%", "50%", "100%"])
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.grid(axis="y", color=style.GRID)
        ax.spines[["top", "right"]].set_visible(False)
        if outcome.from_s:
            style.mark_now(ax, outcome.from_s / self.unit_s, words=False)
        (self.line,) = ax.step([], [], where="post", color=style.ONLINE, linewidth=2)

        self.bars = PolyCollection([], facecolors=[style.series(i)["color"] for i in range(len(self.tracks))])
        self.reserves: list[Artist] = []
        if self.tracks:
            height = min(0.045 * len(self.tracks), 0.32)
            self._add_charges(figure.add_axes((_LEFT, 0.475 - height, _WIDTH, height)), world)

    def at(self, time_s: float) -> list[Artist]:
        """The artists as they stand at this time."""
        self.clock.set_text(clock(time_s))
        past = self.curve.time_s <= time_s
        share = self.curve.share[past]
        self.share.set_text(f"{percent(float(share[-1]))} online")
        times_s = np.append(self.curve.time_s[past], time_s)
        self.line.set_data(times_s / self.unit_s, 100 * np.r_[share, share[-1]])
        self.bars.set_verts([_bar(row, track.charge_at(time_s)) for row, track in enumerate(self.tracks)])
        return [self.clock, self.share, self.line, *([self.bars] if self.tracks else []), *self.reserves]

    def _add_charges(self, ax: Axes, world: World) -> None:
        rows = np.arange(len(self.tracks))
        ax.add_collection(PolyCollection([_bar(row, 1.0) for row in rows.tolist()], facecolors=style.GRID))
        ax.add_collection(self.bars, autolim=False)
        reserves = [uav.aircraft.reserve for uav in world.uavs[:_MOST_BARS]]
        self.reserves = [ax.vlines(reserves, rows - 0.45, rows + 0.45, color=style.INK, linewidth=1.2)]
        ax.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), yticks=[])
        ax.set_xticks([0, 0.5, 1], ["0%", "50%", "100%"])
        ax.spines[:].set_visible(False)
        title = "Charge and reserve" if len(world.uavs) <= _MOST_BARS else f"Charge, first {_MOST_BARS} UAVs"
        ax.set_title(title, loc="left", pad=6)
        for row, track in enumerate(self.tracks):
            name = ax.text(-0.03, row, "", ha="right", va="center", fontsize=min(9, 130 / len(rows)))
            style.set_plain(name, style.shortened(track.uav, 11))


def _bar(row: int, charge: float) -> list[tuple[float, float]]:
    return [(0, row - 0.33), (charge, row - 0.33), (charge, row + 0.33), (0, row + 0.33)]
