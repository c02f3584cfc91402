"""Small GIFs: one palette for all frames, and in each frame only the pixels that changed."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

from planning.support.files import replacing

_UNCHANGED = 255  # the transparent index, which no colour uses


def write_gif(
    frames: Iterable[Image.Image], inks: Sequence[str], durations_ms: list[int], path: Path
) -> None:
    """`frames` are RGB pictures drawn in `inks` on white."""
    colours = _palette(inks)
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours)
    full_table = colours.ljust(3 * 256, b"\1")
    pictures = []
    shown = None
    for frame in frames:
        pixels = np.asarray(frame.quantize(palette=palette, dither=Image.Dither.NONE))
        picture = Image.fromarray(pixels if shown is None else np.where(pixels == shown, _UNCHANGED, pixels))
        picture.putpalette(full_table)
        pictures.append(picture)
        shown = pixels
    with replacing(path) as scratch:
        pictures[0].save(
            scratch,
            save_all=True,
            append_images=pictures[1:],
            duration=durations_ms,
            loop=0,
            transparency=_UNCHANGED,
            disposal=1,  # each frame stays under the next
            optimize=False,
        )


def _palette(inks: Sequence[str]) -> bytes:
    """White, and each ink in tints towards white, which is what smoothed edges are made of."""
    rgb = np.array([to_rgb(ink) for ink in dict.fromkeys(inks)])
    steps = min(16, (_UNCHANGED - 1) // len(rgb))
    tints = 1 - (1 - rgb) * np.linspace(1, 0, steps, endpoint=False)[:, None, None]
    colours = np.unique(np.round(255 * tints.reshape(-1, 3)).astype(np.uint8), axis=0)
    # Pillow matches colours coarsely, and would take a near-white for the paper itself.
    return b"\xff\xff\xff" + colours[colours.min(axis=1) < 245].tobytes()
