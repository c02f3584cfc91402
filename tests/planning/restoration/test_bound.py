"""The bound is close on cases worked by hand, and below every plan that brute force or the twin finds."""

import math
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
import pytest

import twin
from benchmarks.cases import paper_world
from planning.instances.generator import PAPER_SIZES
from planning.restoration import Demand, Fleet, RestorationProblem, bound, mean_time_bound_s, restore
from planning.restoration.bound import effort, zones
from planning.support.deadline import Deadline
from tests.twin.brute_force import optimum
from tests.twin.inputs.gis_files import write_raster
from tests.twin.planners.test_handovers import APS, DEVICES, linked
from tests.twin.worlds import ap, device, in_metres, plan, random_plan, random_scenario, two_aps, world_of
from twin.model.plan import Plan, Sortie
from twin.model.state import MissionState
from twin.model.timeline import Timeline
from twin.planners.bound import lower_bound_s
from twin.planners.problem_builder import ProblemBuilder
from twin.sim.mission import simulate
from twin.study.metrics import measure


def bound_s(world, weight, time_limit_s=None):
    return lower_bound_s(ProblemBuilder(world, MissionState.at_start(world)), weight, time_limit_s)


def one_device_each(leg_s, weight, service_s, on_s=None, start=None, ready_s=0.0):
    """One UAV and one depot, which is the node after the APs. Flying takes no energy."""
    aps, leg_s = len(weight), np.array([leg_s], float)
    each, on_s = np.arange(aps), np.full(aps, math.inf) if on_s is None else np.array(on_s, float)
    demand = Demand(np.ones(aps), np.array(weight, float), np.ones(aps), on_s, each, each, np.zeros(aps))
    fleet = Fleet(
        leg_s=leg_s,
        leg_wh=np.where(np.isinf(leg_s), math.inf, 0),
        service_s=np.array(service_s, float),
        service_wh=np.zeros((1, aps)),
        swap_s=np.zeros(1),
        full_wh=np.ones(1),
        kind=np.array([0]),
        start=np.array([aps if start is None else start]),
        ready_s=np.array([ready_s]),
        left_wh=np.ones(1),
    )
    return RestorationProblem(demand, fleet)


def coarsen(monkeypatch, how):
    """Makes a small problem take the short cuts that large ones do."""
    if how == "pooled":
        monkeypatch.setattr(zones, "_MOST_SITES", 3)
        monkeypatch.setattr(zones, "_MOST_PAIRS", 4)
    elif how == "hubs":
        for name, value in {"_FEW_STEPS": 2, "_MANY_STEPS": 2, "_NEIGHBOURS": 0, "_LONGEST_STAY": 1}.items():
            monkeypatch.setattr(effort, name, value)
    elif how == "long ticks":
        for name, value in {"_FEWEST_TICKS": 6, "_TICKS": 6, "_MOST_TICKS": 12, "_MOST_PERIODS": 5}.items():
            monkeypatch.setattr(effort, name, value)


COARSENINGS = ["none", "pooled", "hubs", "long ticks"]


def test_the_worked_example_counts_the_flight_between_its_aps():
    # b first: on at 310 s with weight 3, then a at 570 s.
    assert 0.99 * 375 < bound_s(world_of(two_aps()), 4) <= 375


def test_with_no_time_each_device_gets_its_direct_flight():
    assert bound_s(world_of(two_aps()), 4, time_limit_s=0) == pytest.approx((210 + 3 * 310) / 4)


def test_less_weight_can_be_restored_sooner():
    assert bound_s(world_of(two_aps()), 1) == pytest.approx(210)


def test_capacity_makes_devices_wait_for_further_aps():
    aps = [ap(name, 300, 0, capacity=100) for name in "abc"]
    world = world_of(two_aps(aps=aps, devices=[device(f"d{n}", 300, 0) for n in range(3)]))
    assert 0.99 * 270 < bound_s(world, 3) <= (210 + 270 + 330) / 3


def test_an_ap_beyond_the_battery_is_no_help():
    aps = [ap("costly", 0, 0, reactivation_wh=900), ap("far", 40, 0)]
    world = world_of(two_aps(aps=aps, devices=[device("d", 20, 0, demand=0)]))
    assert bound_s(world, 1) == pytest.approx(20 + 60)


def test_a_handover_beats_every_static_assignment_but_not_the_bound():
    # Only a reaches "late". "early" borrows a, and moves to b as that comes on; "late" then roams to a.
    aps = [ap("a", 100, 0, capacity=100), ap("b", 160, 0, capacity=100)]
    devices = [device("early", 130, 0, weight=9), device("late", 70, 0)]
    world = world_of(two_aps(aps=aps, devices=devices))
    flown = measure(Timeline(simulate(world, plan("ab", early="b"))))
    assert (flown.restored_share, flown.mean_offline_s) == pytest.approx((1, (9 * 110 + 200) / 10))
    assert optimum(world)[1] == pytest.approx((9 * 140 + 230) / 10)
    assert 0.99 * 119 < bound_s(world, 10) <= 119


def test_the_room_that_a_roamer_frees_counts():
    # At 80 s "vip" has roamed to a. It moves to b at 80 + 100 + 60 s, and "other" then takes its place.
    # Were a taken for full, "other" would wait for c until 80 + 320 + 60 s.
    world = world_of(linked(APS | {"c": (-6000, 1)}, DEVICES | {"other": (1, 1, "ac")}))
    uav = {"id": "uav-1", "x": 400, "y": 0, "charge": 0.9}
    state = twin.load_state({"time_s": 80, "restored": {"a": 80}, "uavs": [uav]}, world)
    (flown,) = twin.compare(world, [plan("b", vip="b")], state=state)
    assert flown.metrics.last_s == pytest.approx(240)
    assert lower_bound_s(ProblemBuilder(world, state), 1, None) <= 240 - 80


def test_a_battery_for_one_ap_makes_the_second_wait_for_a_swap():
    # a is on at 100 + 60 s. It takes 100 s back, 120 s to swap, 100 s out and 60 s at b.
    world = world_of(in_metres({"a": (2000, 0), "b": (-2000, 0)}, {"battery_wh": 60, "reserve": 0}))
    assert measure(Timeline(simulate(world, plan("a", "b")))).mean_offline_s == pytest.approx((160 + 540) / 2)
    assert 0.98 * 350 < bound_s(world, 2) <= 350


def test_a_battery_for_two_of_three_aps_is_counted_across_stops():
    # Each service takes 12 Wh and each way 8.3 Wh, so the third AP comes on 50 + 120 + 50 + 60 s later.
    scenario = in_metres({"a": (1000, 0)}, {"battery_wh": 45, "reserve": 0})
    scenario["aps"] = [ap(name, 1000, 0, capacity=100) for name in "abc"]
    scenario["devices"] = [device(f"d{n}", 1000, 0) for n in range(3)]
    best_s = (110 + 170 + 450) / 3
    assert 0.97 * best_s < bound_s(world_of(scenario), 3) <= best_s


def test_a_battery_that_is_exactly_enough_needs_no_swap():
    problem = one_device_each(100 * (1 - np.eye(4)), [1, 1, 1], [50, 50, 50])
    fleet = problem.fleet._replace(leg_wh=problem.fleet.leg_s / 400, swap_s=np.array([900.0]))
    assert 0.97 * 300 < mean_time_bound_s(problem._replace(fleet=fleet), 3) <= 300
    short = fleet._replace(full_wh=np.array([0.9]), left_wh=np.array([0.9]))
    assert mean_time_bound_s(problem._replace(fleet=short), 3) > 0.9 * (150 + 300 + 1450) / 3


def test_a_battery_may_be_endless():
    problem = one_device_each(100 * (1 - np.eye(3)), [1, 1], [50, 50])
    fleet = problem.fleet._replace(full_wh=np.array([math.inf]), left_wh=np.array([math.inf]))
    assert 0.98 * 225 < mean_time_bound_s(problem._replace(fleet=fleet), 2) <= 225


@pytest.mark.parametrize("time_limit_s", [None, 0])
def test_an_ap_that_nobody_hears_is_no_short_cut_round_a_zone_in_wind(time_limit_s):
    scenario = in_metres(
        {"a": (0, 3000)},
        {"speed_m_s": 15, "battery_wh": 2000},
        wind={"speed_m_s": 12, "from_deg": 135},
        no_fly=[{"polygon": [[-2500, 2500], [2600, 2500], [2600, 2510], [-2500, 2510]]}],
    )
    scenario["aps"].append(ap("w", 2605, 2505, service_s=0))
    world = world_of(scenario)
    shortest_s, by_waypoint_s = (
        measure(Timeline(simulate(world, plan(stops)))).mean_offline_s for stops in ("a", "wa")
    )
    assert by_waypoint_s < 0.95 * shortest_s
    assert (
        (0.99 if time_limit_s is None else 0.2) * by_waypoint_s
        < bound_s(world, 1, time_limit_s)
        <= by_waypoint_s
    )


def test_a_stop_beside_a_hill_is_no_short_cut_round_it(tmp_path):
    # Climbing the hill of 900 m takes 3 min. By way of w it is twice 2,500 m of level flight, and a service.
    heights_m = np.zeros((60, 60), "float32")
    heights_m[35:45, 25:35] = 900
    scenario = in_metres({"a": (4000, 0)}, {"altitude_m": 60, "battery_wh": 2000})
    scenario["terrain"] = {
        "file": str(write_raster(tmp_path / "hill.tif", heights_m, -1000, 4000, 100, None))
    }
    scenario["aps"].append(ap("w", 2000, 1500, service_s=0))
    world, detour_s = world_of(scenario), 60 / 5 + 2 * 2500 / 20 + 60
    over, detour = (twin.simulate(world, plan(stops)).metrics for stops in ("a", "wa"))
    assert over.mean_offline_s > 1.5 * detour.mean_offline_s == pytest.approx(1.5 * detour_s)
    assert bound_s(world, 1) == pytest.approx(60 / 5 + 4000 / 20 + 60)

    scenario["fleet"][0] |= {"battery_wh": detour.energy_wh + 1, "reserve": 0}  # too little to go over twice
    world = world_of(scenario)
    assert twin.simulate(world, plan("wa")).flyable
    assert bound_s(world, 1) == pytest.approx(60 / 5 + 4000 / 20 + 60)


def test_a_quicker_way_round_a_zone_counts_if_only_one_kind_of_uav_meets_it():
    # The wall's west end is nearer, but in this wind the way by its east end is quicker.
    wall = {"polygon": [[-2500, 2500], [2600, 2500], [2600, 2510], [-2500, 2510]], "floor_m": 100}
    uav = {"speed_m_s": 15, "battery_wh": 2000, "altitude_m": 120}
    scenario = in_metres({"a": (0, 3000)}, uav, wind={"speed_m_s": 12, "from_deg": 135}, no_fly=[wall])
    scenario["aps"].append(ap("w", 2605, 2505, service_s=0))
    scenario["fleet"].append(scenario["fleet"][0] | {"id": "low", "altitude_m": 30, "battery_wh": 1})
    by_waypoint_s = twin.simulate(world := world_of(scenario), plan("wa")).metrics.mean_offline_s
    assert 0.99 * by_waypoint_s < bound_s(world, 1) <= by_waypoint_s


def test_ctrl_c_leaves_a_weaker_bound_that_holds(monkeypatch):
    evaluate, rounds = bound.Relaxation.evaluate, []

    def interrupted(*arguments):
        rounds.append(1)
        monkeypatch.setattr(Deadline, "interrupted", len(rounds) == 3)
        return evaluate(*arguments)

    monkeypatch.setattr(bound.Relaxation, "evaluate", interrupted)
    assert 0.999 * (210 + 3 * 310) / 4 < bound_s(world_of(two_aps()), 4) < 0.99 * 375
    assert len(rounds) == 3


def test_without_uavs_only_aps_that_come_on_by_themselves_count():
    problem = one_device_each(np.ones((4, 4)), [1, 3, 5], [0, 0, 0], on_s=[0, 40, math.inf])
    none = np.zeros(0, int)
    fleet = problem.fleet._replace(kind=none, start=none, ready_s=np.zeros(0), left_wh=np.zeros(0))
    assert mean_time_bound_s(problem._replace(fleet=fleet), 4) == pytest.approx(30)


def test_a_late_uav_in_the_air_takes_the_quick_way_round_by_the_depot():
    leg_s = [[0, 5, math.inf], [7, 0, math.inf], [500, 3, 0]]
    problem = one_device_each(leg_s, [1], [60], start=2, ready_s=100)
    assert mean_time_bound_s(problem, 1) == pytest.approx(100 + 3 + 7 + 60)


@pytest.mark.parametrize("seed", range(20))
def test_no_order_beats_the_bound_on_lawless_legs(seed):
    rng = np.random.default_rng(seed)
    leg_s = rng.choice([0, 0.01, 30, 100, 170, 400, math.inf], (7, 7))
    leg_s[:, 5], leg_s[5, :5] = 200, 250
    weight, service_s = rng.integers(1, 9, 5), rng.choice([0, 60], 5)
    on_s = rng.choice([0, 150, *[math.inf] * 8], 5)

    def mean_s(order):
        now_s, times_s = 20, on_s.copy()
        for here, to in pairwise((6, *order)):
            now_s += min(leg_s[here, to], leg_s[here, 5] + leg_s[5, to]) + service_s[to]
            times_s[to] = min(times_s[to], now_s)
        return times_s @ weight / weight.sum()

    problem = one_device_each(leg_s, weight, service_s, on_s, start=6, ready_s=20.0)
    assert 0 < mean_time_bound_s(problem, weight.sum()) <= min(map(mean_s, permutations(range(5))))


def battery_problem(seed):
    """Five APs, and one UAV that starts in the air or at one of two depots, perhaps part charged."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, rng.choice([60, 300]), (8, 2))
    leg_s = np.hypot(*(xy[:, None] - xy).T) + 0.4 * (xy[:, 0] - xy[:, :1])
    service_s = rng.choice([0, 20, 60], 5)
    problem = one_device_each(leg_s, rng.integers(1, 9, 5), service_s, start=rng.integers(5, 8), ready_s=7.0)
    full_wh = rng.uniform(1, 1.6) * (leg_s[5, :5] + service_s + 30 + leg_s[:5, 5]).max()
    fleet = problem.fleet._replace(
        leg_wh=leg_s[None],
        service_wh=service_s[None] + 30.0,
        swap_s=rng.choice([0.0, 40, 200], 2),
        full_wh=np.array([full_wh]),
        left_wh=np.array([full_wh * rng.choice([0.6, 1])]),
    )
    return problem._replace(fleet=fleet)


def least_mean_s(problem):
    """Of a `battery_problem`, by trying every order and every way by the depots."""
    fleet, weight = problem.fleet, problem.demand.weight
    leg_s, leg_wh = fleet.leg_s[0].tolist(), fleet.leg_wh[0].tolist()

    def rest(here, left_wh, off, landed):
        if not off:
            return 0.0 if min(leg_wh[here][5:7]) <= left_wh else math.inf
        rate, best = sum(weight[n] for n in off), math.inf
        for depot in {5, 6} - landed:
            if leg_wh[here][depot] <= left_wh:
                time_s = leg_s[here][depot] + fleet.swap_s[depot - 5]
                best = min(best, time_s * rate + fresh(depot, off, landed | {depot}))
        for to in off:
            if (after_wh := left_wh - leg_wh[here][to] - fleet.service_wh[0, to]) >= 0:
                time_s = leg_s[here][to] + fleet.service_s[to]
                best = min(best, time_s * rate + rest(to, after_wh, off - {to}, frozenset()))
        return best

    fresh = cache(lambda depot, off, landed: rest(depot, fleet.full_wh[0], off, landed))
    return (
        fleet.ready_s[0]
        + rest(fleet.start[0], fleet.left_wh[0], frozenset(range(5)), frozenset()) / weight.sum()
    )


def share_of_the_least(seed):
    problem = battery_problem(seed)
    return mean_time_bound_s(problem, problem.demand.weight.sum()) / least_mean_s(problem)


@pytest.mark.parametrize("how", COARSENINGS)
@pytest.mark.slow
def test_no_order_with_battery_swaps_beats_the_bound(how, monkeypatch):
    coarsen(monkeypatch, how)
    shares = [share_of_the_least(seed) for seed in range(12)]
    assert max(shares) <= 1
    assert np.median(shares) > (0.9 if how == "none" else 0.2)


def rough_world(seed):
    """A random world with scarce batteries and up to four kinds of UAV. Two in three have wind and a wall."""
    rng, scenario = np.random.default_rng(seed), random_scenario(seed, aps=4, devices=6)
    if seed % 5 == 0:
        scenario["fleet"] = [
            scenario["fleet"][0] | {"id": f"kind{n}", "speed_m_s": 13 + 2 * n, "battery_wh": 200 - 40 * n}
            for n in range(4)
        ]
    if seed % 3:
        west, east, south = -rng.uniform(5, 25), rng.uniform(5, 25), rng.integers(-8, 8) + 0.3
        scenario["no_fly"] = [
            {"polygon": [[west, south], [east, south], [east, south + 0.4], [west, south + 0.4]]}
        ]
        scenario["wind"] = {"speed_m_s": rng.uniform(6, 11), "from_deg": rng.uniform(0, 360)}
        scenario["aps"].append(
            ap("turn", rng.choice([west - 0.1, east + 0.1]).item(), south + 0.2, 1, service_s=0)
        )
        scenario["radio"] = {"range_m": 1200}
        for group in scenario["fleet"]:
            group["battery_wh"] *= 2
        for depot in scenario["depots"]:
            depot |= [{}, {"spare_batteries": 0}, {"spare_batteries": 1, "pads": 1}][rng.integers(3)]
    return world_of(scenario)


def weights_and_means_s(world, seed):
    """Of random plans and all with up to two stops, as flown; and in calm air, of the best of all."""
    off = [name for name, is_off in zip(world.aps.ids, world.aps.disconnected, strict=True) if is_off]
    short = product(world.uavs[:2], [*permutations(off, 1), *permutations(off, 2)])
    plans = [Plan("short", (Sortie(uav.id, stops),), {}) for uav, stops in short]
    plans += [random_plan(world, 100 * seed + n) for n in range(20)]
    flown = [measure(Timeline(simulate(world, each))) for each in plans]
    found = [(round(m.restored_share * world.devices.weight.sum()), m.mean_offline_s) for m in flown]
    return [pair for pair in found + ([] if world.no_fly else [optimum(world)[:2]]) if pair[0]]


def shares_of_the_best(seed):
    """The bound over the best mean found, at the least and the most weight that a plan restored."""
    world = rough_world(seed)
    found = weights_and_means_s(world, seed)
    weights = [weight for weight, _ in found]
    for weight in {min(weights), max(weights)} if found else ():
        best_s = min(mean_s for restored, mean_s in found if restored >= weight)
        yield (bound_s(world, weight) + 1e-99) / (best_s + 1e-99)


@pytest.mark.parametrize("how", COARSENINGS)
@pytest.mark.slow
def test_no_plan_of_a_rough_world_beats_the_bound(how, monkeypatch):
    coarsen(monkeypatch, how)
    first = 15 * COARSENINGS.index(how)
    shares = [share for seed in range(first, first + 15) for share in shares_of_the_best(seed)]
    assert len(shares) > 15
    assert max(shares) <= 1
    assert np.median(shares) > (0.9 if how == "none" else 0.5)


def crowded_world(seed):
    """Five small APs in two clusters that overlap, so that capacity decides who waits."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 80, (2, 2))
    aps = [
        ap(f"a{n}", *(centres[n % 2] + rng.normal(0, 6, 2)).tolist(), rng.choice([200, 300, 400]).item())
        for n in range(5)
    ]
    aps[0]["state"] = "functional" if seed % 4 == 0 else "disconnected"
    spots, demands = centres[rng.integers(2, size=6)] + rng.normal(0, 15, (6, 2)), rng.choice([100, 200], 6)
    devices = [device(f"d{n}", *spots[n].tolist(), demands[n].item(), weight=1 + n % 3) for n in range(6)]
    return world_of(two_aps({"count": 1 + seed % 2}, aps=aps, devices=devices))


def share_of_the_crowded_best(seed):
    world = crowded_world(seed)
    weight, mean_s, _ = optimum(world)
    return (bound_s(world, weight) + 1e-99) / (mean_s + 1e-99)


@pytest.mark.parametrize("how", COARSENINGS)
@pytest.mark.slow
def test_no_assignment_to_crowded_aps_beats_the_bound(how, monkeypatch):
    coarsen(monkeypatch, how)
    shares = [share_of_the_crowded_best(6 * COARSENINGS.index(how) + seed) for seed in range(6)]
    assert max(shares) <= 1
    assert np.median(shares) > (0.9 if how == "none" else 0.5)


@pytest.mark.slow
def test_the_bound_is_near_the_search_where_aps_overlap_as_in_a_city():
    rng = np.random.default_rng(0)
    aps = [ap(f"a{n}", *rng.uniform(0, 300, 2).tolist()) for n in range(70)]
    devices = [device(f"d{n}", *rng.uniform(0, 300, 2).tolist(), 200, weight=1 + n % 5) for n in range(50)]
    world = world_of(two_aps({"count": 2}, aps=aps, devices=devices, radio={"range_m": 500}))
    problem = ProblemBuilder(world, MissionState.at_start(world)).problem
    result = restore(problem, iterations=20_000)
    assert 0.88 * result.mean_s < mean_time_bound_s(problem, result.weight) <= result.mean_s


@pytest.mark.parametrize("size", [0, 6])
@pytest.mark.slow
def test_the_bound_is_near_the_search_on_the_papers_cases_and_repeats(size):
    world = paper_world(PAPER_SIZES[size], "central", 1)
    problem = ProblemBuilder(world, MissionState.at_start(world)).problem
    result = restore(problem, iterations=20_000)
    found_s = mean_time_bound_s(problem, result.weight)
    assert 0.94 * result.mean_s < found_s <= result.mean_s
    assert mean_time_bound_s(problem, result.weight) == found_s
