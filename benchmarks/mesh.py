"""`fastest` on NYC Mesh with 40% of the nodes down: beside a plain annealer, and with the links ignored."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import twin
from benchmarks.cities import scenarios
from benchmarks.plain_annealer import plain_mean_s
from benchmarks.tables import print_table
from planning.support.command import at_least, new_parser, run_command
from planning.support.deadline import Deadline
from planning.support.mesh import Mesh
from twin.physics.backhaul import mesh_of

_DOWN, _NODES, _MOVES = 0.4, 120, 1_500_000
_UAV = {"speed_m_s": 15, "altitude_m": 0, "battery_wh": 1e6, "cruise_power_w": 600, "hover_power_w": 700}

Keys = dict[str, Any]


def main() -> int:
    parser = new_parser("benchmarks.mesh", __doc__, "parts --data DIR")
    parser.add_argument("table", choices=("parts", "whole"))
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the public files")
    parser.add_argument("--cases", type=at_least(1), default=12, help="how many parts")
    args = parser.parse_args()
    data = args.data.resolve()
    twin.compare(twin.load(part(data, 0)), ["fastest"], iterations=1)  # loads the code
    if args.table == "whole":
        print_table(["Plan", "Restored", "Mean offline", "APs reactivated", "Planned and flown"], whole(data))
        return 0
    rows = [beside_annealer(twin.load(part(data, seed)), seed) for seed in range(args.cases)]
    header = ["Case", "UAVs", "`fastest`", "Plain annealer", "Ratio", "Seconds: ours", "its", "Gap to bound"]
    print_table(header, rows)
    return 0


def network(data: Path, seed: int) -> tuple[list[Keys], list[list[str]]]:
    """Every node, and the links that are built. The installed supernodes are the gateways."""
    nodes, links = (
        json.loads((data / f"networks/nycmesh_{name}.json").read_text()) for name in ("nodes", "links")
    )
    is_down = np.random.default_rng(seed).permutation(len(nodes)) < _DOWN * len(nodes)
    aps = [
        dict(zip(("lon", "lat"), node["coordinates"], strict=False))
        | {"id": node["id"], "gateway": (node.get("role"), node.get("status")) == ("supernode", "Installed")}
        | {"state": "disconnected" if down else "functional", "capacity": 1000, "reactivation_wh": 15}
        for node, down in zip(nodes, is_down, strict=True)
    ]
    ids = {ap["id"] for ap in aps}
    pairs = {tuple(sorted((link["from"], link["to"]))) for link in links if link["status"] != "planned"}
    return aps, [[one, other] for one, other in sorted(pairs) if one != other and {one, other} <= ids]


def part(data: Path, seed: int) -> Keys:
    """Grown at random from a gateway. Each node has its own people, and batteries set no limit."""
    (aps, links), rng = network(data, seed), np.random.default_rng([seed, 1])
    kept = {[ap["id"] for ap in aps if ap["gateway"]][seed % 3]}
    while len(kept) < _NODES:
        edge = [link for link in links if len(kept.intersection(link)) == 1]
        kept.update(edge[rng.integers(len(edge))])
    aps = [ap for ap in aps if ap["id"] in kept]
    places = [{key: ap[key] for key in ("id", "lon", "lat")} for ap in aps]
    return {
        "aps": aps,
        "devices": [
            place | {"demand": 1, "weight": int(rng.integers(1, 2 + 20 * (seed % 2)))} for place in places
        ],
        "radio": {"links": [[ap["id"]] * 2 for ap in aps]},
        "backhaul": {"links": [link for link in links if kept.issuperset(link)]},
        "depots": [places[rng.integers(_NODES)]],
        "fleet": [_UAV | {"count": (1, 2, 3, 4, 6, 4)[seed // 2 % 6]}],
    }


def beside_annealer(world: twin.World, seed: int) -> list[object]:
    clock = Deadline()
    (outcome,) = twin.compare(world, ["fastest"])
    ours_s, mean_s, mesh = clock.elapsed_s, outcome.metrics.mean_offline_s, mesh_of(world)
    assert mean_s and outcome.bound_s and outcome.metrics.restored_share == 1 and isinstance(mesh, Mesh)
    xy_m = np.vstack([world.aps.xy_m, world.depots.xy_m])
    leg_s = np.linalg.norm(xy_m[:, None] - world.aps.xy_m, axis=2) / _UAV["speed_m_s"] + world.aps.service_s
    graph = mesh.gateway, mesh.graph.indptr, mesh.graph.indices
    problem = leg_s, np.flatnonzero(world.aps.disconnected), *graph, world.devices.weight, len(world.uavs)
    plain_mean_s(*problem, 1, seed)
    clock = Deadline()
    plain_s = plain_mean_s(*problem, _MOVES, seed)
    means = f"{mean_s:.1f} s", f"{plain_s:.1f} s", f"{mean_s / plain_s:.4f}"
    return [
        seed,
        len(world.uavs),
        *means,
        f"{ours_s:.1f}",
        f"{clock.elapsed_s:.1f}",
        f"{1 - outcome.bound_s / mean_s:.0%}",
    ]


def whole_scenario(data: Path) -> Keys:
    """With the census tracts, the airports and five firehouses of New York."""
    city, (aps, links) = scenarios(data / "places/nyc")["All of New York"], network(data, 0)
    lon_lat = np.median([[ap["lon"], ap["lat"]] for ap in aps], axis=0)
    depots = sorted(city["depots"], key=lambda each: np.hypot(*(lon_lat - (each["lon"], each["lat"]))))[:5]
    fleet = [group for group in city["fleet"] if group["depot"] in [depot["id"] for depot in depots]]
    return city | {"aps": aps, "backhaul": {"links": links}, "depots": depots, "fleet": fleet}


def whole(data: Path) -> list[list[object]]:
    def row(name: str, outcome: twin.Outcome, clock: Deadline | None) -> list[object]:
        metrics, seconds = outcome.metrics, f"{clock.elapsed_s:.0f} s" if clock else "-"
        assert outcome.people
        return [
            name,
            f"{outcome.people.restored:,.0f} people",
            f"{metrics.mean_offline_s:.0f} s",
            metrics.aps_reactivated,
            seconds,
        ]

    world, rows = twin.load(whole_scenario(data)), []
    for planner in ("fastest", "paper"):
        clock = Deadline()
        rows.append(row(f"`{planner}`", twin.compare(world, [planner])[0], clock))
    clock = Deadline()
    (blind,) = twin.compare(replace(world, backhaul=None), ["fastest"])
    rows.append(row("`fastest` with the links ignored, as it would report", blind, clock))
    roaming = replace(blind.plan, assignment={})
    return [*rows, row("The same plan, flown with the links", twin.simulate(world, roaming), None)]


if __name__ == "__main__":
    sys.exit(run_command(main))
