"""A calibration's result, for the terminal, for JSON and for the head of the airframe's file."""

from collections.abc import Mapping, Sequence
from typing import Any

from planning.support.text import revealed
from twin.calibration.fit import Calibration, Errors
from twin.inputs.airframe_file import airframe_keys
from twin.model.aircraft import S_PER_H

Predictions = Sequence[tuple[str, float]]  # a flight's name and its energy


def calibration_json(
    fit: Calibration, assumed: Mapping[str, str], predictions: Predictions
) -> dict[str, Any]:
    return {
        "version": 1,
        "airframe": airframe_keys(fit.airframe),
        "assumed": dict(assumed),
        "errors": {
            "fitted": fit.fitted._asdict(),
            "left_out": fit.left_out._asdict(),
            "by_speed": [{"speeds_m_s": band} | errors._asdict() for band, errors in fit.by_speed.items()],
        },
        "predictions": [{"flight": name, "energy_wh": energy_wh} for name, energy_wh in predictions],
    }


def calibration_heading(fit: Calibration, table: str) -> list[str]:
    return [
        f"An airframe fitted by twin.calibrate to the {fit.fitted.flights:,} flights in {table}.",
        f"Mean energy error: {fit.fitted.mean_error:.1%}, and "
        f"{fit.left_out.mean_error:.1%} on speeds left out.",
        "Name this file as `airframe` in a scenario's fleet. Keys beside it there override it.",
    ]


def error_rows(fit: Calibration) -> list[list[str]]:
    def row(label: str, errors: Errors) -> list[str]:
        shares = [f"{errors.mean_error:.1%}", f"{errors.bias:+.1%}", f"{errors.worst_error:.1%}"]
        return [label, f"{errors.flights:,}", *shares]

    return [
        ["Left out of the fit", "Flights", "Mean error", "Bias", "Worst"],
        *(row(f"{_span(band)} m/s", errors) for band, errors in fit.by_speed.items()),
        row("each speed in turn", fit.left_out),
        row("nothing", fit.fitted),
    ]


def calibration_text(fit: Calibration, assumed: Mapping[str, str], predictions: Predictions) -> str:
    airframe = fit.airframe
    assert airframe.measured_speeds_m_s and airframe.measured_payloads_kg
    payload_kg = airframe.measured_payloads_kg[0]
    aircraft = airframe.flown(0.0, 0.0, payload_kg)
    wh_km = aircraft.cruise_power_w * 1000 / aircraft.speed_m_s / S_PER_H
    lines = [
        f"Fitted to {fit.fitted.flights:,} flights. "
        f"It holds only for {_span(airframe.measured_speeds_m_s)} m/s "
        f"and payloads of {_span(airframe.measured_payloads_kg)} kg.",
        "",
        f"At {aircraft.speed_m_s:g} m/s with {payload_kg:g} kg:",
        f"  level flight   {aircraft.cruise_power_w:,.0f} W, or {wh_km:,.1f} Wh for each km",
        f"  hover          {aircraft.hover_power_w:,.0f} W",
        f"  once a sortie  {aircraft.takeoff_wh + aircraft.landing_wh:,.1f} Wh and "
        f"{aircraft.takeoff_s + aircraft.landing_s:,.0f} s, besides the climb and the descent",
        "",
        *_aligned(error_rows(fit)),
    ]
    if assumed:
        lines.append("")
    for key, how in assumed.items():
        lines.append(f"Assumed: {key} {getattr(airframe, key):g}, {how}. Give --{key.replace('_', '-')}.")
    if predictions:
        rows = [[revealed(name[:60]), f"{energy_wh:,.2f}"] for name, energy_wh in predictions]
        lines += ["", *_aligned([["Flight", "Predicted, Wh"], *rows])]
    return "\n".join(lines)


def _span(span: tuple[float, float]) -> str:
    return f"{span[0]:g}" if span[0] == span[1] else f"{span[0]:g} to {span[1]:g}"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
