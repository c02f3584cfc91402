"""Kernels check no index and no value, so a problem and a start are checked here."""

import math
from numbers import Real
from typing import Any, get_args

import numpy as np

from planning.restoration.problem import (
    OFFLINE,
    Backhaul,
    Demand,
    DepotStock,
    Fleet,
    Measure,
    RestorationProblem,
    RestorationSolution,
)
from planning.restoration.state import CAPACITY_SLACK
from planning.support.checks import Shape, check_amount, check_counts, shaped
from planning.support.command import SOLVERS
from planning.support.errors import InputError


def check_options(
    measure: str, solver: str, *, iterations: int | None, seed: int, time_limit_s: float | None, effort: float
) -> None:
    for name, word, known in (("measure", measure, get_args(Measure)), ("solver", solver, SOLVERS)):
        if word not in known:
            raise InputError(f"{name}: {word!r} is not known. Use one of: {', '.join(known)}.")
    check_counts(iterations=iterations, seed=seed)
    check_amount("time_limit_s", 0 if time_limit_s is None else time_limit_s, may_be_inf=True)
    check_amount("effort", effort)


def checked_problem(problem: RestorationProblem) -> RestorationProblem:
    """The problem with every field as an array and the links in order. Raises InputError if it is wrong."""
    if not isinstance(problem, RestorationProblem) or [*map(type, problem[:2])] != [Demand, Fleet]:
        raise InputError("problem: give a RestorationProblem of a Demand and a Fleet, in that order.")
    check_counts(ap_limit=problem.ap_limit)
    demand = _checked_demand(problem.demand)
    m = len(demand.capacity)
    backhaul = None if problem.backhaul is None else _checked_backhaul(problem.backhaul, m)
    return RestorationProblem(demand, _checked_fleet(problem.fleet, m), problem.ap_limit, backhaul)


def _checked_backhaul(backhaul: Backhaul, m: int) -> Backhaul:
    if not isinstance(backhaul, Backhaul):
        raise InputError("backhaul: give a Backhaul of the gateways and the links, or None.")
    ends = numbers("links", backhaul.links if np.size(backhaul.links) else np.empty((0, 2)), (None, 2))
    links = _indices("links", ends.ravel(), None, 0, m).reshape(-1, 2)
    return Backhaul(numbers("gateway", backhaul.gateway, (m,)) > 0, links)


def checked_start(problem: RestorationProblem, start: RestorationSolution) -> RestorationSolution:
    """The start, without the devices that are out of their AP's range or on one that is overfilled."""
    demand, fleet, m = problem.demand, problem.fleet, len(problem.demand.capacity)
    if not isinstance(start, RestorationSolution) or len(start.tours) != len(fleet.kind):
        raise InputError("start: give the `solution` of an earlier result, with a tour for each UAV.")
    tours = [_indices("start.tours", tour, None, 0, m + len(fleet.swap_s)).tolist() for tour in start.tours]
    visited = [node for tour in tours for node in tour if node < m]
    if len(set(visited)) < len(visited):
        raise InputError(f"start.tours: AP {np.bincount(visited).argmax()} is listed twice. Remove one.")
    host = _indices("start.host", start.host, len(demand.weight), OFFLINE, m)
    hosted = demand.link_device[host[demand.link_device] == demand.link_ap]
    load = np.bincount(host[hosted], demand.demand[hosted], m)
    has_room = load <= demand.capacity * (1 + CAPACITY_SLACK)
    if problem.ap_limit is not None:
        too_many = [ap for ap in visited if demand.on_s[ap] == math.inf][problem.ap_limit :]
        tours = [[node for node in tour if node not in too_many] for tour in tours]
    hosted = hosted[has_room[host[hosted]]]
    kept = np.full(len(host), OFFLINE)
    kept[hosted] = host[hosted]
    return RestorationSolution(tours, kept)


def _checked_demand(demand: Demand) -> Demand:
    weight = numbers("weight", demand.weight, (None,))
    capacity = numbers("capacity", demand.capacity, (None,))
    n, m = len(weight), len(capacity)
    if not weight.all():
        raise InputError(f"weight[{weight.argmin()}] is 0. Leave that device out, as it does not count.")
    link_device = _indices("link_device", demand.link_device, None, 0, n)
    link_ap = _indices("link_ap", demand.link_ap, len(link_device), 0, m)
    links = link_device, link_ap, numbers("link_m", demand.link_m, link_ap.shape)
    pairs = link_device * m + link_ap
    if (pairs[1:] <= pairs[:-1]).any():
        order = np.unique(pairs, return_index=True)[1]
        links = link_device[order], link_ap[order], links[2][order]
    on_s = numbers("on_s", demand.on_s, (m,), may_be_inf=True)
    return Demand(numbers("demand", demand.demand, (n,)), weight, capacity, on_s, *links)


def _checked_fleet(fleet: Fleet, m: int) -> Fleet:
    swap_s = numbers("swap_s", fleet.swap_s, (None,))
    full_wh = numbers("full_wh", fleet.full_wh, (None,))
    leg_s = numbers("leg_s", fleet.leg_s, (len(full_wh), None, None), may_be_inf=True)
    nodes, kind = leg_s.shape[1], _indices("kind", fleet.kind, None, 0, len(full_wh))
    if not m + len(swap_s) <= nodes == leg_s.shape[2]:
        raise InputError(f"leg_s: its shape is {leg_s.shape}. Give a row and a column for each AP and depot.")
    if len(kind) and not len(swap_s):
        raise InputError("swap_s: there is no depot to land at. Give a swap time for each depot.")
    checked = Fleet(
        leg_s,
        numbers("leg_wh", fleet.leg_wh, leg_s.shape, may_be_inf=True),
        numbers("service_s", fleet.service_s, (m,)),
        numbers("service_wh", fleet.service_wh, (len(full_wh), m)),
        swap_s,
        full_wh,
        kind,
        _indices("start", fleet.start, len(kind), m, nodes),
        numbers("ready_s", fleet.ready_s, kind.shape),
        numbers("left_wh", fleet.left_wh, kind.shape, least=-math.inf),
        fleet.stocks,
    )
    if fleet.stocks is None:
        return checked
    if not isinstance(fleet.stocks, tuple | list) or [*map(type, fleet.stocks)] != [DepotStock] * len(swap_s):
        raise InputError(f"stocks: give a tuple of {len(swap_s)} DepotStock, one for each depot.")
    stocks = (
        _checked_stock(f"stocks[{depot}]", stock, checked.start == m + depot)
        for depot, stock in enumerate(fleet.stocks)
    )
    return checked._replace(stocks=tuple(stocks))


def _checked_stock(name: str, stock: DepotStock, stands_here: np.ndarray) -> DepotStock:
    fields: dict[str, Any] = {}
    for field in ("charging_until_s", "swapping_until_s"):
        fields[field] = tuple(np.sort(numbers(f"{name}.{field}", getattr(stock, field), (None,))).tolist())
    for field, least in (("charged", -len(fields["charging_until_s"])), ("pads", 1), ("chargers", 0)):
        count = fields[field] = _number(f"{name}.{field}", getattr(stock, field))
        if count < least or count != np.floor(count):
            raise InputError(
                f"{name}.{field} is {count:g}. Give a whole number from {max(0, least)}, or inf."
            )
    fields["charge_w"] = _number(f"{name}.charge_w", stock.charge_w)
    if fields["charge_w"] <= 0:
        raise InputError(f"{name}.charge_w is {stock.charge_w}. Give a power above 0, or inf.")
    for field in ("queue", "landing", "parked", "part_charged"):
        listed = _indices(f"{name}.{field}", getattr(stock, field), None, 0, len(stands_here))
        fields[field] = tuple(listed.tolist())
    uavs = [*fields["queue"], *fields["landing"], *fields["parked"], *fields["part_charged"]]
    if len(set(uavs)) < len(uavs):
        raise InputError(f"{name} lists a UAV twice. List it once, in `queue`, `landing` or `parked`.")
    if not stands_here[uavs].all():
        raise InputError(f"{name} lists a UAV that starts elsewhere. List it at the depot of its `start`.")
    return DepotStock(**fields)


def _number(name: str, value: Any) -> float:
    if not isinstance(value, Real):
        raise InputError(f"{name}: {value!r} is not a number.")
    return float(numbers(name, value, (), may_be_inf=True, least=-math.inf))


def numbers(
    name: str, values: Any, shape: Shape, *, may_be_inf: bool = False, least: float = 0
) -> np.ndarray:
    """The values as an array of floats, checked for shape and range."""
    array = shaped(name, values, shape)
    most = math.inf if may_be_inf else np.finfo(float).max
    if array.size and not least <= array.min() <= array.max() <= most:
        place = np.argwhere(~((array >= least) & (array <= most)))[0].tolist() if array.ndim else []
        allowed = ("a number" if may_be_inf else "a finite number") + (" of 0 or more" if least == 0 else "")
        raise InputError(f"{name}{place or ''} is {array[tuple(place)]}. Use {allowed}.")
    return array


def _indices(name: str, values: Any, count: int | None, begin: int, end: int) -> np.ndarray:
    array = numbers(name, values, (count,), least=-math.inf)
    wrong = (array < begin) | (array >= end) | (array != np.floor(array))
    if wrong.any():
        raise InputError(f"{name} holds {array[wrong][0]:g}. Use whole numbers from {begin} to {end - 1}.")
    return array.astype(np.int64)
