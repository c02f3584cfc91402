"""The search's working memory, as record arrays that kernels change in place. `tables.py` builds it."""

import math
from typing import NamedTuple

import numpy as np

from planning.support.jit import inline, record, wide

CLOSED = wide(-1)  # an AP's `uav`, where it is in no tour
NOBODY = wide(-1)  # the end of a list of devices or UAVs
NONE = wide(-1)  # no AP, no depot or no place
FAR = 1e9  # stands for inf in the tables, so that sums and differences stay numbers
CAPACITY_SLACK = 5e-10  # relative, and below the twin's, so that what fits here fits there

# How a UAV begins. All but the first need a fresh battery.
READY, PARKED, LANDING, QUEUED = range(4)


AP = record(
    capacity=float,
    room=float,
    weight=float,  # of its users
    on_s=float,  # when it begins to serve; inf while closed or cut off
    extra_weight=float,  # with backhaul, what a visit to it is priced by, beyond its own users
    users=np.int32,
    first_user=np.int32,
    uav=np.int32,
    queued=np.int16,
    needs_visit=np.bool_,
    begin=np.int32,  # its slice of `devices_in_range`
    end=np.int32,
    seen=np.int64,  # the last chain search that reached it
    entrant=np.int64,  # the device that this chain would move onto it
)
RELAY = record(
    free_s=float,  # when it is on with no visit
    powered_s=float,
    serves_s=float,
    kept_s=float,  # its `on_s` before this move
    gateway=np.bool_,
    has_uplink=np.bool_,  # it is a gateway, or a neighbour serves
    parent=np.int32,  # the first neighbour to serve
    waits_for=np.int32,  # the AP of its chain that comes on last
    begin=np.int32,  # its slice of `neighbours`
    end=np.int32,
    came_from=np.int32,  # in the search for a chain, as are the next two
    seen=np.int64,
    cost=float,
    behind=float,  # the weight whose chains pass through it
    waiting=float,  # the weight that waits for it
)
DEVICE = record(
    demand=float,
    weight=float,
    host=np.int32,
    old_host=np.int32,  # before this move; valid where `move` is the current one
    previous=np.int32,  # among its host's users
    next=np.int32,
    move=np.int64,
    begin=np.int32,  # its slice of `aps_in_range`
    end=np.int32,
)
UAV = record(
    kind=np.int64,
    full_wh=float,
    start=np.int64,
    ready_s=float,
    left_wh=float,
    status=np.int64,  # READY, PARKED, LANDING or QUEUED
    initial_tie_s=float,
    is_part_charged=np.bool_,  # its status then depends on its first sortie
    # Its tour.
    stops=np.int64,
    old_stops=np.int64,
    move=np.int64,  # the last move that changed it
    stale=np.int64,  # whether it has changed since it was timed
    # What the timing found.
    leave_s=float,  # when it leaves its start
    last=np.int64,  # the place of its last landing
    end_s=float,  # when its last AP comes on
    home_s=float,  # when it is back at a depot
    energy_wh=float,
    overload_wh=float,  # what its sorties need beyond their batteries
    # How far the timing has come.
    place=np.int64,
    node=np.int64,
    now_s=float,
    charge_wh=float,
    due_s=float,  # its next landing; inf while it stands in line, or when it has finished
    tie_s=float,  # of two that land at one instant, that with the lower is first in line
    next_in_line=np.int64,
    # For the removal of strings.
    nearest_place=np.int64,
    nearest_s=float,
)
STOP = record(
    step_s=float,  # from the stop before
    done_s=float,  # when the AP is on, or the UAV can leave the depot
    left_wh=float,  # after the service, or on landing
    spare_wh=float,  # what is left when this sortie lands
    delay_cost=float,  # of a second, for this stop and all later ones
)
DEPOT = record(
    swap_s=float,
    pads=float,
    chargers=float,
    charge_s_per_wh=float,
    initial_stock=float,
    initial_charging=np.int64,
    initial_swapping=np.int64,
    # How far the timing has come.
    stock=float,  # goes below 0 as batteries from the chargers are handed out
    charging=np.int64,
    swapping=np.int64,
    first_in_line=np.int64,
    last_in_line=np.int64,
    waiting=np.int64,
    next_swap_s=float,  # when the first in line can start
)
TALLY = record(
    wait=float,  # the sum of weight x time offline, over connected devices
    energy_wh=float,
    overload_wh=float,
    last_s=float,
    ends_s=float,  # summed over the UAVs
    homes_s=float,
    visits=np.int64,
    # The move under way.
    move=np.int64,
    moved_devices=np.int64,
    moved_uavs=np.int64,
    touched=np.int64,
    nearby=np.int64,
    queued=np.int64,
    chains=np.int64,
    joined=np.int64,
    is_traced=np.bool_,  # the relays' times are those of the tours
    allowance=float,  # how much it may raise the cost
    needs_tidying=np.bool_,  # set by an operator that wants the stops around its change reinserted
    random=np.uint64,
    # What each thing costs: the fields of CostWeights, and a price that adapts.
    per_wait=float,
    per_last=float,
    per_end=float,
    per_home=float,
    per_wh=float,
    per_offline=float,
    likely_gain=float,
    overload_price=float,  # of a watt-hour
    least_price=float,
    price_step=float,  # the share by which one move may change it
    # Facts about the problem.
    visit_limit=np.int64,
    least_demand=float,
    step_s=float,  # a typical one
    weight_slack=float,
    least_overload_wh=float,  # added to every overload, so that a tiny one is not as good as free
    weights_differ=np.bool_,
    has_choice=np.bool_,  # devices may gain by moving when only the order of the APs changes
    has_backhaul=np.bool_,
    shares_depots=np.bool_,  # one UAV's landings can change another's times
    shares_chargers=np.bool_,  # where one UAV leaves its last battery can matter to another
)
STEP = record(s=float, wh=float)
BOTH_WAYS = record(into_s=np.float32, out_s=np.float32)
NODE = record(service_wh=float, exit_wh=float, exit_depot=np.int64)  # the exit takes the least energy
TOUCHED = record(ap=np.int64, key=float)
SCORE = record(offline=float, span_s=float, wait=float, energy_wh=float)

# The rows of `until_s`.
CHARGING, SWAPPING, INITIAL_CHARGING, INITIAL_SWAPPING = range(4)


class AssignmentState(NamedTuple):
    """Who is on which AP."""

    aps: np.ndarray  # (m + 1,) of AP; the last, at index OFFLINE, holds the offline devices
    devices: np.ndarray  # (n,) of DEVICE
    aps_in_range: np.ndarray  # (L,), each device's APs, rising
    devices_in_range: np.ndarray  # (L,), each AP's devices, by falling weight for their demand
    moved: np.ndarray  # (n,), the devices that this move has moved
    queue: np.ndarray  # (m,), APs to fill
    frontier: np.ndarray  # (m,), scratch for chain searches
    tally: np.ndarray  # (1,) of TALLY
    # Without backhaul, these are empty.
    relays: np.ndarray  # (m,) of RELAY
    neighbours: np.ndarray  # each AP's
    by_time: np.ndarray  # (m,), the APs in the order in which they come on
    joined: np.ndarray  # (m,), those that serve, in the order in which they begin to


class TourState(NamedTuple):
    """Who flies where. A step is a leg with the service at its end."""

    uavs: np.ndarray  # (uavs,) of UAV
    nodes: np.ndarray  # (uavs, most stops); after its stops comes the depot where it lands last
    old_nodes: np.ndarray  # before this move
    stops: np.ndarray  # (uavs, most stops) of STOP
    moved: np.ndarray  # (uavs,), those whose tours this move has changed
    nearby: np.ndarray  # (uavs,), those whose tours this move may insert into
    touched: np.ndarray  # of TOUCHED, the APs that this move has taken out, put in or moved
    depots: np.ndarray  # (depots,) of DEPOT
    until_s: np.ndarray  # (depots, 4, most jobs), when the jobs of chargers and pads end, rising
    steps: np.ndarray  # (kinds, nodes, nodes) of STEP
    both_ways: np.ndarray  # (kinds, m, nodes) of BOTH_WAYS: all that pricing reads for one AP, side by side
    home_wh: np.ndarray  # (kinds, depots, nodes)
    per_node: np.ndarray  # (kinds, nodes) of NODE
    near: np.ndarray  # (m, neighbours), nearest first


class BestSolution(NamedTuple):
    score: np.ndarray  # (1,) of SCORE
    tours: np.ndarray
    stops: np.ndarray
    host: np.ndarray


@inline
def uniform(tally: np.ndarray) -> float:
    """A random number from 0 to below 1, by SplitMix64. The generator's state is in the tally."""
    tally[0].random += np.uint64(0x9E3779B97F4A7C15)
    bits = tally[0].random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def below(tally: np.ndarray, count: int) -> int:
    return int(uniform(tally) * count)


@inline
def exponential(tally: np.ndarray) -> float:
    return -math.log(1.0 - uniform(tally))
