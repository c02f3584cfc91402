"""What the script draws from, as columns of JSON.

Many devices come back at one instant. So a plan lists its `moments` once, each with its time in words, and a
place holds only the number of its moment. The number after the last means "never".
"""

import base64
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from markupsafe import Markup
from numpy.typing import ArrayLike
from PIL import Image

from twin.model.log import Kind
from twin.model.world import Places, World
from twin.report.page.activities import Activity, activities_by_uav, news_of
from twin.report.page.charts import PlanKey
from twin.report.plots.layers import relief_of, zone_layers
from twin.report.replay import Replay, Track
from twin.report.text.offline import REASONS
from twin.report.text.summary import weighed
from twin.report.wording import duration, percent, printable, wind_words
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome

Json = dict[str, Any]
_RELIEF_PIXELS = 900
_OUTLINE_M = 0.5  # zones are drawn to within this


def data_text(
    world: World,
    outcomes: Sequence[Outcome],
    keys: Sequence[PlanKey],
    replays: Sequence[Replay],
    end_s: float,
) -> Markup:
    aps = world.aps
    has_disc = np.isfinite(aps.range_m) & (aps.capacity > 0) & (not world.radio.survey)
    data = {
        "endS": _seconds(end_s),
        "nowS": _seconds(outcomes[0].from_s if outcomes else 0.0),
        "rangesM": np.where(has_disc, aps.range_m, 0).round(2).tolist(),
        "gateways": world.backhaul and _xy(aps.xy_m[world.backhaul.gateway]),
        "devices": _places(world.devices) | {"weight": [float(f"{w:.6g}") for w in world.devices.weight]},
        "weightsArePeople": weighed(outcomes) == "people",
        "aps": _places(aps) | {"destroyed": aps.destroyed.astype(int).tolist()},
        "depots": _places(world.depots),
        "uavs": [{"id": printable(uav.id), "reserve": uav.aircraft.reserve} for uav in world.uavs],
        "zones": [
            {"symbol": symbol, "name": name, "rings": _rings(area)}
            for symbol, (name, area) in zone_layers(world).items()
        ],
        "relief": _relief(world, replays),
        "plans": [_plan(world, *each) for each in zip(outcomes, keys, replays, strict=True)],
    }
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))  # so that no name can end the script element


def _plan(world: World, outcome: Outcome, key: PlanKey, replay: Replay) -> Json:
    times_s = np.r_[0.0, replay.device_on_s, replay.ap_on_s, replay.ap_serves_s, replay.ap_dead_s]
    moments_s = np.unique(times_s[np.isfinite(times_s)])
    curve = restoration_curve(outcome.timeline)
    shares = curve.share[np.searchsorted(curve.time_s, moments_s, side="right") - 1]
    reasons = {reason: number for number, reason in enumerate(dict.fromkeys(outcome.unserved.values()), 1)}
    activities = activities_by_uav(outcome.events)
    turns = [event for event in outcome.events if event.kind is Kind.TURN_BACK]
    return {
        "name": printable(outcome.name),
        "colour": key.line["stroke"],
        "endS": _seconds(replay.end_s),
        "moments": {
            "timeS": _seconds(moments_s),
            "words": [duration(time_s) for time_s in moments_s.tolist()],
            "online": [percent(share) for share in shares.tolist()],
        },
        "deviceOn": np.searchsorted(moments_s, replay.device_on_s).tolist(),
        "deviceAp": replay.device_ap.tolist(),
        "deviceReason": [reasons.get(outcome.unserved.get(name, ""), 0) for name in world.devices.ids],
        "reasons": ["", *(REASONS.get(reason, reason) for reason in reasons)],
        "apOn": np.searchsorted(moments_s, replay.ap_on_s).tolist(),
        "apServes": np.searchsorted(moments_s, replay.ap_serves_s).tolist(),
        "links": replay.links.tolist(),
        "apDead": np.searchsorted(moments_s, replay.ap_dead_s).tolist(),
        "tracks": [_track(track, activities[track.uav]) for track in replay.tracks],
        "turnBacks": _xy(replay.turn_backs_m)
        | _timed((event.time_s, f"{event.uav} {event.detail}") for event in turns),
        "winds": _timed((time_s, wind_words(wind)) for time_s, wind in replay.winds)
        | {"fromDeg": [wind.from_deg if wind.speed_m_s else None for _, wind in replay.winds]},
        "news": _timed(news_of(outcome.events)),
    }


def _track(track: Track, activities: Sequence[Activity]) -> Json:
    return _xy(track.xy_m) | {
        "timeS": _seconds(track.time_s),
        "charge": track.charge.round(4).tolist(),
        "activities": _timed((activity.from_s, activity.words) for activity in activities)
        | {"state": [activity.state for activity in activities]},
    }


def _relief(world: World, replays: Sequence[Replay]) -> Json | None:
    """The ground as a picture. It reaches well beyond the places, as the map may be of any shape."""
    if not world.terrain:
        return None
    tracks = (track.xy_m for replay in replays for track in replay.tracks)
    xy_m = np.vstack([world.aps.xy_m, world.devices.xy_m, world.depots.xy_m, *tracks])
    middle_m, half_m = (xy_m.min(axis=0) + xy_m.max(axis=0)) / 2, np.ptp(xy_m, axis=0).max() + 100
    low_m, high_m = middle_m + np.outer([-half_m, half_m], [1, 0.75])
    relief, png = relief_of(world.terrain, low_m, high_m, _RELIEF_PIXELS), io.BytesIO()
    Image.fromarray(relief.rgb).quantize(32).save(png, "png")
    return _xy(np.array([low_m, high_m])) | {
        "name": relief.label,
        "picture": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
    }


def _rings(area: shapely.Geometry) -> list[Json]:
    rings = shapely.get_rings(shapely.get_parts(shapely.simplify(area, _OUTLINE_M)))
    return [_xy(shapely.get_coordinates(ring)) for ring in rings]


def _places(places: Places) -> Json:
    return {"id": [printable(name) for name in places.ids]} | _xy(places.xy_m)


def _xy(xy_m: np.ndarray) -> Json:
    return dict(zip("xy", xy_m.reshape(-1, 2).T.round(2).tolist(), strict=True))


def _timed(items: Iterable[tuple[float, str]]) -> Json:
    rows = list(items)
    return {"timeS": _seconds([time_s for time_s, _ in rows]), "words": [printable(text) for _, text in rows]}


def _seconds(time_s: ArrayLike) -> Any:
    return np.asarray(time_s, float).round(3).tolist()
