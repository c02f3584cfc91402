"""python -m twin.generate: write a scenario whose APs and devices are drawn as in the paper."""

import sys
from collections.abc import Sequence
from pathlib import Path

from planning.support.command import at_least, new_parser, run_command
from planning.support.errors import InputError
from planning.support.files import write_text

_DEPOT_LIES = {"peripheral": "off to the south-west", "central": "in the middle"}
_WHO = {
    "clustered": "Clusters of devices",
    "dispersed": "Scattered devices",
    "mixed": "Clustered and scattered devices",
}
_TEMPLATE = """\
# {who} have lost their access points (APs). Two UAVs fly out from a depot {lies}.
version: 1
name: {title} depot
seed: {seed}  # another seed draws another town
unit_m: 10  # metres in one unit of x and y

# Drawn at random. For a real place, list `aps` and `devices`, inline or in CSV files.
generate: {{{drawn}}}
radio: {{range_m: 450}}  # how far an AP reaches

depots:
  - {{id: base, x: {x}, y: {y}, swap_s: 120}}  # a battery swap takes two minutes
fleet:
  - {{id: uav, count: 2, depot: base, airframe: m350}}  # named uav-1 and uav-2
separation: {{horizontal_m: 30, vertical_m: 10}}  # UAVs are kept apart by heights and waits

paper: {{tightness: 0.85}}  # the paper's routes are 85% full on average
"""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = new_parser(
        "twin.generate",
        "Write a scenario with devices and APs drawn at random, a depot and two UAVs.",
        "--devices 400 --aps 36 --clusters 5 --out town.yaml",
    )
    add = parser.add_argument
    add("--devices", type=at_least(1), required=True, metavar="N", help="how many devices")
    add("--aps", type=at_least(1), required=True, metavar="N", help="how many access points")
    add("--clusters", type=at_least(1), metavar="N", help="how many clusters, unless dispersed")
    add("--layout", choices=_WHO, default="clustered", help="how they are spread (default: clustered)")
    add("--depot", choices=_DEPOT_LIES, default="peripheral", help="where it lies (default: peripheral)")
    add("--seed", type=at_least(0), default=0, metavar="N", help="seeds the draw (default: 0)")
    add("--out", type=Path, required=True, metavar="FILE.yaml", help="the file to write")
    flags = parser.parse_args(arguments)
    if flags.clusters is None and flags.layout != "dispersed":
        parser.error(f"a {flags.layout} layout needs --clusters N")
    return run_command(lambda: _write(**vars(flags)))


def _write(
    devices: int, aps: int, clusters: int | None, layout: str, depot: str, seed: int, out: Path
) -> int:
    from planning.instances.generator import DEPOTS
    from twin.inputs import scenario_from

    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--out {out}: a scenario is a YAML file. Give a name that ends in .yaml.")
    keys: dict[str, object] = {"devices": devices, "aps": aps}
    keys |= {"clusters": clusters} if clusters else {}
    keys |= {"layout": layout} if layout != "clustered" else {}
    scenario_from({"generate": keys, "seed": seed}, name=f"{out} not written")
    x, y = DEPOTS[depot]
    drawn = ", ".join(f"{key}: {value}" for key, value in keys.items())
    words = {"who": _WHO[layout], "lies": _DEPOT_LIES[depot], "title": depot.title()}
    write_text(out, _TEMPLATE.format(seed=seed, x=x, y=y, drawn=drawn, **words))
    print(f"Wrote {out}. Fly it with: python -m twin.run {out}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
