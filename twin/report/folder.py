"""The output folder: which files a run writes, and under what names."""

import json
import logging
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from planning.support.files import write_text
from twin.export.events_csv import events_text
from twin.export.files import Exports, safe_names
from twin.export.staging import RESULT, staged
from twin.inputs.state.saved import state_text
from twin.model.scenario import Scenario
from twin.planners.interface import SearchBudget
from twin.report.sheet.document import Sheet, Sheets, flight_sheet_text
from twin.report.wording import printable
from twin.study.outcome import Outcome

logger = logging.getLogger(__name__)

_SHEET = "flight-sheet.html"


def result_text(result: dict[str, Any]) -> str:
    """JSON with a final newline. It is ASCII, so that it stays valid in any terminal's encoding."""
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def write_outputs(
    world: Scenario,
    outcomes: list[Outcome],
    result: dict[str, Any],
    out: Path,
    plots: bool,
    formats: Sequence[str] = (),
    command: str = "",
    budget: SearchBudget | None = None,
    inputs: Collection[Path] = (),
) -> Sheets:
    """Replaces the earlier run in `out`. The data files come first, so they stay if drawing is stopped."""
    with staged(out, inputs) as stage:
        folders = [stage.path / name for name in safe_names([outcome.name for outcome in outcomes])]
        write_text(stage.path / RESULT, result_text(result))
        sheets = {
            each: _write_plan(world, each, folder) for each, folder in zip(outcomes, folders, strict=True)
        }
        if plots:
            stage.publish()
            from twin.report.page.document import page_text  # it loads matplotlib, as the pictures do

            write_text(stage.path / "report.html", page_text(world, outcomes, command, budget, sheets))
            stage.publish()
            _write_pictures(world, outcomes, stage.path, folders, formats)
    return sheets


def _write_plan(world: Scenario, outcome: Outcome, folder: Path) -> Sheet:
    write_text(folder / "plan.json", result_text(outcome.plan.to_json()))
    write_text(folder / "events.csv", events_text(outcome.events))
    if outcome.state and outcome.until_s is not None:
        write_text(folder / "state.json", state_text(world, outcome.state))
    exports = Exports(world, outcome.timeline, outcome.from_s)
    write_text(folder / _SHEET, flight_sheet_text(world, outcome, exports))
    for name, content in exports.contents.items():
        (folder / name).write_bytes(content)
    return Sheet(f"{folder.name}/{_SHEET}", exports.revision)


def _write_pictures(
    world: Scenario, outcomes: list[Outcome], out: Path, folders: list[Path], formats: Sequence[str]
) -> None:
    logger.info("Drawing the restoration curves")
    # Imported here, so that a run without pictures never loads matplotlib.
    from twin.report.plots.animation import write_animation, write_movie
    from twin.report.plots.curves import write_restoration
    from twin.report.plots.maps import write_map

    write_restoration(world, outcomes, out / "restoration.png", formats)
    # The maps share the best plan's colour scale, so that a slow plan does not stretch it.
    last_s = min(outcomes, key=lambda outcome: outcome.metrics.rank).metrics.last_s if outcomes else None
    for outcome, folder in zip(outcomes, folders, strict=True):
        logger.info("Drawing the map and the animation of %s", printable(outcome.name))
        write_map(world, outcome, folder / "map.png", last_s, formats)
        write_animation(world, outcome, folder / "mission.gif")
        if "mp4" in formats:
            write_movie(world, outcome, folder / "mission.mp4")
