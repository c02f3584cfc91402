"""Under any faults, every run ends and its log balances."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest
import shapely

from tests.twin.flown import draw_run
from tests.twin.worlds import random_plan, stormy_world
from twin.model.log import Kind
from twin.model.plan import shares
from twin.physics.flight import FlightModel
from twin.planners.interface import SearchBudget
from twin.sim.draws import as_forecast
from twin.sim.mission import simulate
from twin.study.compare import compare

BY_CHANCE = ("is lost", "is lost in flight")


def missions(seeds):
    for seed in seeds:
        world = stormy_world(seed)
        planner = ("fastest", "paper", "finish", "shortest", "fastest")[seed % 5]
        for outcome in compare(world, [planner, random_plan(world, seed)], SearchBudget("highs", None, 100)):
            yield world, outcome, as_forecast(world), outcome.events
            draws = draw_run(world, seed)
            yield world, outcome, draws, simulate(world, outcome.plan, draws, outcome.replanner)


def check_flight(world, uav, events):
    for before, after in pairwise(events):
        assert before.kind is not Kind.LOST
        charge = (
            1 if after.kind is Kind.SWAP_END else before.charge - after.energy_wh / uav.aircraft.battery_wh
        )
        assert after.charge == pytest.approx(charge, abs=1e-9)
        assert after.charge >= 0
        ends = (before.x_m, before.y_m), (after.x_m, after.y_m)
        assert after.distance_m == pytest.approx(math.dist(*ends), abs=1e-6)
        assert after.distance_m <= (uav.aircraft.speed_m_s + 32) * (after.time_s - before.time_s) + 1e-6
        assert not (world.no_fly and shapely.LineString(ends).intersects(world.no_fly.polygons[0]))
    kinds = Counter(event.kind for event in events)
    assert kinds[Kind.TAKEOFF] == kinds[Kind.LAND] or (
        kinds[Kind.TAKEOFF] - kinds[Kind.LAND],
        kinds[Kind.LOST],
    ) == (1, 1)
    if not kinds[Kind.LOST]:
        assert (events[-1].x_m, events[-1].y_m) in world.depots.points


def check_reserve(world, aircraft, events, winds):
    """Only a change of wind in the air, which leaves no depot within the reserve, may cost it."""
    times_s, x_m, y_m, charges = np.array([(e.time_s, e.x_m, e.y_m, e.charge) for e in events]).T

    def was_caught(at_s, wind, climbed_s):
        at_s = max(at_s, climbed_s)
        here = float(np.interp(at_s, times_s, x_m)), float(np.interp(at_s, times_s, y_m))
        model = FlightModel(world, aircraft, wind, world.aps.service_s)
        way_wh = min(model.leg(here, depot).energy_wh for depot in world.depots.points)
        return np.interp(at_s, times_s, charges) - (way_wh + aircraft.landing_wh) / aircraft.battery_wh < 0.2

    takeoff_s = 0.0
    for event in events:
        if event.kind is Kind.TAKEOFF:
            takeoff_s = event.time_s
        if event.charge < 0.2 - 1e-6:
            changes = [(at_s, wind) for at_s, wind in winds if takeoff_s <= at_s <= event.time_s and at_s]
            assert any(was_caught(*change, takeoff_s + aircraft.takeoff_s) for change in changes)


def check_sortie_numbers(events, replans_s):
    """After a replan they go on from the last take-off."""
    takeoffs = [(0.0, 0)] + [(event.time_s, event.sortie) for event in events if event.kind is Kind.TAKEOFF]
    for (_, number), (time_s, following) in pairwise(takeoffs):
        assert following >= number
        assert following <= number + 1 or time_s < min(replans_s, default=math.inf)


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


@pytest.mark.slow
def test_every_run_ends_its_log_balances_and_it_keeps_the_reserve(seeds=(*range(60), 309, 1601)):
    seen = set()
    for world, outcome, draws, events in missions(seeds):
        assert [event.time_s for event in events] == sorted(event.time_s for event in events)
        winds = [(fault.at_s, fault.wind) for fault in world.faults if fault.wind]
        for uav, power_factor in zip(world.uavs, draws.power_factor, strict=True):
            own = [event for event in events if event.uav == uav.id and event.charge is not None]
            check_flight(world, uav, own)
            check_reserve(world, uav.aircraft.with_power_factor(power_factor), own, winds)
            check_sortie_numbers(own, [event.time_s for event in events if event.kind is Kind.REPLAN])
            assert all(e.charge < 1e-9 for e in own if e.kind is Kind.LOST and e.detail not in BY_CHANCE)
        check_network(world, outcome.plan, events)
        seen |= {event.kind for event in events}
    assert seen == set(Kind) - {Kind.HOLD, Kind.RESUME, Kind.UPLINK, Kind.PAUSE}
