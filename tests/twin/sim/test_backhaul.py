"""An AP serves only once a chain joins it to a gateway."""

from collections import Counter

import pytest

import twin
from tests.twin.flown import draw_run
from tests.twin.meshes import hosts, service_times_s, serving, with_mesh
from tests.twin.worlds import in_metres, plan, random_plan, stormy_scenario, world_of
from twin.physics.weak_points import single_points_of_failure
from twin.sim.mission import simulate

PLANNERS = ("fastest", "paper", "finish", "shortest")


def chain(**states):
    """The gateway g joins the relays r and s, and each of those joins a, which joins b. Only r is near."""
    spots = {"g": (0, 1000), "r": (2000, 0), "s": (0, -4000), "a": (4000, 0, 2), "b": (6000, 0, 5)}
    links = [list(link) for link in ("gr", "gs", "ra", "sa", "ab")]
    scenario = in_metres(spots, backhaul={"links": links, "gateways": "g"})
    for each in scenario["aps"]:
        is_relay = each["id"] in "rs"
        each["state"] = states.get(each["id"], "disconnected" if is_relay else "functional")
        each |= {"capacity": 0, "reactivation_wh": 5 if each["id"] == "r" else 9} if is_relay else {}
    return scenario | {"devices": scenario["devices"][3:]}


def rows(outcome, kind):
    return [(event.time_s, event.ap, event.detail) for event in outcome.events if event.kind == kind]


def test_one_visit_brings_a_district_back():
    outcome = twin.simulate(world_of(chain()), plan("r"))
    assert rows(outcome, "uplink") == [(0, "g", ""), (160, "r", "g"), (160, "a", "r"), (160, "b", "a")]
    assert (outcome.metrics.mean_offline_s, outcome.metrics.aps_reactivated) == (160, 1)


def test_an_ap_that_is_visited_first_waits_for_its_relay():
    outcome = twin.simulate(world_of(chain(a="disconnected")), plan("ar"))
    assert rows(outcome, "ap_on")[-2:] == [(260, "a", ""), (420, "r", "")]
    assert outcome.metrics.t50_s == outcome.metrics.t100_s == 420


@pytest.mark.parametrize("planner", PLANNERS)
def test_destroyed_relays_cut_a_district_off(planner):
    world = world_of(chain(r="destroyed", s="destroyed", b="disconnected"))
    (outcome,) = twin.compare(world, [planner], iterations=100)
    assert outcome.unserved == {"at-a": "no_backhaul", "at-b": "no_backhaul"}
    assert not outcome.plan.sorties


@pytest.mark.parametrize("candidate", [*PLANNERS, plan("r"), plan("r", **{"at-a": "a", "at-b": "b"})])
def test_a_dead_relay_is_replaced_by_another_chain(candidate):
    """From r to s it is 4,472 m."""
    world = world_of(chain() | {"events": [{"at_s": 0, "ap_dead": "r"}]})
    (outcome,) = twin.compare(world, [candidate], iterations=100)
    assert outcome.metrics.t100_s == pytest.approx(160 + 4472.136 / 20 + 60)


def test_with_no_replan_a_dead_relay_leaves_no_backhaul():
    world = world_of(chain() | {"events": [{"at_s": 0, "ap_dead": "r"}], "replan": False})
    assert set(twin.compare(world, ["fastest"], iterations=100)[0].unserved.values()) == {"no_backhaul"}


def test_a_relay_takes_no_device_even_one_with_no_demand():
    scenario = chain()
    scenario["devices"] = [{"id": "d", "x": 2000, "y": 0, "demand": 0}]
    assert twin.simulate(world_of(scenario), plan("r")).metrics.restored_share == 0


def test_a_plan_that_leaves_an_ap_cut_off_is_warned_of():
    outcome = twin.simulate(world_of(chain(a="disconnected")), plan("a"))
    assert "no chain to a gateway: 'a'" in outcome.plan.warnings[0]


def check_log(scenario, events):
    on_s = {event.ap: event.time_s for event in events if event.kind == "ap_on"}
    serves_s = service_times_s(scenario, on_s)
    assert {e.ap: e.time_s for e in events if e.kind == "uplink"} == pytest.approx(serves_s)
    devices = {each["id"]: each for each in scenario["devices"]}
    for event in events:
        if event.kind in ("connect", "handover"):
            assert event.ap in hosts(scenario, devices[event.device])
            assert event.time_s >= serves_s[event.ap]
    return serves_s


@pytest.mark.parametrize("seed", range(40))
def test_with_faults_the_times_are_those_of_the_rule(seed):
    scenario = with_mesh(stormy_scenario(seed), seed)
    if is_roomy := seed % 2:  # each device then takes the first AP in range that serves
        scenario["radio"] = {"range_m": 1500}
        scenario["aps"] = [each | {"capacity": 1e6 * bool(each["capacity"])} for each in scenario["aps"]]
    world = world_of(scenario)
    own = twin.Plan("own", random_plan(world, seed).sorties)
    for outcome in twin.compare(world, [PLANNERS[seed // 2 % 4], own], iterations=100):
        for events in (
            outcome.events,
            simulate(world, outcome.plan, draw_run(world, seed), outcome.replanner),
        ):
            serves_s = check_log(scenario, events)
            if is_roomy:
                heard = {each["id"]: hosts(scenario, each) & serves_s.keys() for each in scenario["devices"]}
                expected_s = {name: min(map(serves_s.get, aps)) for name, aps in heard.items() if aps}
                assert {e.device: e.time_s for e in events if e.kind == "connect"} == pytest.approx(
                    expected_s
                )


@pytest.mark.parametrize("seed", range(30))
def test_single_points_of_failure_against_taking_each_ap_out(seed):
    scenario = with_mesh(stormy_scenario(seed), seed) | {"no_fly": None}
    scenario["fleet"][0]["battery_wh"] = 1e5
    usable = {each["id"] for each in scenario["aps"] if each["state"] != "destroyed"}

    def weight_served(aps):
        found = serving(scenario, aps)
        return sum(each["weight"] for each in scenario["devices"] if hosts(scenario, each) & found)

    lost = +Counter({name: weight_served(usable) - weight_served(usable - {name}) for name in usable})
    named = single_points_of_failure(world_of(scenario))
    assert [point.weight for point in named] == [weight for _, weight in lost.most_common(5)]
    assert all(lost[point.ap] == point.weight for point in named)
