"""Frames into a file: a small GIF, or an MP4 through ffmpeg."""

import shutil
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from planning.support.errors import InputError
from planning.support.files import replacing

_UNCHANGED = 255  # the transparent index, which no colour uses


def write_gif(
    frames: Iterable[Image.Image], inks: Sequence[str], durations_ms: list[int], path: Path
) -> None:
    """Writes RGB frames drawn in `inks` on white. They share a palette, and each holds its changes."""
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
    rgb = np.array([ImageColor.getrgb(ink) for ink in dict.fromkeys(inks)]) / 255
    steps = min(16, (_UNCHANGED - 1) // len(rgb))
    tints = 1 - (1 - rgb) * np.linspace(1, 0, steps, endpoint=False)[:, None, None]
    colours = np.unique(np.round(255 * tints.reshape(-1, 3)).astype(np.uint8), axis=0)
    # Pillow matches colours coarsely, and would take a near-white for the paper itself.
    return b"\xff\xff\xff" + colours[colours.min(axis=1) < 245].tobytes()


def find_ffmpeg() -> str:
    if not (program := shutil.which("ffmpeg")):
        mend = "Install it, or leave the flag out: the GIF needs nothing."
        raise InputError(f"--format mp4 needs ffmpeg. {mend}")
    return program


def write_mp4(frames: Iterable[Image.Image], size: tuple[int, int], frames_per_s: int, path: Path) -> None:
    source = f"-f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {frames_per_s} -i -"
    flags = f"-y -loglevel error {source} -pix_fmt yuv420p"
    with replacing(path) as scratch:
        command = [find_ffmpeg(), *flags.split(), f"file:{scratch}"]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as ffmpeg:
            assert ffmpeg.stdin is not None
            ffmpeg.stdin.writelines(frame.tobytes() for frame in frames)
        if ffmpeg.returncode:
            raise InputError(f"{path}: ffmpeg failed, as it says above. Leave out --format mp4.")
