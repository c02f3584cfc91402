"""python -m twin.calibrate: fit an airframe to measured flights."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from planning.support.command import new_parser, non_negative, run_command
from planning.support.errors import InputError

_DOUBTFUL_ERROR, _USELESS_ERROR = 0.1, 0.3


def main(arguments: Sequence[str] | None = None) -> int:
    parser = new_parser(
        "twin.calibrate",
        "Fit an airframe to measured flights, and show its errors on speeds left out of the fit.\n\n"
        "The table has a flight in each row: speed_m_s, payload_kg, altitude_m, distance_m (in level\n"
        "flight) and energy_wh. It may add flight, duration_s, climb_s, cruise_s and descent_s.",
        "flights.csv --battery-wh 130 --out airframe.yaml",
    )
    add = parser.add_argument
    add("flights", type=Path, metavar="FLIGHTS.csv", help="the measured flights")
    add("--predict", type=Path, metavar="OTHER.csv", help="flights to predict; needs no energy column")
    add("--out", type=Path, metavar="AIRFRAME.yaml", help="write a file that a scenario's fleet can name")
    add(
        "--mass-kg", type=_size, metavar="KG", help="with batteries (default: 1 kg for each 120 W in a hover)"
    )
    add("--battery-wh", type=_size, metavar="WH", help="a full battery (default: 15 minutes in a hover)")
    add("--json", action="store_true", help="print the airframe, the errors and the predictions as JSON")
    flags = parser.parse_args(arguments)
    return run_command(lambda: _calibrate(flags))


def _size(text: str) -> float:
    if not 0.01 <= non_negative(text) <= 1e6:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 0.01 to 1,000,000")
    return float(text)


def _calibrate(flags: argparse.Namespace) -> int:
    from planning.support.files import write_text
    from twin.calibration.fit import ASSUMED, calibrate, predict_wh
    from twin.calibration.summary import calibration_heading, calibration_json, calibration_text
    from twin.inputs.airframe_file import airframe_text
    from twin.inputs.flights import load_measured, load_planned
    from twin.inputs.text import warn

    flights = load_measured(flags.flights)
    planned = load_planned(flags.predict) if flags.predict else []
    if flags.out:
        _check_out(flags.out, [flags.flights, flags.predict or flags.flights])
    fit = calibrate(flights, flags.mass_kg, flags.battery_wh)
    if (mean_error := fit.fitted.mean_error) > _DOUBTFUL_ERROR:
        message = (
            f"{flags.flights}: the best fit misses these energies by {mean_error:.0%} on average. "
            "Check the units, any --mass-kg, and that all rows are of one aircraft."
        )
        if mean_error > _USELESS_ERROR:
            raise InputError(message)
        warn(message)
    doubts: dict[str, str] = {}  # one for speed and one for payload, however many flights share it
    for flight in planned:
        doubts |= fit.airframe.unmeasured(flight.speed_m_s, flight.payload_kg)
    for doubt in doubts.values():
        warn(f"{flags.predict}: {doubt}")
    predictions = list(
        zip([flight.name for flight in planned], predict_wh(fit.airframe, planned), strict=True)
    )
    assumed = {key: how for key, how in ASSUMED.items() if getattr(flags, key) is None}
    if flags.out:
        write_text(
            flags.out, airframe_text(fit.airframe, calibration_heading(fit, flags.flights.name), assumed)
        )
    if flags.json:
        print(json.dumps(calibration_json(fit, assumed, predictions), allow_nan=False))
    else:
        print(calibration_text(fit, assumed, predictions))
        print(f"\nWrote {flags.out}." if flags.out else "\nAdd --out FILE.yaml to use it in a scenario.")
    return 0


def _check_out(out: Path, tables: Sequence[Path]) -> None:
    # Path.is_dir and Path.exists raise on long names.
    if os.path.isdir(out):  # noqa: PTH112
        raise InputError(f"{out}: is a folder. Give --out a file's name, such as airframe.yaml.")
    if os.path.exists(out) and any(map(out.samefile, tables)):  # noqa: PTH110
        raise InputError(f"{out}: is a table of flights, and would be overwritten. Choose another --out.")


if __name__ == "__main__":
    sys.exit(main())
