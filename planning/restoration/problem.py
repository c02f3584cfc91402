"""The restoration problem and its answer.

Nodes are the m APs, then the depots, then the points in the air where UAVs start. Times count from now.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

OFFLINE = -1

Measure = Literal["mean", "last", "flight"]


class Demand(NamedTuple):
    """The devices that are offline and have weight, and the APs that they could use."""

    demand: np.ndarray  # (n,)
    weight: np.ndarray  # (n,), above 0
    capacity: np.ndarray  # (m,), what is still free
    on_s: np.ndarray  # (m,), when the AP is on with no visit; inf where it needs one
    link_device: np.ndarray  # (L,), pairs in range, sorted by device and then by AP
    link_ap: np.ndarray  # (L,)
    link_m: np.ndarray  # (L,)


class DepotStock(NamedTuple):
    """Batteries, chargers and pads all go first come, first served. The defaults set no limit."""

    charged: float = math.inf  # spare batteries that are ready, less any promised from the chargers
    pads: float = math.inf
    chargers: float = 0  # with none, a used battery never comes back
    charge_w: float = math.inf  # of each charger
    charging_until_s: tuple[float, ...] = ()  # for each battery on a charger or in line for one, rising
    swapping_until_s: tuple[float, ...] = ()  # for each pad in use, rising
    queue: tuple[int, ...] = ()  # the UAVs that stand in line for a swap
    landing: tuple[int, ...] = ()  # those that touch down at their `ready_s`, and hand in a battery
    parked: tuple[int, ...] = ()  # those that need a swap before they fly, and are not yet in line
    part_charged: tuple[int, ...] = ()  # those that swap first only if their first sortie needs it


class Fleet(NamedTuple):
    """A leg from a depot includes the climb, and a leg to one the descent.

    Legs may be asymmetric, and inf where they cannot be flown; so is a leg of 1e9 s or more. Energies are
    compared exactly, so any allowance for rounding belongs in `full_wh` and `left_wh`.
    """

    leg_s: np.ndarray  # (kinds, nodes, nodes), from row to column
    leg_wh: np.ndarray  # (kinds, nodes, nodes)
    service_s: np.ndarray  # (m,)
    service_wh: np.ndarray  # (kinds, m), hover and reactivation
    swap_s: np.ndarray  # (depots,)
    full_wh: np.ndarray  # (kinds,), what a fresh battery holds above its reserve
    kind: np.ndarray  # (uavs,)
    start: np.ndarray  # (uavs,), a depot's node or a point's
    ready_s: np.ndarray  # (uavs,), when it can leave that node
    left_wh: np.ndarray  # (uavs,), what it then holds above its reserve; to swap first, see `parked`
    stocks: tuple[DepotStock, ...] | None = None  # one for each depot; None sets no limit


class Backhaul(NamedTuple):
    """An AP serves once it is on, and a chain of APs that are on joins it to a gateway that is on."""

    gateway: np.ndarray  # (m,) of bool
    links: np.ndarray  # (k, 2), pairs of APs that can pass traffic both ways


class RestorationProblem(NamedTuple):
    demand: Demand
    fleet: Fleet
    ap_limit: int | None = None  # the most APs to visit
    backhaul: Backhaul | None = None  # None: every AP is a gateway


class RestorationSolution(NamedTuple):
    tours: list[list[int]]  # each UAV's nodes in order; a depot is a landing, and a swap if more follows
    host: np.ndarray  # (n,), each device's AP, or OFFLINE


class RestorationResult(NamedTuple):
    solution: RestorationSolution
    on_s: np.ndarray  # (m,), when each AP begins to serve; inf for one that never does
    weight: float  # restored
    mean_s: float  # over the weight restored; 0 where there is none
    last_s: float
    seconds: float
