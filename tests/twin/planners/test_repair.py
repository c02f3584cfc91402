"""A user's plan is repaired after a surprise, and never replaced."""

import pytest

import twin
from tests.conftest import ROOT
from tests.twin.flown import draw_run
from tests.twin.sim.test_rules import times
from tests.twin.worlds import ap, device, in_metres, plan, random_plan, stormy_world, wind_at, world_of
from twin.model.log import Kind
from twin.model.plan import Plan, Sortie, stops_of
from twin.sim.mission import simulate

ROW = {name: (1000 * (n + 1), 0) for n, name in enumerate("abcd")}


def fly(scenario, own):
    return twin.simulate(world_of(scenario), own)


def served(events, uav=None):
    return "".join(event.ap for event in events if event.kind is Kind.SERVICED and uav in (None, event.uav))


@pytest.mark.slow
def test_an_empty_plan_restores_nobody_in_any_run():
    (outcome,) = twin.compare(twin.load(ROOT / "scenarios/storm.yaml"), [Plan("empty", ())], runs=30)
    assert outcome.metrics.restored_share == outcome.runs.column("restored_share").max() == 0
    assert outcome.runs.column("distance_m").max() == 0


@pytest.mark.parametrize("as_planner", [False, True])
def test_a_poor_order_and_a_missing_ap_stay_as_their_author_left_them(as_planner):
    own = plan("dac")
    (outcome,) = twin.compare(
        world_of(in_metres(ROW, events=[wind_at(0, 3)])), [(lambda _: own) if as_planner else own]
    )
    assert (outcome.incidents.replans, served(outcome.events)) == (1, "dac")


@pytest.mark.parametrize("gust_s", [0, 30, 230, 420])
def test_a_gust_that_grounds_the_fleet_changes_nobodys_stops_or_landings(gust_s):
    scenario = in_metres(ROW, {"count": 2}, events=[wind_at(gust_s, 20, 90), wind_at(2000, 0)])
    scenario["depots"].append({"id": "field", "x": -500, "y": 0})
    own = Plan(
        "mine", (Sortie("uav-1", ("d",), "field"), Sortie("uav-1", ("a",)), Sortie("uav-2", ("c", "b")))
    )
    events = fly(scenario, own).events
    assert (served(events, "uav-1"), served(events, "uav-2")) == ("da", "cb")
    assert {event.uav: event.depot for event in events if event.kind is Kind.LAND} == {
        "uav-1": "field",
        "uav-2": "base",
    }


def test_a_planned_swap_is_still_made():
    outcome = fly(in_metres(ROW, events=[wind_at(120, 2), wind_at(120.000001, 0)]), plan("a", "b"))
    assert times(outcome, Kind.AP_ON) == {"a": 110, "b": 160 + 120 + 160}


def test_the_stops_of_a_lost_uav_are_handed_on_in_their_order():
    own = Plan("mine", (Sortie("uav-1", ("a", "c")), Sortie("uav-2", ("d", "b"))))
    order = served(fly(in_metres(ROW, {"count": 2}, events=[{"at_s": 5, "uav_lost": "uav-2"}]), own).events)
    assert order == "acdb"


def test_many_stops_are_shared_among_the_uavs_that_are_left():
    spots = {f"p{n}": (100 * n, 500) for n in range(70)}
    scenario = in_metres(spots, {"count": 3}, events=[{"at_s": 5, "uav_lost": "uav-1"}])
    outcome = fly(scenario, Plan("mine", (Sortie("uav-1", tuple(spots)),)))
    assert (outcome.metrics.restored_share, outcome.flyable) == (1, True)
    assert all(25 < served(outcome.events, uav).count("p") < 45 for uav in ("uav-2", "uav-3"))


def test_a_uav_ferries_to_the_depot_of_a_lost_one_to_reach_its_stop():
    scenario = in_metres({"a": (50000, 0)}, events=[{"at_s": 5, "uav_lost": "east-1"}])
    scenario["depots"].append({"id": "far", "x": 40000, "y": 0})
    scenario["fleet"].append(scenario["fleet"][0] | {"id": "east", "depot": "far"})
    outcome = fly(scenario, Plan("mine", (Sortie("east-1", ("a",)),)))
    assert times(outcome, Kind.AP_ON) == {"a": 5 + 2000 + 120 + 500 + 60}


def with_spares(roaming, *events):
    """x and y can each take the device at a, and z is somebody else's."""
    aps = [ap("a", 1000, 0), ap("x", 1200, 0), ap("y", 1100, 0), ap("z", 0, 1000)]
    devices = [device("d", 1000, 0), device("other", 0, 1000)]
    return in_metres({}, events=list(events)) | {
        "aps": aps,
        "devices": devices,
        "radio": {"range_m": 300, "roaming": roaming},
    }


@pytest.mark.parametrize("roaming", [True, False])
@pytest.mark.parametrize("assignment", [{}, {"d": "a"}])
@pytest.mark.parametrize(("dead", "order"), [("a", "ay"), ("ay", "ayx"), ("axy", "ayx")])
def test_one_ap_is_added_in_place_of_each_that_is_dead(roaming, assignment, dead, order):
    outcome = fly(
        with_spares(roaming, *({"at_s": 0, "ap_dead": name} for name in dead)), plan("a", **assignment)
    )
    assert served(outcome.events) == order
    assert outcome.unserved == {"other": "not_visited"} | ({"d": "ap_dead"} if dead == "axy" else {})


@pytest.mark.parametrize("roaming", [True, False])
def test_none_is_added_where_the_plans_own_aps_have_the_room(roaming):
    outcome = fly(with_spares(roaming, {"at_s": 0, "ap_dead": "a"}), plan("ax", d="a"))
    assert (served(outcome.events), times(outcome, Kind.CONNECT)) == ("ax", {"x": 110 + 10 + 60})


def test_an_ap_that_the_wind_puts_out_of_reach_gets_a_substitute_within_the_limit_on_aps():
    scenario = in_metres({}, events=[wind_at(0, 10, 90), wind_at(5000, 0)]) | {"radio": {"range_m": 15000}}
    scenario |= {
        "aps": [ap("a", 22000, 0), ap("x", 10000, 0)],
        "devices": [device("d", 22000, 0), device("e", 30000, 0)],
    }
    assert served(fly(scenario, plan("a", d="a", e="a")).events) == "xa"
    assert served(fly(scenario | {"selection": {"p": 1}}, plan("a", d="a", e="a")).events) == "x"


@pytest.mark.slow
def test_under_any_faults_a_repair_keeps_the_order_and_adds_aps_only_for_failed_ones(seeds=range(200)):
    added_in_all = 0
    for seed in seeds:
        world = stormy_world(seed)
        own = random_plan(world, seed)
        events = simulate(world, own, draw_run(world, seed), twin.simulate(world, own).replanner)
        authored = {uav.id: stops_of(s for s in own.sorties if s.uav == uav.id) for uav in world.uavs}
        on = {event.ap for event in events if event.kind is Kind.AP_ON and event.uav}
        stops = set(stops_of(own.sorties))
        skipped = {event.ap for event in events if event.kind is Kind.SKIP}
        added_in_all += len(on - stops)
        if not any(fault.wind for fault in world.faults):  # or a stop may come back after later ones
            assert len(on - stops) <= len(stops - on), seed
            # With several depots, a stop may have to wait for a last sortie from another.
            for uav, order in authored.items() if len(world.depots) == 1 else ():
                flown = [e.ap for e in events if e.kind is Kind.SERVICED and e.uav == uav and e.ap in order]
                flown = [stop for stop in flown if stop not in skipped]
                assert flown == [stop for stop in order if stop in flown], seed
    assert added_in_all
