"""python -m twin.generate: write a scenario whose APs and devices are drawn as in the paper."""

import sys
from collections.abc import Sequence
from pathlib import Path

from planning.support.command import at_least, new_parser, run_command
from planning.support.errors import InputError
from planning.support.files import write_text

_DEPOT_LIES = {"peripheral": "off to the south-west", "central": "in the middle"}
_TEMPLATE = """\
# Clusters of devices have lost their access points (APs). Two UAVs fly out from a depot {lies}.
version: 1
name: {title} depot
seed: {seed}  # another seed draws another town
unit_m: 10  # metres in one unit of x and y

# Drawn at random. For a real place, list `aps` and `devices`, inline or in CSV files.
generate: {{devices: {devices}, aps: {aps}, clusters: {clusters}}}
radio: {{range_m: 450}}  # how far an AP reaches

depots:
  - {{id: base, x: {x}, y: {y}, swap_s: 120}}  # a battery swap takes two minutes
fleet:
  - {{id: uav, count: 2, depot: base, airframe: m350}}  # named uav-1 and uav-2

paper: {{tightness: 0.85}}  # the paper's routes are 85% full on average
"""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = new_parser(
        "twin.generate",
        "Write a scenario with clustered devices and APs, a depot and two UAVs.",
        "--devices 400 --aps 36 --clusters 5 --out town.yaml",
    )
    parser.add_argument("--devices", type=at_least(1), required=True, metavar="N", help="how many devices")
    parser.add_argument("--aps", type=at_least(1), required=True, metavar="N", help="how many access points")
    parser.add_argument("--clusters", type=at_least(1), required=True, metavar="N", help="how many clusters")
    parser.add_argument(
        "--depot",
        choices=_DEPOT_LIES,
        default="peripheral",
        help="where the depot lies (default: peripheral)",
    )
    parser.add_argument(
        "--seed", type=at_least(0), default=0, metavar="N", help="seeds the draw (default: 0)"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.yaml", help="the file to write")
    flags = parser.parse_args(arguments)
    return run_command(lambda: _write(**vars(flags)))


def _write(devices: int, aps: int, clusters: int, depot: str, seed: int, out: Path) -> int:
    from planning.instances.generator import DEPOTS
    from twin.scenario import scenario_from

    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--out {out}: a scenario is a YAML file. Give a name that ends in .yaml.")
    sizes = {"devices": devices, "aps": aps, "clusters": clusters}
    scenario_from({"generate": sizes, "seed": seed}, name=f"{out} not written")
    x, y = DEPOTS[depot]
    write_text(
        out, _TEMPLATE.format(lies=_DEPOT_LIES[depot], title=depot.title(), seed=seed, x=x, y=y, **sizes)
    )
    print(f"Wrote {out}. Fly it with: python -m twin.run {out}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
