"""A chart for each flight: its height along the way, over the ground beneath it."""

from collections.abc import Sequence

import numpy as np
import shapely

from twin.missions.flights import Flight, flights_of
from twin.missions.profiles import profile_of
from twin.model.log import Kind
from twin.model.terrain import Terrain
from twin.model.world import World
from twin.report.page.charts import plan_label
from twin.report.page.markup import Html, join, tag
from twin.report.wording import counted, distance
from twin.study.outcome import Outcome

_WIDTH, _HEIGHT = 1000, 110  # of the box that paths are drawn in; the height is as in page.css
_DETAIL = 0.2  # of a unit of that box
_MOST_UNFOLDED = 12


def heights(world: World, outcomes: Sequence[Outcome]) -> Html:
    """Empty where there is no terrain."""
    if not (terrain := world.terrain):
        return Html()
    names = {
        "height": "UAV",
        "clearance": f"Clearance ({distance(terrain.clearance_m)})",
        "land": "Ground",
        "stop": "Stop",
    }
    keys = (
        tag(
            "li",
            tag(
                "svg.swatch",
                tag(f"path.{name}", d="M13 5h0" if name == "stop" else "M0 5H26"),
                aria_hidden="true",
            ),
            words,
        )
        for name, words in names.items()
    )
    cards = (
        _card(terrain, index, each, flights_of(world, each.events)) for index, each in enumerate(outcomes)
    )
    return tag("section", tag("h2", "Heights over the ground"), tag("ul.keys", *keys), *cards, id="heights")


def _card(terrain: Terrain, index: int, outcome: Outcome, flights: list[Flight]) -> Html:
    return tag(
        "details.card.timeline",
        tag(
            "summary",
            tag("b", plan_label(index, outcome.name)),
            " ",
            tag("span.note", counted(len(flights), "flight")),
        ),
        *(_row(terrain, flight) for flight in flights),
        **({"open": ""} if len(flights) <= _MOST_UNFOLDED else {}),
    )


def _row(terrain: Terrain, flight: Flight) -> Html:
    profile, xyz_m = profile_of(flight, terrain), flight.xyz_m
    along_m = np.append(0, np.hypot(*np.diff(xyz_m[:, :2], axis=0).T).cumsum())
    low_m, high_m = (
        profile.ground_m.min(),
        max(xyz_m[:, 2].max(), profile.ground_m.max() + terrain.clearance_m),
    )

    def placed(at_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [
                _WIDTH * at_m / max(along_m[-1], 1),
                (_HEIGHT - 10) * (high_m - z_m) / max(high_m - low_m, 1) + 4,
            ]
        )

    ground, flown = _line(placed(profile.along_m, profile.ground_m)), placed(along_m, xyz_m[:, 2])
    stops = (
        tag("path.stop", tag("title", row.ap), d=f"M{x:.1f} {y:.1f}h0")
        for row, (x, y) in zip(flight.rows, flown.tolist(), strict=True)
        if row.kind is Kind.ARRIVE
    )
    above = f"{profile.above_ground_m.min():.0f} to {profile.above_ground_m.max():.0f} m above the ground"
    extent = f"{distance(along_m[-1])}, over ground of {low_m:z,.0f} to {profile.ground_m.max():z,.0f} m"
    shapes = [
        tag("polygon.land", points=f"0,{_HEIGHT} {ground} {flown[-1, 0]:.1f},{_HEIGHT}"),
        tag(
            "polyline.clearance",
            points=_line(placed(profile.along_m, profile.ground_m + terrain.clearance_m)),
        ),
        tag("polyline.height", points=_line(flown)),
        *stops,
    ]
    box = {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "preserveAspectRatio": "none"}
    chart = tag("svg.stretched.profile", *shapes, role="img", aria_label=f"{flight.name}: {above}", **box)
    return tag(
        "div.row",
        tag("div.flight", tag("b", flight.name), join(tag("span.note", each) for each in (above, extent))),
        chart,
    )


def _line(points: np.ndarray) -> str:
    kept = shapely.get_coordinates(
        shapely.LineString([points[0], *points]).simplify(_DETAIL, preserve_topology=False)
    )
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in kept.tolist())
