"""MP4 through ffmpeg, one frame at a time."""

import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from planning.support.errors import InputError
from planning.support.files import replacing

if TYPE_CHECKING:
    from PIL import Image


def find_ffmpeg() -> str:
    if not (program := shutil.which("ffmpeg")):
        raise InputError(
            "--format mp4 needs ffmpeg. Install it, or leave the flag out: the GIF needs nothing."
        )
    return program


def write_mp4(frames: Iterable["Image.Image"], size: tuple[int, int], frames_per_s: int, path: Path) -> None:
    source = [
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb24",
        "-s",
        "{}x{}".format(*size),
        "-r",
        str(frames_per_s),
        "-i",
        "-",
    ]
    with replacing(path) as scratch:
        command = [
            find_ffmpeg(),
            "-y",
            "-loglevel",
            "error",
            *source,
            "-pix_fmt",
            "yuv420p",
            f"file:{scratch}",
        ]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as ffmpeg:
            assert ffmpeg.stdin is not None
            ffmpeg.stdin.writelines(frame.tobytes() for frame in frames)
        if ffmpeg.returncode:
            raise InputError(f"{path}: ffmpeg failed, as it says above. Leave out --format mp4.")
