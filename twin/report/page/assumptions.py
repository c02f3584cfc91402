"""The foot of the page: what was assumed, and what it takes to repeat the run."""

import math
from importlib import metadata

import numpy as np

from planning import __version__
from twin.model.aircraft import Aircraft
from twin.model.faults import CERTAIN, Fault, Uncertainty
from twin.model.world import World
from twin.planners.interface import SearchBudget
from twin.report.text.scenario import (
    backhaul_words,
    limits_words,
    radio_words,
    separation_words,
    terrain_words,
)
from twin.report.text.summary import sizes
from twin.report.wording import capped, counted, distance, duration, energy, listed, percent, wind_words

_LIBRARIES = ("numpy", "numba", "simpy", "highspy", "cplex")
_SOLVERS = {"auto": "CPLEX if its edition takes the model, else HiGHS", "cplex": "CPLEX", "highs": "HiGHS"}
_MOST_LINES = 8


def assumptions(world: World) -> dict[str, str | list[str]]:
    """For each label, a text or several lines."""
    fleet: dict[Aircraft, list[str]] = {}
    for uav in world.uavs:
        fleet.setdefault(uav.aircraft, []).append(uav.id)
    zones = "None"
    if no_fly := world.no_fly:
        names = list(dict.fromkeys(zone.name for zone in no_fly.zones))
        zones = f"{listed(names, 8)}, with a clearance of {distance(no_fly.clearance_m)}"
    return {
        "Fleet": _lines([f"{listed(names, 4)}: {_aircraft(craft)}" for craft, names in fleet.items()]),
        "Depots": _lines([_depot(world, index) for index in range(len(world.depots))]),
        "APs": _aps(world),
        "Devices": f"{sizes(world)[0]}, with a total weight of {world.devices.weight.sum():,.10g}",
        "Radio": radio_words(world),
        "Backhaul": backhaul_words(world),
        "Wind forecast": wind_words(world.wind),
        "No-fly zones": zones,
        "Terrain": terrain_words(world),
        "Separation": separation_words(world),
        "Scripted faults": _lines([_fault(world, fault) for fault in world.faults]),
        "Uncertainty": _uncertainty(world.uncertainty),
        "After a surprise": _replanning(world),
    }


def recipe(world: World, budget: SearchBudget | None) -> dict[str, str]:
    """What a repeat of the run depends on, besides its command."""
    rows = {"Seed": str(world.seed)}
    if budget:
        rows |= {"Solver": _SOLVERS.get(budget.solver, budget.solver), "Search": _search(budget)}
    return rows | {"Version": f"recovery-twin {__version__}", "Libraries": ", ".join(_installed())}


def _replanning(world: World) -> str:
    if not world.replan:
        return "Plans are flown as written"
    if world.replan_with:
        return f"Every plan is made again by {world.replan_with}"
    return "Each planner plans again, and a plan of your own is repaired"


def _lines(lines: list[str]) -> list[str]:
    return capped(lines, _MOST_LINES, "and {:,} more") or ["None"]


def _aircraft(craft: Aircraft) -> str:
    limit = f"; wind limit {craft.wind_limit_m_s:.3g} m/s" if craft.wind_limit_m_s < math.inf else ""
    return (
        f"{craft.speed_m_s:.3g} m/s at {distance(craft.altitude_m)}; {energy(craft.battery_wh)} with a"
        f" reserve of {percent(craft.reserve)}; {craft.cruise_power_w:,.0f} W in cruise and"
        f" {craft.hover_power_w:,.0f} W in a hover{limit}{limits_words(craft)}"
    )


def _depot(world: World, index: int) -> str:
    pads, spares, chargers, charge_w = world.depots.supplies[index]
    parts = [f"{world.depots.ids[index]}: a swap takes {duration(world.depots.swap_s.item(index))}"]
    parts += [counted(n, noun) for n, noun in ((pads, "pad"), (chargers, "charger")) if n is not None]
    if charge_w is not None:
        parts.append(f"charging at {charge_w:,.0f} W")
    parts.append(f"spare batteries: {'unlimited' if spares is None else spares}")
    return "; ".join(parts)


def _aps(world: World) -> str:
    aps, down = world.aps, world.aps.disconnected
    states = {"disconnected": down, "functional": aps.functional, "destroyed": aps.destroyed}
    words = listed([f"{flags.sum():,} {state}" for state, flags in states.items() if flags.any()]) or "None"
    if down.any():
        service_s, service_wh = _range(aps.service_s[down]), _range(aps.reactivation_wh[down])
        words += f". A service takes {service_s} s and {service_wh} Wh beyond the hover"
    return words + ("" if world.ap_limit is None else f". At most {world.ap_limit:,} may be reactivated")


def _range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{round(value, 1):,g}" for value in (values.min(), values.max())))


def _fault(world: World, fault: Fault) -> str:
    when = f"At {duration(fault.at_s)}"
    if fault.uav_lost is not None:
        return f"{when}, {world.uavs[fault.uav_lost].id} is lost"
    if fault.ap_dead is not None:
        return f"{when}, AP {world.aps.ids[fault.ap_dead]} dies"
    return f"{when}, the wind turns: {wind_words(fault.wind or world.wind)}"


def _uncertainty(chance: Uncertainty) -> str:
    if chance == CERTAIN:
        return "None stated"
    return (
        f"Standard deviations of {percent(chance.service_cv)} in service time, {percent(chance.power_cv)} in"
        f" power, and {chance.wind_sd_m_s:g} m/s and {chance.wind_sd_deg:g}° in wind. An AP is dead with a"
        f" chance of {percent(chance.dead_ap_chance)}. UAVs lost for each hour flown:"
        f" {chance.uav_losses_per_hour:g}"
    )


def _search(budget: SearchBudget) -> str:
    limits = [] if budget.iterations is None else [counted(budget.iterations, "iteration")]
    if budget.time_limit_s is not None:
        limits.append(f"at most {duration(budget.time_limit_s)} for each planner, so a repeat may differ")
    return "; ".join(limits) or "The default number of iterations"


def _installed() -> list[str]:
    found = ((name, next(iter(metadata.distributions(name=name)), None)) for name in _LIBRARIES)
    return [f"{name} {library.version}" for name, library in found if library]
