"""The sorties as flown, for GIS tools."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from twin.export.flights import Flight, lon_lat_of, positions_m
from twin.model.geo import LocalFrame
from twin.sim.log import Kind
from twin.study.statistics import tidy

_PIECE_M = 500.0  # a GIS draws lines straight in degrees, which would bend a long leg into a clearance


def geojson_text(sorties: Mapping[tuple[str, int], list[Flight]], frame: LocalFrame, has_zones: bool) -> str:
    features = [
        _feature(uav, number, flights, frame, has_zones) for (uav, number), flights in sorties.items()
    ]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _feature(uav: str, number: int, flights: list[Flight], frame: LocalFrame, cut: bool) -> dict[str, Any]:
    records = [record for flight in flights for record in flight]
    xy_m = positions_m(records)
    xy_m = xy_m[np.append(True, np.diff(xy_m, axis=0).any(axis=1))]
    if len(xy_m) == 1:  # an AP at the depot itself
        xy_m = xy_m[[0, 0]]
    elif cut:
        xy_m = shapely.get_coordinates(shapely.LineString(xy_m).segmentize(_PIECE_M))
    return {
        "type": "Feature",
        "properties": {
            "uav": uav,
            "sortie": number,
            "stops": [record.ap for record in records if record.kind is Kind.ARRIVE],
            "takeoff_s": tidy(records[0].time_s),
            "land_s": tidy(records[-1].time_s),
            "distance_m": tidy(sum(record.distance_m or 0.0 for record in records)),
            "energy_wh": tidy(sum(record.energy_wh or 0.0 for record in records)),
            "turn_backs": sum(record.kind is Kind.TURN_BACK for record in records),
        },
        "geometry": {"type": "LineString", "coordinates": lon_lat_of(frame, xy_m, continuous=True)},
    }
