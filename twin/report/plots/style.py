"""The one look of all pictures, and how users' names are set in them as plain text."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation, Transform

from planning.support.files import replacing
from twin.report.wording import escaped, printable

INK = "#22262B"
MUTED = "#666D75"
FAINT = "#B9BEC4"
GRID = "#E6E8EB"
ALERT = "#C1121F"
ONLINE = "#2FB47C"
LINK = "#12805C"
CUT_OFF = "#F28C00"

Entries = list[tuple[Artist, str]]  # of a legend

# After Okabe and Ito: readers with any common colour blindness can tell these apart.
_COLOURS = ("#0072B2", "#E69F00", "#CC79A7", "#332288", "#56B4E9", "#D55E00", "#009E73")
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))

_FONT = "DejaVu Sans"  # ships with matplotlib
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}  # so that a rerun gives the same bytes
_SETTINGS: dict[Any, Any] = {
    "font.family": _FONT,
    "font.size": 9,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "twin",
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.titlesize": 11,
    "axes.titlepad": 9,
    "axes.formatter.useoffset": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
}


@contextmanager
def new_figure(width_in: float, height_in: float, dpi: int = 200) -> Iterator[Figure]:
    """A figure that needs no display. Inside the block, the user's own matplotlib settings do not apply."""
    with style.context(["default", _SETTINGS]):
        figure = Figure(figsize=(width_in, height_in), dpi=dpi)
        FigureCanvasAgg(figure)
        yield figure


@contextmanager
def picture(path: Path, formats: Collection[str], size_in: tuple[float, float], title: str) -> Iterator[Axes]:
    """An axis to draw on, which then gets its title and is saved."""
    with new_figure(*size_in) as figure:
        ax = figure.add_subplot()
        yield ax
        set_plain(ax.set_title("", loc="left"), title)
        save(figure, path, formats)


def save(figure: Figure, path: Path, formats: Collection[str] = ()) -> None:
    """Saves a picture as PNG, and in those of the formats that suit a still one."""
    for suffix in ("png", *(suffix for suffix in _UNDATED if suffix in formats)):
        with replacing(path.with_suffix(f".{suffix}")) as scratch:
            figure.savefig(scratch, bbox_inches="tight", pad_inches=0.12, metadata=_UNDATED.get(suffix))


def series(index: int) -> dict[str, Any]:
    """The line of the n-th UAV or plan. Dashes take over once the colours run out."""
    lap, colour = divmod(index, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": DASHES[lap % len(DASHES)]}


def plan_line(index: int) -> tuple[str, Any]:
    """The n-th plan's colour and dashes. These show equal curves on top of each other, and in grey print."""
    return series(index)["color"], DASHES[index % len(DASHES)]


def time_unit(span_s: float) -> tuple[float, str]:
    """The seconds in the unit that suits this span, and its symbol."""
    if span_s < 180:
        return 1.0, "s"
    return (60.0, "min") if span_s < 5 * 3600 else (3600.0, "h")


def shortened(name: str, most: int) -> str:
    """A name as it will be drawn. Characters that no installed font has are spelt as escapes."""
    pieces = [char if _family_with(char) else escaped(char) for char in printable(name[: most + 1])]
    if sum(map(len, pieces)) <= most:
        return "".join(pieces)
    while sum(map(len, pieces)) >= most:
        pieces.pop()
    return "".join(pieces) + "…"


def set_plain(text: Text, words: str) -> None:
    """Sets words that hold a `shortened` name: never as mathematics, and in fonts that have them."""
    extra = sorted({_family_with(char) or _FONT for char in words if char != "\n"} - {_FONT})
    text.set(text=words, parse_math=False, usetex=False, fontfamily=[_FONT, *extra])


def shifted(ax: Axes, right_in: float, up_in: float) -> Transform:
    """The axis's own coordinates, moved by lengths that do not depend on its size."""
    return ax.transAxes + ScaledTranslation(right_in, up_in, ax.figure.dpi_scale_trans)


def below(ax: Axes, inches: float) -> Transform:
    return shifted(ax, 0, -inches)


def mark_now(ax: Axes, now: float, words: bool = True) -> None:
    """On an axis of time, shades the past and draws a line at now."""
    ax.axvspan(0, now, color=GRID, alpha=0.6, linewidth=0, zorder=0)
    ax.axvline(now, color=INK, linewidth=0.9, linestyle=DASHES[1])
    for text, side in (("past ", "right"), (" forecast", "left")) if words else ():
        ax.text(now, 1.01, text, transform=ax.get_xaxis_transform(), ha=side, color=MUTED, fontsize=8)


def marker(**look: Any) -> Line2D:
    """A symbol with no line and no place yet, as for a legend."""
    return Line2D([], [], linestyle="none", **look)


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placement: Any) -> None:
    # Labels are set afterwards, since matplotlib drops those that start with an underscore.
    handles, blanks = [handle for handle, _ in entries], ["-"] * len(entries)
    legend = ax.legend(handles, blanks, loc="upper left", borderaxespad=0, frameon=False, **placement)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        set_plain(text, label)


@cache
def _family_with(char: str) -> str | None:
    return next((family for family in _families() if ord(char) in _characters(family)), None)


@cache
def _families() -> list[str]:
    """Installed upright fonts, sans-serif first. Matplotlib's others are for mathematics or placeholders."""
    bundled = Path(font_manager.findfont(_FONT)).parent
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and Path(font.fname).parent != bundled
    }
    usable = [name for name in names if "Emoji" not in name and "Last" not in name]
    return [_FONT, *sorted(usable, key=lambda name: ("Sans" not in name, name))]


@cache
def _characters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):  # a font that is damaged, or gone since it was listed
        return frozenset()
