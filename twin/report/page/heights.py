"""A chart for each flight: its height along the way, over the ground beneath it."""

from collections.abc import Sequence

import numpy as np
import shapely
from markupsafe import Markup

from twin.missions.flights import Flight, flights_of
from twin.missions.profiles import profile_of
from twin.model.log import Kind
from twin.model.terrain import Terrain
from twin.model.world import World
from twin.report.markup import render
from twin.report.page.charts import plan_keys
from twin.report.wording import distance
from twin.study.outcome import Outcome

_WIDTH, _HEIGHT = 1000, 110  # of the box that paths are drawn in; the height is as in page.css
_DETAIL = 0.2  # of a unit of that box


def heights(world: World, outcomes: Sequence[Outcome]) -> Markup:
    """A card of charts for each plan. Empty where there is no terrain."""
    if not (terrain := world.terrain):
        return Markup()
    charts = ([_chart(terrain, flight) for flight in flights_of(world, each.events)] for each in outcomes)
    plans = zip(plan_keys(outcomes), charts, strict=True)
    return render("page/heights.html", plans=plans, clearance_m=terrain.clearance_m, box=(_WIDTH, _HEIGHT))


def _chart(terrain: Terrain, flight: Flight) -> dict[str, object]:
    profile, xyz_m = profile_of(flight, terrain), flight.xyz_m
    along_m = np.append(0, np.hypot(*np.diff(xyz_m[:, :2], axis=0).T).cumsum())
    ground_m, above_m = profile.ground_m, profile.above_ground_m
    low_m, high_m = ground_m.min(), max(xyz_m[:, 2].max(), ground_m.max() + terrain.clearance_m)

    def placed(at_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
        down = (high_m - z_m) / max(high_m - low_m, 1)
        return np.column_stack([_WIDTH * at_m / max(along_m[-1], 1), (_HEIGHT - 10) * down + 4])

    flown = placed(along_m, xyz_m[:, 2])
    rows = zip(flight.rows, flown.round(1).tolist(), strict=True)
    return {
        "name": flight.name,
        "above": f"{above_m.min():.0f} to {above_m.max():.0f} m above the ground",
        "extent": f"{distance(along_m[-1])}, over ground of {low_m:z,.0f} to {ground_m.max():z,.0f} m",
        "land": f"0,{_HEIGHT} {_line(placed(profile.along_m, ground_m))} {flown[-1, 0]:.1f},{_HEIGHT}",
        "clearance": _line(placed(profile.along_m, ground_m + terrain.clearance_m)),
        "height": _line(flown),
        "stops": [(row.ap, x, y) for row, (x, y) in rows if row.kind is Kind.ARRIVE],
    }


def _line(points: np.ndarray) -> str:
    line = shapely.LineString([points[0], *points]).simplify(_DETAIL, preserve_topology=False)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in line.coords)
