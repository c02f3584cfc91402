"""What must hold on any scenario and plan."""

import math
from collections import defaultdict
from itertools import pairwise

import pytest

from tests.twin.worlds import random_plan, random_scenario, world_of
from twin.model.log import Kind
from twin.model.plan import shares
from twin.sim.mission import simulate


@pytest.fixture(scope="module")
def missions():
    worlds = [world_of(random_scenario(seed)) for seed in range(300)]
    plans = [random_plan(world, seed) for seed, world in enumerate(worlds)]
    return [(world, plan, simulate(world, plan)) for world, plan in zip(worlds, plans, strict=True)]


@pytest.mark.slow
def test_the_random_missions_meet_every_kind_of_event(missions):
    assert {event.kind for _, _, events in missions for event in events} >= {
        *(Kind.TURN_BACK, Kind.SKIP, Kind.SWAP_END, Kind.HANDOVER, Kind.UNSERVED)
    }


def test_energy_balances_and_charge_stays_above_the_reserve(missions):
    for world, _, events in missions:
        assert [event.time_s for event in events] == sorted(event.time_s for event in events)
        for uav in world.uavs:
            own = [event for event in events if event.uav == uav.id and event.charge is not None]
            for before, after in pairwise(own):
                hours = (after.time_s - before.time_s) / 3600
                drawn_wh = {
                    Kind.ARRIVE: 600 * hours,
                    Kind.DESCEND: 600 * hours,
                    Kind.CLIMBED: 720 * hours,
                    Kind.LAND: 720 * hours,
                    Kind.SERVICED: 720 * hours + world.aps.reactivation_wh[world.aps.index.get(after.ap, 0)],
                }.get(after.kind, 0)
                charge = (
                    1 if after.kind is Kind.SWAP_END else before.charge - drawn_wh / uav.aircraft.battery_wh
                )
                assert (after.energy_wh, after.charge) == pytest.approx((drawn_wh, charge), abs=1e-9)
                assert after.distance_m == pytest.approx(
                    math.dist((before.x_m, before.y_m), (after.x_m, after.y_m))
                )
                assert after.charge >= 0.2 - 1e-9
            assert (own[-1].x_m, own[-1].y_m) in world.depots.points


def literal_rule_5(world, plan, on_s):
    """When each device connects, with every load counted afresh at every step."""
    names, live, holding, connected_s = world.devices.ids, [], {}, {}
    demand = dict(zip(names, world.devices.demand, strict=True))
    assigned = {name: shares(target) for name, target in plan.assignment.items()}

    def room(ap):
        planned = sum(parts.get(ap, 0) * demand[name] for name, parts in assigned.items())
        roamed = sum(demand[name] for name, host in holding.items() if host == ap)
        return world.aps.capacity[world.aps.index[ap]] - planned - roamed

    def link_m(name, ap):
        return math.dist(world.devices.points[names.index(name)], world.aps.points[world.aps.index[ap]])

    for time_s in sorted(set(on_s.values())):
        live = [ap for ap in world.aps.ids if on_s.get(ap, math.inf) <= time_s]
        for name, parts in assigned.items():
            if set(parts) <= set(live):
                holding.pop(name, None)
                connected_s.setdefault(name, time_s)
        for name in sorted(names, key=lambda name: -world.devices.weight[names.index(name)]):
            open_to = [
                ap for ap in live if link_m(name, ap) <= world.radio.range_m and room(ap) >= demand[name]
            ]
            if (world.radio.roaming or not assigned) and name not in connected_s and open_to:
                holding[name] = min(open_to, key=lambda ap: link_m(name, ap))
                connected_s[name] = time_s
        assert all(room(ap) >= 0 for ap in live)
    return connected_s


def test_devices_connect_as_a_literal_reading_of_the_rule_says(missions):
    for world, plan, events in missions:
        on_s = {event.ap: event.time_s for event in events if event.kind is Kind.AP_ON}
        connected_s = {event.device: event.time_s for event in events if event.kind is Kind.CONNECT}
        assert connected_s == pytest.approx(literal_rule_5(world, plan, on_s))


def test_no_ap_is_ever_overfilled(missions):
    for world, plan, events in missions:
        parts_of = {}
        for event, following in pairwise([*events, None]):
            if event.kind in (Kind.CONNECT, Kind.HANDOVER):
                planned = shares(plan.assignment.get(event.device, {}))
                on = {e.ap for e in events if e.kind is Kind.AP_ON and e.time_s <= event.time_s}
                parts_of[event.device] = planned if planned and set(planned) <= on else {event.ap: 1}
            if following is None or following.time_s > event.time_s:
                load = defaultdict(float)
                for name, parts in parts_of.items():
                    for ap, share in parts.items():
                        load[ap] += share * world.devices.demand[world.devices.index[name]]
                assert all(load[ap] <= world.aps.capacity[world.aps.index[ap]] for ap in load)
