"""The output folder: which files a run writes, and under what names."""

import json
import logging
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planning.support.files import write_text
from twin.report.events_csv import events_text
from twin.report.wording import printable
from twin.study.outcome import Outcome
from twin.world.model import World

logger = logging.getLogger(__name__)

_LONGEST_NAME = 48  # characters; at four bytes each, still within every file system's 255
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def result_text(result: dict[str, Any]) -> str:
    """JSON with a final newline. It is ASCII, so that it stays valid in any terminal's encoding."""
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def write_outputs(
    world: World, outcomes: list[Outcome], result: dict[str, Any], out: Path, plots: bool
) -> None:
    """The data files come first, so that they are there even if drawing is stopped."""
    logger.info("Writing the results to %s", printable(str(out)))
    folders = [out / name for name in folder_names([outcome.name for outcome in outcomes])]
    write_text(out / "result.json", result_text(result))
    for outcome, folder in zip(outcomes, folders, strict=True):
        write_text(folder / "plan.json", result_text(outcome.plan.to_json()))
        write_text(folder / "events.csv", events_text(outcome.events))
    if plots:
        _write_pictures(world, outcomes, out, folders)


def folder_names(plan_names: Sequence[str]) -> list[str]:
    """A folder for each plan, distinct also where the file system ignores case."""
    names = [_safe(name) for name in plan_names]
    # Names that needed no change choose first, so that `paper` keeps its folder beside `Paper` or `../paper`.
    order = sorted(range(len(names)), key=lambda i: (names[i] != plan_names[i], names[i] != names[i].lower()))
    taken: set[str] = set()
    for index in order:
        stem, copy = names[index], 1
        while (folded := names[index].upper().casefold()) in taken:
            copy += 1
            names[index] = f"{stem}-{copy}"
        taken.add(folded)
    return names


def _safe(name: str) -> str:
    """With no dot left, a name can neither climb out of the folder nor take a file's place."""
    words = re.findall(r"[\w-]+", unicodedata.normalize("NFKC", name))
    safe = "_".join(words).lstrip("-")[:_LONGEST_NAME] or "plan"
    return f"{safe}_" if _WINDOWS_DEVICE.fullmatch(safe) else safe


def _write_pictures(world: World, outcomes: list[Outcome], out: Path, folders: list[Path]) -> None:
    logger.info("Drawing the restoration curves")
    # Imported here, so that a run without pictures never loads matplotlib.
    from twin.report.animation import write_animation
    from twin.report.curves import write_restoration
    from twin.report.maps import write_map

    write_restoration(world, outcomes, out / "restoration.png")
    last_s = max((outcome.metrics.last_s or 0.0 for outcome in outcomes), default=0.0)
    for outcome, folder in zip(outcomes, folders, strict=True):
        logger.info("Drawing the map and the animation of %s", printable(outcome.name))
        write_map(world, outcome, folder / "map.png", last_s)
        write_animation(world, outcome, folder / "mission.gif")
