"""Seeded random meshes, and a slow, obvious reading of the rule for backhaul."""

import math
from functools import lru_cache
from itertools import combinations, pairwise, permutations

import numpy as np

from tests.twin.worlds import ap, device, two_aps


def with_mesh(scenario, seed):
    """Any scenario, with gateways, relays, ranges of the APs' own, and a tree of links with a few more."""
    rng, aps = np.random.default_rng([seed, 7]), scenario["aps"]
    for number, each in enumerate(aps):
        each |= {"gateway": number == 0 or bool(rng.random() < 0.1)}
        each |= {"state": "functional"} if rng.random() < 0.25 else {}
        each |= {"capacity": 0} if rng.random() < 0.2 else {}
        each |= {"range_m": 900} if rng.random() < 0.2 else {}
    pairs = {(int(rng.integers(max(0, n - 3), n)), n) for n in range(1, len(aps))}
    pairs |= {pair for pair in combinations(range(len(aps)), 2) if rng.random() < 0.7 / len(aps)}
    return scenario | {"backhaul": {"links": [[aps[a]["id"], aps[b]["id"]] for a, b in sorted(pairs)]}}


def small_mesh(seed, aps=7):
    """Batteries and capacities set no limit, and some devices hear two APs."""
    rng = np.random.default_rng(seed)
    spots = rng.integers(-200, 200, (aps, 2)).tolist()
    places = [ap(f"a{n}", *spot, service_s=int(rng.choice([0, 60, 200]))) for n, spot in enumerate(spots)]
    devices = [device(f"d{n}", *spots[rng.integers(aps)], weight=int(rng.integers(1, 9))) for n in range(5)]
    uav = {"count": 1 + seed % 2, "battery_wh": 1e5}
    scenario = with_mesh(two_aps(uav, aps=places, devices=devices, radio={"range_m": 800}), seed)
    return scenario | ({"selection": {"p": 3}} if seed % 5 == 4 else {})


def serving(scenario, on):
    gateways = frozenset(each["id"] for each in scenario["aps"] if each.get("gateway"))
    return set(_linked(gateways, tuple(map(tuple, scenario["backhaul"]["links"])), frozenset(on)))


@lru_cache(maxsize=1000)
def _linked(gateways, links, on):
    found = gateways & on
    for _ in on:
        for link in links:
            if found & set(link):
                found |= set(link) & on
    return found


def service_times_s(scenario, on_s):
    times_s = {}
    for now_s in sorted(set(on_s.values()), reverse=True):
        times_s |= dict.fromkeys(serving(scenario, {name for name in on_s if on_s[name] <= now_s}), now_s)
    return times_s


def hosts(scenario, place):
    def is_in_range(each):
        range_m = each.get("range_m", scenario["radio"].get("range_m", math.inf))
        return (
            scenario["unit_m"] * math.dist((each["x"], each["y"]), (place["x"], place["y"])) <= range_m + 1e-6
        )

    return {each["id"] for each in scenario["aps"] if each["capacity"] and is_in_range(each)}


def optimum(scenario):
    """Of a small mesh, by every choice and order: the most weight, the least mean, and the earliest end."""
    down = [each for each in scenario["aps"] if each.get("state") != "functional"]
    at_first = {each["id"]: 0.0 for each in scenario["aps"] if each not in down}
    heard = [(hosts(scenario, each), each["weight"]) for each in scenario["devices"]]
    found = []
    for count in range(min(len(down), scenario.get("selection", {}).get("p", 99)) + 1):
        for order in permutations(down, count):
            for cut in range(count // 2 + 1) if scenario["fleet"][0]["count"] > 1 else [0]:
                on_s = dict(at_first)
                for route in (order[:cut], order[cut:]):
                    now_s = 0.0
                    for here, there in pairwise([{"x": 0, "y": 0}, *route]):
                        now_s += math.dist((here["x"], here["y"]), (there["x"], there["y"])) / 2
                        now_s = on_s[there["id"]] = now_s + there["service_s"]
                serves_s = service_times_s(scenario, on_s)
                back = [
                    (min(map(serves_s.get, aps & serves_s.keys())), w)
                    for aps, w in heard
                    if aps & serves_s.keys()
                ]
                found.append(
                    (sum(w for _, w in back), sum(t * w for t, w in back), max(back, default=[0])[0])
                )
    most = max(found)[0]
    best = [each for each in found if each[0] == most]
    return most, min(each[1] for each in best) / (most or 1), min(each[2] for each in best)
