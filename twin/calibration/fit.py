"""Fit an airframe to measured flights, by robust least squares on the twin's own arithmetic.

A route of one length cannot by itself tell a cost for each metre from a cost for each sortie. So every
energy is a power times a time: a metre costs power / speed, and what a sortie costs once is a time at
nearly the hover power. Measured times fix both. Priors settle what the flights leave open.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import fmean, median
from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from twin.inputs.flights import Flight
from twin.model.aircraft import S_PER_H, Aircraft, PowerCurve
from twin.physics.airframe import Airframe

_HOVER_W_KG = 120.0  # the other presets hover on 101 to 133 W for each kg
_HOVER_MIN = 15.0
ASSUMED = {
    "mass_kg": f"1 kg for each {_HOVER_W_KG:g} W in a hover",
    "battery_wh": f"enough for {_HOVER_MIN:g} minutes in a hover",
}
_INDUCED_M_S = 5.5  # the other presets have 4.5 to 5.4
_SCATTER = 0.02  # between repeats of one flight, in energy and in time
_PHASE_SCATTER_S = 2.0
_LEVEL_SPREAD = 0.005  # of level power about the mean power, over all flights
_MOST_FOLDS = 8


class _Unknowns(NamedTuple):
    """What is fitted, scaled so that the same priors suit an aircraft of any size.

    Each has its prior: the likely value, its spread, the least and the most.
    """

    log_hover: Annotated[float, 0.0, 2.0, -5.0, 5.0]  # over a first guess
    induced_share: Annotated[float, 0.1, 0.1, 0.0, 0.95]  # of the hover power: how far it can dip with speed
    drag_share: Annotated[float, 0.05, 0.1, 0.0, 10.0]  # of the hover power, at the highest speed flown
    # Power's relative rise over that of the mass, which is 1.5 by momentum theory.
    payload_exponent: Annotated[float, 1.5, 1.0, 0.0, 20.0]
    log_climb_m_s: Annotated[float, math.log(3), 0.5, -3.0, 4.0]
    log_descent_m_s: Annotated[float, math.log(3), 0.5, -3.0, 4.0]
    descent_share: Annotated[float, 0.9, 0.1, 0.2, 1.5]
    overhead_s: Annotated[float, 20.0, 20.0, 0.0, 3600.0]
    overhead_s_per_m_s: Annotated[float, 1.0, 1.0, 0.0, 100.0]
    # Of the hover power, during overhead_s. Part of that time is spent on the ground.
    overhead_share: Annotated[float, 1.0, 0.1, 0.2, 3.0]


_LIKELY, _SPREAD, _LEAST, _MOST = np.array(
    [each.__metadata__ for each in _Unknowns.__annotations__.values()]
).T


class Errors(NamedTuple):
    """Of predicted energy, as shares of the measured."""

    flights: int
    mean_error: float  # of the absolute values
    bias: float  # above 0 where the prediction is too high
    worst_error: float

    @classmethod
    def of(cls, predicted_wh: Sequence[float], flights: Sequence[Flight]) -> "Errors":
        shares = [wh / flight.energy_wh - 1 for wh, flight in zip(predicted_wh, flights, strict=True)]
        return cls(len(shares), fmean(map(abs, shares)), fmean(shares), max(map(abs, shares)))


@dataclass(frozen=True)
class Calibration:
    airframe: Airframe
    fitted: Errors
    left_out: Errors  # each flight predicted by a fit that saw none at its speed
    by_speed: dict[tuple[float, float], Errors]  # the same, for each band of speeds
    left_out_wh: list[float]


def calibrate(
    flights: Sequence[Flight], mass_kg: float | None = None, battery_wh: float | None = None
) -> Calibration:
    airframe = fit_airframe(flights, mass_kg, battery_wh)
    left_out_wh, by_speed = np.zeros(len(flights)), {}
    for least, most in _speed_bands(flights):
        held = [least <= flight.speed_m_s <= most for flight in flights]
        seen = [flight for flight, out in zip(flights, held, strict=True) if not out]
        unseen = [flight for flight, out in zip(flights, held, strict=True) if out]
        left_out_wh[held] = predicted = predict_wh(fit_airframe(seen, mass_kg), unseen)
        by_speed[least, most] = Errors.of(predicted, unseen)
    fitted, unseen_wh = Errors.of(predict_wh(airframe, flights), flights), left_out_wh.tolist()
    return Calibration(airframe, fitted, Errors.of(unseen_wh, flights), by_speed, unseen_wh)


def predict_wh(airframe: Airframe, flights: Sequence[Flight]) -> list[float]:
    """What the twin would spend in still air, from speed, payload, altitude and distance alone."""
    return [_energy_wh(*pair) for pair in zip(_aircraft(airframe, flights), flights, strict=True)]


def fit_airframe(
    flights: Sequence[Flight], mass_kg: float | None = None, battery_wh: float | None = None
) -> Airframe:
    """A mass or a battery that is not given is assumed, as `ASSUMED` says."""
    speeds, payloads = [flight.speed_m_s for flight in flights], [flight.payload_kg for flight in flights]
    guess_w = median(flight.energy_wh * S_PER_H / _rough_s(flight) for flight in flights)
    columns = np.array([flight[1:] for flight in flights]).T  # a row for each of Flight's figures

    def airframe_at(point: np.ndarray) -> Airframe:
        return _airframe(_Unknowns(*point.tolist()), guess_w, mass_kg, max(speeds), fmean(speeds))

    def misfits(point: np.ndarray) -> np.ndarray:
        return np.concatenate([_misfits(airframe_at(point), flights, columns), (point - _LIKELY) / _SPREAD])

    # Beyond twice the scatter a misfit counts only linearly, so that one wrong row cannot bend the fit.
    best = least_squares(misfits, _LIKELY, bounds=(_LEAST, _MOST), x_scale=_SPREAD, loss="soft_l1", f_scale=2)
    airframe = _rounded(airframe_at(best.x))
    return replace(
        airframe,
        speed_m_s=max(speeds),
        mass_kg=mass_kg or airframe.mass_kg,
        battery_wh=battery_wh or airframe.battery_wh,
        measured_speeds_m_s=(min(speeds), max(speeds)),
        measured_payloads_kg=(min(payloads), max(payloads)),
    )


def _airframe(
    unknowns: _Unknowns, guess_w: float, mass_kg: float | None, fastest_m_s: float, usual_m_s: float
) -> Airframe:
    hover_w = guess_w * math.exp(unknowns.log_hover)
    mass_kg = mass_kg or hover_w / _HOVER_W_KG
    share_per_kg = unknowns.payload_exponent / mass_kg
    overhead_wh = unknowns.overhead_share * hover_w * unknowns.overhead_s / S_PER_H
    overhead_wh_per_m_s = hover_w * unknowns.overhead_s_per_m_s / S_PER_H
    return Airframe(
        battery_wh=hover_w * _HOVER_MIN / 60,
        speed_m_s=fastest_m_s,
        curve=PowerCurve(
            blade_w=hover_w * (1 - unknowns.induced_share),
            induced_w=hover_w * unknowns.induced_share,
            drag_kg_m=hover_w * unknowns.drag_share / fastest_m_s**3,
            induced_m_s=_INDUCED_M_S,
        ),
        mass_kg=mass_kg,
        climb_m_s=math.exp(unknowns.log_climb_m_s),
        descent_m_s=math.exp(unknowns.log_descent_m_s),
        overhead_s=unknowns.overhead_s,
        overhead_wh=overhead_wh,
        overhead_s_per_m_s=unknowns.overhead_s_per_m_s,
        overhead_wh_per_m_s=overhead_wh_per_m_s,
        overhead_wh_per_kg=(overhead_wh + overhead_wh_per_m_s * usual_m_s) * share_per_kg,
        descent_power_share=unknowns.descent_share,
        power_share_per_kg=share_per_kg,
    )


def _misfits(airframe: Airframe, flights: Sequence[Flight], columns: np.ndarray) -> np.ndarray:
    """One for each figure that was measured, in units of its scatter, and one for the level power."""
    aircraft = _aircraft(airframe, flights)
    energy_wh = np.array(list(map(_energy_wh, aircraft, flights)))
    level_w, ends_s = np.array([(one.cruise_power_w, one.takeoff_s + one.landing_s) for one in aircraft]).T
    speed_m_s, _, altitude_m, distance_m, measured_wh, duration_s, climb_s, cruise_s, descent_s = columns
    level_s = distance_m / speed_m_s
    relative = np.log([energy_wh / measured_wh, (ends_s + level_s) / duration_s])
    # A climb draws more than level flight and a descent less, so level flight draws about the mean.
    mean_w = energy_wh * S_PER_H / (ends_s + level_s)
    off_mean = np.log(level_w / mean_w).mean() / _LEVEL_SPREAD
    phases_s = [
        level_s + airframe.overhead_s_per_m_s * speed_m_s - cruise_s,
        # How the overhead is shared between the two ends is of no account, so only the slopes are fitted.
        _centred(altitude_m / airframe.climb_m_s - climb_s),
        _centred(altitude_m / airframe.descent_m_s - descent_s),
    ]
    misfits = np.concatenate([relative.ravel() / _SCATTER, np.concatenate(phases_s) / _PHASE_SCATTER_S])
    return np.append(misfits[~np.isnan(misfits)], off_mean)


def _centred(values: np.ndarray) -> np.ndarray:
    known = values[~np.isnan(values)]
    return known - known.mean() if len(known) else known


def _aircraft(airframe: Airframe, flights: Sequence[Flight]) -> list[Aircraft]:
    settings = [(flight.speed_m_s, flight.payload_kg, flight.altitude_m) for flight in flights]
    at_speed = {speed: replace(airframe, speed_m_s=speed) for speed in {setting[0] for setting in settings}}
    flown = {
        (speed, payload, altitude): at_speed[speed].flown(altitude, 0.0, payload)
        for speed, payload, altitude in set(settings)
    }
    return [flown[setting] for setting in settings]


def _energy_wh(aircraft: Aircraft, flight: Flight) -> float:
    level_wh = aircraft.cruise_power_w * flight.distance_m / aircraft.speed_m_s / S_PER_H
    return aircraft.takeoff_wh + level_wh + aircraft.landing_wh


def _rough_s(flight: Flight) -> float:
    return 30 + flight.altitude_m * 2 / 3 + flight.distance_m / flight.speed_m_s


def _speed_bands(flights: Sequence[Flight]) -> list[tuple[float, float]]:
    """Each speed alone, or neighbours together where there are many."""
    speeds = np.unique([flight.speed_m_s for flight in flights])
    return [
        (float(band[0]), float(band[-1])) for band in np.array_split(speeds, min(len(speeds), _MOST_FOLDS))
    ]


def _rounded(airframe: Airframe) -> Airframe:
    """To four digits, so that the file is easy to read and still holds exactly what predicts."""

    def short(figures: dict[str, Any]) -> dict[str, Any]:
        return {key: float(f"{round(x, 9):.4g}") for key, x in figures.items() if isinstance(x, int | float)}

    figures = asdict(airframe)
    return Airframe(curve=PowerCurve(**short(figures["curve"])), **short(figures))
