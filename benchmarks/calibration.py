"""How well a fitted airframe predicts measured flights that it has not seen."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
from planning.support.command import new_parser, run_command
from twin.calibration.fit import Errors, calibrate, fit_airframe, predict_wh
from twin.calibration.summary import error_rows
from twin.inputs.flights import Flight, load_measured
from twin.physics.airframe import Airframe
from twin.report.plots.style import FAINT, new_figure, save

_COLOURS = ("#332288", "#0072B2", "#009E73", "#E69F00", "#D55E00")
_LONGER_M = 490  # only the four flights of route R5 are longer


def main() -> int:
    parser = new_parser("benchmarks.calibration", __doc__, "--data DIR --plot docs/images/calibration.png")
    parser.add_argument("--data", type=Path, required=True, help="holds flights/m100_flights.csv")
    parser.add_argument("--plot", type=Path, help="where to draw predicted against measured energy")
    args = parser.parse_args()
    flights = load_measured(args.data / "flights" / "m100_flights.csv")
    fit = calibrate(flights)
    header, *rows = error_rows(fit)
    print_table(header, rows)
    untimed = [Flight(*flight[:6]) for flight in flights]
    print_table(
        ["Fitted to", "Error on speeds left out", "Error on the longer route", "W at 4; 8; 12 m/s, empty"],
        [["all columns", *checks(flights)], ["no times", *checks(untimed)]],
    )
    against_logs(fit.airframe, flights, args.data / "flights" / "raw")
    if args.plot:
        plot(flights, fit.left_out_wh, args.plot)
    return 0


def checks(flights: Sequence[Flight]) -> list[str]:
    fit = calibrate(flights)
    longer = [flight for flight in flights if flight.distance_m > _LONGER_M]
    without = fit_airframe([flight for flight in flights if flight not in longer])
    return [
        f"{fit.left_out.mean_error:.1%}",
        f"{Errors.of(predict_wh(without, longer), longer).mean_error:.1%}",
        "; ".join(f"{cruise_w(fit.airframe, speed_m_s):.0f}" for speed_m_s in (4, 8, 12)),
    ]


def against_logs(airframe: Airframe, flights: Sequence[Flight], folder: Path) -> None:
    """The fit sees only whole flights. The logs show what the level part of each really drew."""
    rows, shares = [], []
    for flight in flights:
        if (path := folder / f"{flight.name}.csv").exists():
            log = np.genfromtxt(path, delimiter=",", names=True)
            since_s = log["time"] - log["time"][log["battery_current"] > 5][0] - flight.climb_s
            level = log[(since_s >= 0) & (since_s < flight.cruise_s)]
            logged_w = np.mean(level["battery_voltage"] * level["battery_current"])
            fitted_w = cruise_w(airframe, flight.speed_m_s, flight.payload_kg)
            shares.append(fitted_w / logged_w - 1)
            rows.append([flight.name, f"{logged_w:.0f}", f"{fitted_w:.0f}", f"{shares[-1]:+.1%}"])
    rows += [
        ["bias", "", "", f"{np.mean(shares):+.1%}"],
        ["mean error", "", "", f"{np.abs(shares).mean():.1%}"],
    ]
    print_table(["Flight", "Logged in level flight, W", "Fitted, W", "Error"], rows)


def cruise_w(airframe: Airframe, speed_m_s: float, payload_kg: float = 0.0) -> float:
    return replace(airframe, speed_m_s=speed_m_s).flown(0, 0, payload_kg).cruise_power_w


def plot(flights: Sequence[Flight], predicted_wh: Sequence[float], path: Path) -> None:
    with new_figure(4.6, 4.6, dpi=120) as figure:
        ax = figure.subplots()
        ends = (11, 38)
        band = [[wh * share for wh in ends] for share in (0.97, 1.03)]
        ax.fill_between(ends, *band, color=FAINT, alpha=0.4, linewidth=0, label="within 3%")
        for speed, colour in zip(sorted({flight.speed_m_s for flight in flights}), _COLOURS, strict=True):
            points = [
                (f.energy_wh, wh) for f, wh in zip(flights, predicted_wh, strict=True) if f.speed_m_s == speed
            ]
            ax.plot(*zip(*points, strict=True), "o", markersize=3, color=colour, label=f"{speed:g} m/s")
        ax.set(xlim=ends, ylim=ends, aspect="equal", xlabel="measured (Wh)", ylabel="predicted (Wh)")
        ax.set_title("Matrice 100, each speed left out of the fit")
        ax.legend(frameon=False)
        save(figure, path)


if __name__ == "__main__":
    sys.exit(run_command(main))
