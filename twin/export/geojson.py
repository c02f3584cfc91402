"""The sorties as flown, for GIS tools."""

import json
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from twin.missions.flights import Flight
from twin.model.geo import LocalFrame
from twin.model.log import Kind
from twin.study.statistics import tidy

_PIECE_M = 500.0  # a GIS draws lines straight in degrees, which would bend a long leg into a clearance
DECIMALS = 9  # of a degree: a tenth of a millimetre, since ways graze zones that have no clearance


def geojson_text(flights: Sequence[Flight], frame: LocalFrame, has_zones: bool, revision: str) -> str:
    sorties = groupby(flights, lambda flight: (flight.uav.id, flight.sortie))
    features = [_feature(list(parts), frame, has_zones, revision) for _, parts in sorties]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "revision": "{revision}", "features": [\n{lines}\n]}}\n'


def _feature(flights: list[Flight], frame: LocalFrame, cut: bool, revision: str) -> dict[str, Any]:
    rows = [row for flight in flights for row in flight.rows]
    xy_m = np.vstack([flight.xyz_m[:, :2] for flight in flights])
    xy_m = xy_m[np.append(True, np.diff(xy_m, axis=0).any(axis=1))]
    if len(xy_m) == 1:  # an AP at the depot itself
        xy_m = xy_m[[0, 0]]
    elif cut:
        xy_m = shapely.get_coordinates(shapely.LineString(xy_m).segmentize(_PIECE_M))
    lon_lat = frame.to_lon_lat(xy_m)
    lon_lat[:, 0] = np.unwrap(lon_lat[:, 0], period=360)
    return {
        "type": "Feature",
        "properties": {
            "uav": flights[0].uav.id,
            "sortie": flights[0].sortie,
            "stops": [stop for flight in flights for stop in flight.stops],
            "takeoff_s": tidy(rows[0].time_s) if flights[0].takes_off else None,
            "land_s": tidy(rows[-1].time_s),
            "distance_m": tidy(sum(row.distance_m or 0.0 for row in rows)),
            "energy_wh": tidy(sum(row.energy_wh or 0.0 for row in rows)),
            "turn_backs": sum(row.kind is Kind.TURN_BACK for row in rows),
            "revision": revision,
        },
        "geometry": {"type": "LineString", "coordinates": lon_lat.round(DECIMALS).tolist()},
    }
