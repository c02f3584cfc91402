"""A phase I selection as a map, in the manner of the paper's figures 3 and 4."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from planning import SelectionResult
from planning.instances.generator import Instance
from planning.support.files import replacing

_CLOSE_UP_MARGIN = 4.0


def save_selection(
    path: Path, title: str, instance: Instance, result: SelectionResult, closer: np.ndarray
) -> None:
    """The whole area, and beside it a close-up around the points `closer`."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    whole, close_up = figure.subplots(1, 2)
    for ax, size in ((whole, 30), (close_up, 90)):
        _plot_selection(instance, result, ax, size)
    low, high = closer.min(axis=0) - _CLOSE_UP_MARGIN, closer.max(axis=0) + _CLOSE_UP_MARGIN
    close_up.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title="Close-up")
    whole.set_title("The whole area")
    whole.indicate_inset((*low, *(high - low)), edgecolor="black")
    figure.suptitle(f"{title}: {len(result.open)} of {len(instance.ap_xy)} APs reactivated")
    figure.legend(*close_up.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=120)


def _plot_selection(instance: Instance, result: SelectionResult, ax: Axes, size: float) -> None:
    links = np.stack([instance.device_xy, instance.ap_xy[result.assignment]], axis=1)
    ax.add_collection(LineCollection(list(links), colors="0.75", linewidths=0.5, zorder=1, label="link"))
    ax.scatter(*instance.device_xy.T, s=size / 10, color="#0072b2", label="device")
    left_off = np.delete(instance.ap_xy, result.open, axis=0)
    ax.scatter(*left_off.T, s=size, marker="x", color="black", label="AP left off")
    reactivated = instance.ap_xy[result.open]
    ax.scatter(*reactivated.T, s=size, marker="^", color="#e69f00", edgecolor="black", label="AP reactivated")
    ax.set(xlabel="x", ylabel="y", aspect="equal")
