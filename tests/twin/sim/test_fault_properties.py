"""Under any faults, every run ends and its log balances."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest
import shapely

from tests.twin.worlds import random_plan, random_scenario, world_of
from twin.model.plan import shares
from twin.planners.contract import SearchBudget
from twin.sim.draws import draw_run
from twin.sim.log import UAV_KINDS, Kind
from twin.sim.mission import simulate
from twin.study.compare import compare

ZONE = [[0.2, 0.2], [0.8, 0.2], [0.8, 15.5], [0.2, 15.5]]


def stormy_world(seed):
    rng = np.random.default_rng(seed)
    scenario = random_scenario(seed, aps=9, devices=12)
    for group in scenario["fleet"]:
        group["count"] = int(rng.integers(1, 3))
    for depot in scenario["depots"]:
        supplies = {"pads": 1, "spare_batteries": int(rng.integers(3)), "chargers": 1, "charge_w": 900}
        depot |= {key: value for key, value in supplies.items() if rng.random() < 0.6}
    winds = [
        {"speed_m_s": float(rng.uniform(0, 23)), "from_deg": float(rng.uniform(0, 360))} for _ in range(3)
    ]
    faults = [{"uav_lost": "small-1"}, {"ap_dead": "a1"}, *({"wind": wind} for wind in winds)]
    spread = {"service_cv": 0.8, "power_cv": 0.3, "wind_sd_m_s": 2, "wind_sd_deg": 30, "dead_ap_chance": 0.2}
    return world_of(
        scenario
        | {"events": [{"at_s": 60 * int(rng.integers(12))} | fault for fault in faults if rng.random() < 0.5]}
        | {
            "uncertainty": {
                key: value
                for key, value in (spread | {"uav_losses_per_hour": 2}).items()
                if rng.random() < 0.6
            }
        }
        | {"replan": seed % 4 > 0, "no_fly": [{"polygon": ZONE}] * (seed % 3 == 0)}
    )


def missions(seeds):
    for seed in seeds:
        world = stormy_world(seed)
        planner = ("fastest", "paper", "finish", "shortest", "fastest")[seed % 5]
        for outcome in compare(
            world, [planner], [random_plan(world, seed)], SearchBudget("highs", None, 100)
        ):
            yield world, outcome, outcome.events
            yield world, outcome, simulate(world, outcome.plan, draw_run(world, seed), outcome.replanner)


def check_flight(world, uav, events):
    for before, after in pairwise(events):
        assert before.kind not in (Kind.LOST, Kind.STRANDED)
        charge = (
            1 if after.kind is Kind.SWAP_END else before.charge - after.energy_wh / uav.aircraft.battery_wh
        )
        assert after.charge == pytest.approx(charge, abs=1e-9)
        assert after.charge >= 0
        ends = (before.x_m, before.y_m), (after.x_m, after.y_m)
        assert after.distance_m == pytest.approx(math.dist(*ends), abs=1e-6)
        assert after.distance_m <= (uav.aircraft.speed_m_s + 32) * (after.time_s - before.time_s) + 1e-6
        assert not (world.airspace and shapely.LineString(ends).intersects(world.airspace.zones[0]))
    kinds = Counter(event.kind for event in events)
    assert kinds[Kind.TAKEOFF] == kinds[Kind.LAND] or (
        kinds[Kind.TAKEOFF] - kinds[Kind.LAND],
        kinds[Kind.LOST],
    ) == (1, 1)
    if not kinds[Kind.LOST]:
        assert (events[-1].x_m, events[-1].y_m) in world.depots.points


def check_network(world, plan, events):
    outcomes = Counter(
        event.device for event in events if event.weight and event.kind in (Kind.CONNECT, Kind.UNSERVED)
    )
    assert outcomes == {
        name: 1 for name, weight in zip(world.devices.ids, world.devices.weight, strict=True) if weight
    }
    on, host = set(), {}
    for event in events:
        if event.kind in (Kind.AP_ON, Kind.AP_DEAD):
            assert event.ap not in on
            on |= {event.ap} if event.kind is Kind.AP_ON else set()
        elif event.kind in (Kind.CONNECT, Kind.HANDOVER):
            assert event.ap in on
            assert event.distance_m <= world.radio.range_m + 1e-6
            host[event.device] = event.ap
    load = defaultdict(float)
    for name, ap in host.items():
        if len(shares(plan.assignment.get(name, ap))) == 1:
            load[ap] += world.devices.demand[world.devices.index[name]]
    assert all(load[ap] <= world.aps.capacity[world.aps.index[ap]] for ap in load)


def test_every_run_ends_and_its_log_balances(seeds=range(40)):
    seen = set()
    for world, outcome, events in missions(seeds):
        assert [event.time_s for event in events] == sorted(event.time_s for event in events)
        for uav in world.uavs:
            check_flight(world, uav, [e for e in events if e.uav == uav.id and e.kind in UAV_KINDS])
        check_network(world, outcome.plan, events)
        seen |= {event.kind for event in events}
        if not {Kind.WIND} & {event.kind for event in events} and not world.uncertainty.power_cv:
            assert all(event.charge >= 0.2 - 1e-6 for event in events if event.charge is not None)
    assert seen == set(Kind)
