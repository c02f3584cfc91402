"""The links between APs, and the gateways, on a map."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from twin.model.world import World
from twin.report.plots import basemap, style
from twin.report.replay import Replay

_MANY = 150


def explain_backhaul(ax: Axes, world: World) -> None:
    """In the strip of the scale bar, above the wind's arrow if there is one."""
    is_windy = world.wind.speed_m_s or any(fault.wind for fault in world.faults)
    place = style.shifted(ax, 0, 0.3 if is_windy else 0)
    rule = "An AP serves only once links join it to a gateway."
    ax.text(0.98, 0.035, rule, transform=place, ha="right", va="center_baseline", fontsize=8.5, zorder=9)


class BackhaulLinks:
    """Every link is drawn faintly. `at` draws over those that carry service by then."""

    def __init__(self, ax: Axes, world: World, replay: Replay) -> None:
        assert world.backhaul
        self._ends_m, self._live_s = (
            world.aps.xy_m[replay.links],
            replay.ap_serves_s[replay.links].max(axis=1),
        )
        width = 2.2 if len(replay.links) <= _MANY else 0.7
        idle: dict[str, Any] = {"color": style.FAINT, "linewidth": width / 2, "linestyle": (0, (2, 1.5))}
        live: dict[str, Any] = {"color": style.LINK, "linewidth": width}
        ax.add_collection(LineCollection(list(self._ends_m), zorder=1.5, **idle), autolim=False)
        self._live = LineCollection([], zorder=2.2, **live)
        ax.add_collection(self._live, autolim=False)
        basemap.mark(ax, "Gateway", world.aps.xy_m[world.backhaul.gateway])
        self.entries: list[tuple[Artist, str]] = [
            (basemap.key("Gateway"), "Gateway"),
            (Line2D([], [], **idle), "Link, idle"),
            (Line2D([], [], **live), "Link, serving"),
        ]

    def at(self, time_s: float) -> Artist:
        self._live.set_segments(list(self._ends_m[np.less_equal(self._live_s, time_s)]))
        return self._live
