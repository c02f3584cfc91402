"""The best plan of a small world, by trying everything. It shares no code with the planners."""

import math
from functools import cache
from itertools import combinations

import numpy as np


def solo(world, uav, rate):
    """The least cost for this UAV to bring on a set of APs, where a second costs `rate(APs still off)`."""
    craft, aps, depots = uav.aircraft, world.aps, world.depots

    def leg(start, end):
        time_s = math.dist(start, end) / craft.speed_m_s
        return time_s, time_s * craft.cruise_power_w / 3600

    def launch(off, depot, stood=frozenset()):
        left_wh = craft.battery_wh * (1 - craft.reserve) - craft.takeoff_wh - craft.landing_wh + 1e-9
        return craft.takeoff_s * rate(off) + fly(off, depots.points[depot], left_wh, stood | {depot})

    @cache
    def fly(off, here, left_wh, stood):
        best = math.inf
        for depot, place in enumerate(depots.points):
            time_s, energy_wh = leg(here, place)
            if energy_wh <= left_wh and not off:
                return 0.0
            if energy_wh <= left_wh and depot not in stood:
                time_s += craft.landing_s + depots.swap_s[depot]
                best = np.minimum(best, time_s * rate(off) + launch(off, depot, stood))
        for ap in off:
            time_s, energy_wh = leg(here, aps.points[ap])
            energy_wh += aps.service_s[ap] * craft.hover_power_w / 3600 + aps.reactivation_wh[ap]
            if energy_wh <= left_wh:
                rest = fly(off - {ap}, aps.points[ap], left_wh - energy_wh, frozenset())
                best = np.minimum(best, (time_s + aps.service_s[ap]) * rate(off) + rest)
        return best

    return lambda off: launch(off, uav.depot) if off else 0.0


def together(costs, off, join):
    """The least joined cost over all ways to share the APs among the UAVs."""
    if len(costs) == 1:
        return costs[0](off)
    best = math.inf
    for size in range(len(off) + 1):
        for own in map(frozenset, combinations(off, size)):
            best = np.minimum(best, join(costs[0](own), together(costs[1:], off - own, join)))
    return best


def loadings(world):
    """The weight on each AP, under every assignment that serves the most on its set of APs."""
    devices = [n for n in range(len(world.devices)) if world.devices.weight[n] > 0]

    @cache
    def rest(done, loads):
        if done == len(devices):
            return {(0.0,) * len(loads)}
        device, options = devices[done], set(rest(done + 1, loads))
        demand, weight = world.devices.demand[device], world.devices.weight[device]
        for ap, load in enumerate(loads):
            near = math.dist(world.devices.points[device], world.aps.points[ap]) <= world.radio.range_m
            if near and not world.aps.destroyed[ap] and load + demand <= world.aps.capacity[ap]:
                for later in rest(done + 1, (*loads[:ap], load + demand, *loads[ap + 1 :])):
                    options.add((*later[:ap], later[ap] + weight, *later[ap + 1 :]))
        return options

    by_aps = {}
    for weights in rest(0, (0.0,) * len(world.aps)):
        by_aps.setdefault(frozenset(ap for ap, weight in enumerate(weights) if weight), []).append(weights)
    return {aps: [w for w in every if sum(w) == max(map(sum, every))] for aps, every in by_aps.items()}


def optimum(world):
    """The most weight, and at that weight the least mean time offline and the earliest last reconnection."""
    functional = set(world.aps.functional.nonzero()[0].tolist())
    durations = [solo(world, uav, lambda off: 1.0) for uav in world.uavs]
    options = []
    for aps, every in loadings(world).items():
        off = aps - functional
        allowed = world.ap_limit is None or len(off) <= world.ap_limit
        if allowed and (last_s := together(durations, off, max)) < math.inf:
            options += [(off, last_s, weights) for weights in every]
    most = max(sum(weights) for _, _, weights in options)
    offs, lasts_s, weights = zip(*(option for option in options if sum(option[2]) == most), strict=True)
    table = np.array(weights)
    rate = cache(lambda off: table[:, list(off)].sum(axis=1))
    waits = [solo(world, uav, rate) for uav in world.uavs]
    wait = min(
        np.where([each == off for each in offs], together(waits, off, np.add), math.inf).min()
        for off in set(offs)
    )
    return most, wait / most if most else None, min(lasts_s)
