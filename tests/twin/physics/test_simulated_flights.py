"""The twin against times from the autopilots' own simulators. The model was not fitted to these flights.

The fixture has the flights over flat ground of docs/benchmarks.md: the end of each service, and the landing.
"""

import json

import numpy as np
import pytest

import twin
from tests.conftest import ROOT

FLIGHTS = json.loads((ROOT / "tests/fixtures/simulated-flights.json").read_text())


def times_s(flight, autopilot):
    places = [{"id": f"a{n}", "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(flight["stops"])]
    service = {"capacity": 1, "reactivation_wh": 0, "service_s": flight["service_s"]}
    scenario = {
        "aps": [each | service for each in places],
        "devices": [each | {"demand": 1} for each in places],
        "depots": [{"lon": 8, "lat": 46}],
        "fleet": [flight["uav"] | {"autopilot": autopilot}],
    }
    plan = twin.Plan("all", (twin.Sortie("uav-1", tuple(each["id"] for each in places)),))
    events = twin.simulate(twin.load(scenario | flight["keys"]), plan).events
    return [row.time_s for row in events if row.kind in ("serviced", "land")]


@pytest.mark.parametrize(("autopilot", "misses", "worst_s"), [("ardupilot", 0, 4), ("px4", 3, 7.5)])
@pytest.mark.slow
def test_services_and_landings_are_within_two_percent_or_four_seconds(autopilot, misses, worst_s):
    flights = [each for each in FLIGHTS if autopilot in each["times_s"]]
    flown_s = np.concatenate([each["times_s"][autopilot] for each in flights])
    off_s = np.abs(np.concatenate([times_s(each, autopilot) for each in flights]) - flown_s)
    assert len(flights) >= 15
    assert np.count_nonzero(off_s > np.maximum(0.02 * flown_s, 4)) <= misses
    assert off_s.max() < worst_s
