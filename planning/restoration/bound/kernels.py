"""The two problems that are left once prices part the zones from the UAVs."""

import numpy as np

from planning.support.jit import inline, inner, kernel


@kernel
def best_loads(
    worth: np.ndarray,  # (periods, groups), of a whole group online
    demand: np.ndarray,  # (groups,), above 0
    heard: np.ndarray,  # (periods, pairs), each zone's groups; kept in order from call to call
    heard_ends: np.ndarray,  # (zones + 1,)
    free: np.ndarray,  # (periods, zones), the capacity that needs no visit
    capacity: np.ndarray,  # each zone's capacities that a visit adds, largest first
    capacity_ends: np.ndarray,  # (zones + 1,)
    entry_price: np.ndarray,  # (periods, zones)
    visit_price: np.ndarray,  # (periods, zones)
    visits: np.ndarray,  # (periods, zones), filled in
    online: np.ndarray,  # (periods, groups), each group's share is added
) -> float:
    """Adds up the most that each zone can gain in each period, by buying visits and hosting groups."""
    total = 0.0
    density = np.empty(len(demand))
    for period in range(len(worth)):
        for group in range(len(demand)):
            density[group] = worth[period, group] / demand[group]
        for zone in range(free.shape[1]):
            groups = heard[period, heard_ends[zone] : heard_ends[zone + 1]]
            _sort_falling(groups, density)
            room = best_room = free[period, zone]
            best, visits[period, zone] = 0.0, 0
            whole, whole_demand, whole_worth = 0, 0.0, 0.0
            for count in range(capacity_ends[zone + 1] - capacity_ends[zone] + 1):
                cost = 0.0
                if count:
                    room += capacity[capacity_ends[zone] + count - 1]
                    cost = entry_price[period, zone] + count * visit_price[period, zone]
                while whole < len(groups) and whole_demand + demand[groups[whole]] <= room:
                    whole_demand += demand[groups[whole]]
                    whole_worth += worth[period, groups[whole]]
                    whole += 1
                gain = whole_worth - cost
                if whole < len(groups):
                    gain += (room - whole_demand) * density[groups[whole]]
                if gain > best:
                    best, best_room, visits[period, zone] = gain, room, count
            total += best
            _host(groups, demand, best_room, online[period])
    return total


@inner
def _sort_falling(groups: np.ndarray, density: np.ndarray) -> None:
    """Shell's sort: a zone can have thousands of groups."""
    gap = 1
    while 9 * gap < len(groups):
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(groups)):
            group, place = groups[index], index
            while place >= gap and density[groups[place - gap]] < density[group]:
                groups[place] = groups[place - gap]
                place -= gap
            groups[place] = group
        gap //= 3


@inner
def _host(groups: np.ndarray, demand: np.ndarray, room: float, online: np.ndarray) -> None:
    for group in groups:
        if room <= 0:
            break
        online[group] += min(1.0, room / demand[group])
        room -= demand[group]


@kernel
def best_walks(
    step: np.ndarray,  # (sites, sites), in ticks, at least 1
    first: np.ndarray,  # (uavs, sites), in ticks
    zone: np.ndarray,  # (sites,)
    entry_pay: np.ndarray,  # (zones, ticks)
    visit_pay: np.ndarray,  # (zones, ticks)
    toll: np.ndarray,  # (sites,)
    gain: np.ndarray,  # (2, sites, ticks), scratch: from a visit onwards, without and with an entry
    stops: np.ndarray,  # (2, zones, ticks), visits and entries are added
    calls: np.ndarray,  # (sites,), visits are added
) -> float:
    """Adds up the most that each UAV can earn on a walk, which may come back to a site."""
    _fill_gains(step, zone, entry_pay, visit_pay, toll, gain, np.empty(gain.shape[2]))
    total = 0.0
    for uav in range(len(first)):
        legs, here, now = first[uav], -1, 0
        while True:
            best, choice = 0.0, -1
            for site in range(len(zone)):
                if now + legs[site] < gain.shape[2]:
                    offer = gain[int(zone[site] != here), site, now + legs[site]]
                    if offer > best:
                        best, choice = offer, site
            if choice < 0:
                break
            if here < 0:
                total += best
            now += legs[choice]
            calls[choice] += 1
            stops[0, zone[choice], now] += 1
            stops[1, zone[choice], now] += zone[choice] != here
            legs, here = step[choice], zone[choice]
    return total


@inner
def _fill_gains(
    step: np.ndarray,
    zone: np.ndarray,
    entry_pay: np.ndarray,
    visit_pay: np.ndarray,
    toll: np.ndarray,
    gain: np.ndarray,
    onward: np.ndarray,
) -> None:
    """Goes back in time by the shortest step, as ticks that close cannot depend on each other."""
    block = end = gain.shape[2]
    for site in range(len(zone)):
        for to in range(len(zone)):
            block = min(block, step[site, to])
    while end > 0:
        start = max(0, end - block)
        for site in range(len(zone)):
            best = onward[: end - start]
            for tick in range(len(best)):
                best[tick] = 0.0
            for to in range(len(zone)):
                _raise_to(best, gain[int(zone[to] != zone[site]), to, start + step[site, to] :])
            for tick in range(start, end):
                gain[0, site, tick] = best[tick - start] + visit_pay[zone[site], tick] - toll[site]
                gain[1, site, tick] = gain[0, site, tick] + entry_pay[zone[site], tick]
        end = start


@inline
def _raise_to(best: np.ndarray, offers: np.ndarray) -> None:
    for index in range(min(len(best), len(offers))):
        best[index] = offers[index] if offers[index] > best[index] else best[index]
