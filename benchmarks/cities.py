"""`fastest` on parts of New York and on all of it: the plan, its gap to the bound, and what that takes."""

import csv
import multiprocessing
import resource
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml

from benchmarks.cases import paper_world
from benchmarks.tables import print_table
from planning.instances.generator import PAPER_SIZES
from planning.support.command import at_least, new_parser, run_command
from planning.support.deadline import Deadline
from twin.inputs import load_scenario
from twin.planners.interface import SearchBudget
from twin.study.compare import compare

_FIREHOUSES = 10


def main() -> int:
    parser = new_parser("benchmarks.cities", __doc__, "--data DIR")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="it holds places/nyc/")
    parser.add_argument("--seed", type=at_least(0), default=0)
    args = parser.parse_args()
    cases = scenarios(args.data.resolve() / "places/nyc")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.starmap(measured, [(name, case | {"seed": args.seed}) for name, case in cases.items()], 1)
    header = [
        "Place",
        "APs",
        "UAVs",
        "Sorties",
        "Mean offline",
        "Bound",
        "Gap",
        "Planned and flown",
        "Peak memory",
    ]
    print_table(header, rows)
    return 0


def scenarios(folder: Path) -> dict[str, dict[str, Any]]:
    """The folder's two scenarios, and others with the radio, wind and aircraft of its LaGuardia."""
    manhattan, laguardia = (_read(folder, name) for name in ("lower-manhattan.yaml", "laguardia.yaml"))
    (depot,), (uavs,) = laguardia["depots"], laguardia["fleet"]
    with (folder / "FDNY_Firehouse_Listing.csv").open(encoding="utf-8-sig") as file:
        listed = [row for row in csv.DictReader(file) if row["Latitude"]]
    firehouses = [
        depot | {"id": f"house-{number}", "lat": float(row["Latitude"]), "lon": float(row["Longitude"])}
        for number, row in enumerate(listed[:: len(listed) // _FIREHOUSES][:_FIREHOUSES])
    ]

    def window(lat: list[float], lon: list[float], depot_lat: float, depot_lon: float) -> dict[str, Any]:
        return laguardia | {
            "area": {"lat": lat, "lon": lon},
            "depots": [depot | {"lat": depot_lat, "lon": depot_lon}],
        }

    fleet = [uavs | {"id": f"uav-{house['id']}", "count": 4, "depot": house["id"]} for house in firehouses]
    everywhere = {key: value for key, value in laguardia.items() if key != "area"}
    return {
        "Lower Manhattan": manhattan,
        "Around LaGuardia": laguardia,
        "Around JFK": window([40.575, 40.71], [-73.87, -73.73], 40.65993, -73.840045),
        "Central Brooklyn": window([40.64, 40.70], [-73.99, -73.91], 40.675, -73.95),
        "LaGuardia with two UAVs": laguardia | {"fleet": [uavs | {"count": 2}]},
        "LaGuardia with four UAVs of 300 Wh": laguardia | {"fleet": [uavs | {"count": 4, "battery_wh": 300}]},
        "All of New York": everywhere | {"depots": firehouses, "fleet": fleet},
    }


def _read(folder: Path, name: str) -> dict[str, Any]:
    scenario: dict[str, Any] = yaml.safe_load((folder / name).read_text(encoding="utf-8"))
    for source in (scenario["aps"], scenario["devices"], *scenario.get("no_fly", [])):
        source["file"] = str(folder / source["file"])
    return scenario


def measured(name: str, scenario: dict[str, Any]) -> list[object]:
    """One row of the table. A small plan is made first, so that loading the code is not timed."""
    compare(paper_world(PAPER_SIZES[0], "central", 0), ["fastest"], SearchBudget(iterations=1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "city.yaml"
        path.write_text(yaml.safe_dump(scenario), encoding="utf-8")
        world = load_scenario(path).world
    clock = Deadline()
    (outcome,) = compare(world, ["fastest"], SearchBudget())
    seconds, mean_s, bound_s = clock.elapsed_s, outcome.metrics.mean_offline_s, outcome.bound_s
    assert mean_s and bound_s and outcome.flyable
    sizes = [f"{len(world.aps):,}", len(world.uavs), len(outcome.plan.sorties)]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    figures = [f"{mean_s:.1f} s", f"{bound_s:.1f} s", f"{1 - bound_s / mean_s:.1%}"]
    return [name, *sizes, *figures, f"{seconds:.1f} s", f"{peak_mb:.0f} MB"]


if __name__ == "__main__":
    sys.exit(run_command(main))
