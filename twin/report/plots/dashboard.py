"""The animation's right-hand side: the clock, the share online, and each UAV's charge."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from twin.model.world import World
from twin.report.plots import style
from twin.report.replay import Replay
from twin.report.wording import percent
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome

_LEFT, _WIDTH = 0.76, 0.2  # of the figure
_MOST_BARS = 20


class Dashboard:
    def __init__(self, figure: Figure, world: World, outcome: Outcome, replay: Replay) -> None:
        self.curve = restoration_curve(outcome.events)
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
        minutes, seconds = divmod(round(time_s), 60)
        self.clock.set_text(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}")
        past = self.curve.time_s <= time_s
        share = self.curve.share[past]
        self.share.set_text(f"{percent(float(share[-1]))} online")
        self.line.set_data(
            np.append(self.curve.time_s[past], time_s) / self.unit_s, 100 * np.r_[share, share[-1]]
        )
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
