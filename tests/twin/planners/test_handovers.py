"""`fastest` where devices gain by handing over, or by being split."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

import twin
from planning.restoration import OFFLINE, Demand
from planning.restoration.roaming import new_roaming, reassign
from planning.restoration.state import TALLY
from tests.twin.worlds import ap, device, two_aps, world_of
from twin.model.observation import Observation
from twin.physics.coverage import Coverage
from twin.physics.radio import link_table


def linked(aps, devices, uav=None, **keys):
    """`aps` gives each one's x and capacity, and `devices` each one's demand, weight and APs."""
    return two_aps(
        uav,
        unit_m=1,
        aps=[ap(name, x, 0, capacity, service_s=60) for name, (x, capacity) in aps.items()],
        devices=[device(name, 0, 0, demand, weight=weight) for name, (demand, weight, _) in devices.items()],
        radio={"links": [[name, each] for name, (*_, heard) in devices.items() for each in heard]},
        **keys,
    )


# a is on at 20 + 60 s, and b 100 + 60 s later. b first would be on at 180 s, and a at 340 s.
APS = {"a": (400, 1), "b": (2400, 1)}
DEVICES = {"vip": (1, 100, "ab"), "other": (1, 1, "a")}


def back_s(outcome):
    return {event.device: event.time_s for event in outcome.events if event.kind == "connect"}


def fastest(scenario):
    return twin.compare(world_of(scenario), ["fastest"])[0]


def test_a_heavy_device_borrows_the_near_ap_until_its_own_is_on():
    outcome = fastest(linked(APS, DEVICES))
    assert back_s(outcome) == pytest.approx({"vip": 80, "other": 240})
    assert outcome.plan.assignment == {"vip": "b"}
    assert "1 device with no assigned AP" in outcome.notes[0]
    assert 0.98 * outcome.metrics.mean_offline_s < outcome.bound_s <= outcome.metrics.mean_offline_s


def test_without_roaming_it_waits_for_its_own():
    scenario = linked(APS, DEVICES)
    scenario["radio"]["roaming"] = False
    assert back_s(fastest(scenario)) == pytest.approx({"vip": 180, "other": 340})


def test_a_handover_saves_the_visit_to_a_far_ap():
    outcome = fastest(linked(APS | {"c": (-6000, 1)}, DEVICES | {"other": (1, 1, "ac")}))
    assert [sortie.stops for sortie in outcome.plan.sorties] == [("a", "b")]
    assert back_s(outcome) == pytest.approx({"vip": 80, "other": 240})


@pytest.mark.parametrize("planner", ["fastest", "finish"])
def test_under_way_a_roamer_makes_room_for_a_device_that_is_offline(planner):
    world = world_of(linked(APS, DEVICES))
    uav = {"id": "uav-1", "x": 400, "y": 0, "charge": 0.9}
    state = twin.load_state({"time_s": 80, "restored": {"a": 80}, "uavs": [uav]}, world)
    assert back_s(twin.compare(world, [planner], state=state)[0]) == pytest.approx({"vip": 80, "other": 240})


def test_a_replan_keeps_the_handover_and_finds_another_ap_for_it():
    # b is found dead at 240 s, and c is on 50 + 60 s later.
    aps, devices = APS | {"c": (3400, 1)}, DEVICES | {"vip": (1, 100, "abc")}
    outcome = fastest(linked(aps, devices, events=[{"at_s": 0, "ap_dead": "b"}]))
    assert back_s(outcome) == pytest.approx({"vip": 80, "other": 350})


def test_a_place_is_not_given_away_before_the_roamer_has_left_it():
    # The UAV is over b, which would be on at once, but is dead.
    scenario = linked(APS, DEVICES, events=[{"at_s": 180, "ap_dead": "b"}])
    scenario["aps"][1]["service_s"] = 0
    world, uav = world_of(scenario), {"id": "uav-1", "x": 2400, "y": 0, "charge": 0.9}
    state = twin.load_state({"time_s": 180, "restored": {"a": 80}, "uavs": [uav]}, world)
    assert list(twin.compare(world, ["fastest"], state=state)[0].unserved) == ["other"]


def test_there_is_no_bound_if_a_device_that_was_left_to_roam_stays_offline():
    outcome = fastest(linked(APS, DEVICES, events=[{"at_s": 0, "ap_dead": "a"}], replan=False))
    assert (list(outcome.unserved), outcome.bound_s) == (["other"], None)


def small_scenario(seed):
    rng, aps = np.random.default_rng(seed), "abcd"[: 3 + seed % 2]
    most_demand = 1 if seed % 3 else 2
    return linked(
        {name: (int(rng.integers(-3000, 3000)), int(rng.integers(1, 2 + most_demand))) for name in aps},
        {
            f"d{n}": (
                int(rng.integers(1, 1 + most_demand)),
                int(rng.choice([1, 2, 3, 5, 10, 20, 100] if n else [0, 1])),
                rng.choice([*aps], rng.integers(1, 3), replace=False).tolist(),
            )
            for n in range(5)
        },
        {"battery_wh": 5000},
    )


def flown(scenario, on_s, assigned):
    """The weight restored and its waiting, by the rules as written. It shares no code with the twin."""
    aps, links = {each["id"]: each for each in scenario["aps"]}, scenario["radio"]["links"]
    devices = sorted(scenario["devices"], key=lambda each: -each["weight"])
    room, host, online_s = {}, {}, {}

    def move(one, to, now_s):
        room[to] -= one["demand"]
        if one["id"] in host:
            room[host[one["id"]]] += one["demand"]
        host[one["id"]] = to
        online_s.setdefault(one["id"], now_s)

    for name, now_s in on_s.items():
        room[name] = aps[name]["capacity"]
        for one in devices:
            if assigned[one["id"]] == name:
                move(one, name, now_s)
        if room[name] < 0:
            return 0, 0
        for one in devices:
            with_room = [to for to in room if [one["id"], to] in links and room[to] >= one["demand"]]
            if with_room and one["id"] not in host:
                move(one, min(with_room, key=lambda to: abs(aps[to]["x"])), now_s)
    back = [one for one in devices if one["id"] in host]
    return sum(one["weight"] for one in back), sum(one["weight"] * online_s[one["id"]] for one in back)


def best_of_all(scenario):
    """The most weight and the least mean at that weight, over every tour and every partial assignment."""
    x = {each["id"]: each["x"] for each in scenario["aps"]}
    choices = {each["id"]: [None] for each in scenario["devices"]}
    for name, heard in scenario["radio"]["links"]:
        choices[name].append(heard)
    found = []
    for tour in permutations(x):  # a visit too many at the end delays nobody
        on_s = np.cumsum(abs(np.diff([0, *map(x.get, tour)])) / 20 + 60)
        for hosts in product(*choices.values()):
            found.append(
                flown(scenario, dict(zip(tour, on_s, strict=True)), dict(zip(choices, hosts, strict=True)))
            )
    weight, wait = min(found, key=lambda pair: (-pair[0], pair[1]))
    return weight, wait / weight


@pytest.mark.slow
def test_small_cases_match_brute_force_over_every_handover():
    gains = 0
    for seed in range(40):
        scenario = small_scenario(seed)
        (weight, mean_s), outcome = best_of_all(scenario), fastest(scenario)
        total = sum(each["weight"] for each in scenario["devices"])
        assert outcome.metrics.restored_share * total == pytest.approx(weight)
        assert outcome.bound_s <= mean_s == pytest.approx(outcome.metrics.mean_offline_s, rel=1e-3)
        gains += bool(outcome.notes)
    assert gains >= 5


@pytest.mark.parametrize("seed", range(30))
def test_the_kernel_connects_as_the_twin_does_and_its_sure_devices_come_back_in_any_order(seed):
    rng = np.random.default_rng(seed)
    aps = [ap(f"a{n}", *rng.integers(0, 4, 2).tolist(), int(rng.integers(1, 6))) for n in range(6)]
    devices = [
        device(f"d{n}", *rng.integers(0, 4, 2).tolist(), int(rng.integers(4)), weight=weight)
        for n, weight in enumerate(sorted(rng.integers(0, 9, 14).tolist(), reverse=True))
    ]
    world = world_of(two_aps(aps=aps, devices=devices, radio={"range_m": 21}))
    links = link_table(world).pairs(np.arange(14), np.arange(6))
    demand = Demand(world.devices.demand, world.devices.weight, world.aps.capacity, np.zeros(6), *links)
    roaming, assigned = new_roaming(demand, np.full(14, OFFLINE)), np.full(14, OFFLINE)
    roaming.aps["on_s"] = on_s = rng.integers(0, 5, 6)
    reassign(roaming, np.argsort(on_s), assigned, np.zeros(1, TALLY), 10 * seed)

    def in_the_twin(on_s):
        assignment = {f"d{n}": f"a{host}" for n, host in enumerate(assigned) if host != OFFLINE}
        coverage, online_s = Coverage(world, Observation.at_start(world), assignment), np.full(14, math.inf)
        for now_s in np.unique(on_s):
            coverage.switch_on(np.flatnonzero(on_s == now_s).tolist())
            online_s[coverage.online & np.isinf(online_s)] = now_s
        return online_s

    found = roaming.devices
    assert (
        np.where(found["host"] == OFFLINE, math.inf, found["online_s"]).tolist() == in_the_twin(on_s).tolist()
    )
    for _ in range(20):
        assert np.isfinite(in_the_twin(rng.permutation(6))[found["counts"]]).all()


CFLP = {"selection": {"model": "cflp"}}
THREE_ON_TWO = {"a": (400, 3), "b": (600, 3)}, dict.fromkeys(("d0", "d1", "d2"), (2, 1, "ab"))


@pytest.mark.parametrize("planner", ["fastest", "finish"])
def test_a_device_is_split_where_the_scenario_allows_it(planner):
    (outcome,) = twin.compare(world_of(linked(*THREE_ON_TWO, **CFLP)), [planner])
    assert sorted(back_s(outcome).values()) == pytest.approx([80, 150, 150])
    assert "It splits 1 device" in outcome.notes[0]


def test_a_replan_goes_on_after_the_split_device_is_back():
    aps, devices = THREE_ON_TWO
    events = [{"at_s": 0, "ap_dead": "c"}]
    outcome = fastest(linked(aps | {"c": (900, 1)}, devices | {"last": (1, 1, "c")}, events=events, **CFLP))
    assert (outcome.incidents.replans, outcome.unserved) == (1, {"last": "ap_dead"})


def test_elsewhere_the_reason_is_that_the_aps_are_full():
    assert list(fastest(linked(*THREE_ON_TWO)).unserved.values()) == ["no_capacity"]


def test_a_device_that_is_larger_than_any_ap_is_split_and_bounded():
    outcome = fastest(linked({"a": (400, 3), "b": (600, 3)}, {"large": (5, 1, "ab")}, **CFLP))
    assert back_s(outcome) == pytest.approx({"large": 150})
    assert 80 <= outcome.bound_s <= 150


@pytest.mark.parametrize("seed", range(12))
def test_with_splits_it_restores_no_less_than_the_paper_and_no_later_than_without(seed):
    scenario = small_scenario(seed) | CFLP
    for number, each in enumerate(scenario["devices"]):
        each["demand"] = 0.7 + 0.3 * number
    world = world_of(scenario)
    paper, split = twin.compare(world, ["paper", "fastest"])
    whole = twin.compare(replace(world, selection_model="ucflp"), ["fastest"])[0]
    assert twin.simulate(world, split.plan).flyable  # which also checks the shares and the loads
    assert split.metrics.restored_share >= paper.metrics.restored_share - 1e-12
    assert split.metrics.rank <= whole.metrics.rank
    assert split.bound_s <= split.metrics.mean_offline_s
