"""`fastest` against the paper's method, on its 20 sizes with both depots. It times nothing."""

import logging
import sys
from dataclasses import replace
from statistics import mean

from benchmarks.cases import paper_world
from benchmarks.tables import print_table
from planning.instances.generator import DEPOTS, PAPER_SIZES
from planning.restoration import restore
from planning.support.command import at_least, new_parser, run_command
from twin.model.plan import Plan
from twin.model.state import MissionState
from twin.model.world import World
from twin.planners.interface import SearchBudget
from twin.planners.problem_builder import ProblemBuilder
from twin.study.compare import compare
from twin.study.outcome import Outcome

logger = logging.getLogger("twin.benchmark")


def main() -> int:
    parser = new_parser("benchmarks.restoration", __doc__, "--sizes 10")
    parser.add_argument("--sizes", type=at_least(1), default=20, help="only the first so many")
    parser.add_argument("--seed", type=at_least(0), default=1000, help="size n gets this seed plus n")
    args = parser.parse_args()
    cases = [
        (number, measured(size, depot, args.seed + number))
        for number, size in enumerate(PAPER_SIZES[: args.sizes], 1)
        for depot in DEPOTS
    ]
    rows = []
    for first, last in ((1, 10), (11, 15), (16, 20), (1, 20)):
        for roaming in (True, False):
            if group := [case[roaming] for number, case in cases if first <= number <= last]:
                rows.append([f"{first}-{last}", "yes" if roaming else "no", *summary(group)])
    header = [
        "Sizes",
        "Roaming",
        "`fastest` / `paper`",
        "Bound / `paper`",
        "Gain from order",
        "Gain from APs",
        "Gap to bound",
    ]
    print_table([*header, "`paper` flyable", "`fastest` beaten", "`finish` beaten"], rows)
    return 0


def measured(size: tuple[int, int, int, float], depot: str, seed: int) -> dict[bool, dict[str, Outcome]]:
    """Every plan's outcome by name, with roaming and without."""
    outcomes, plans = {}, []
    for roaming in (True, False):
        world = paper_world(size, depot, seed, roaming=roaming)
        planners = ["paper", "shortest"] + ["fastest", "finish"] * roaming
        flown = compare(world, [*planners, *plans], SearchBudget())
        if roaming:  # these plans do not depend on it
            flown += compare(world, [reordered(world, flown[0].plan)], SearchBudget())
            plans = [outcome.plan for outcome in flown[2:]]
        outcomes[roaming] = {outcome.name: outcome for outcome in flown}
        logger.info("%s", {outcome.name: round(offline_s(outcome), 1) for outcome in flown})
    outcomes[False]["fastest"] = replace(
        outcomes[False]["fastest"], bound_s=outcomes[True]["fastest"].bound_s
    )
    return outcomes


def reordered(world: World, plan: Plan) -> Plan:
    """The plan's own APs and assignment, in the order that our search finds best."""
    builder = ProblemBuilder(world, MissionState.at_start(world))
    demand = builder.problem.demand
    kept = builder.solution_of(plan).host[demand.link_device] == demand.link_ap
    links = {name: getattr(demand, name)[kept] for name in ("link_device", "link_ap", "link_m")}
    result = restore(builder.problem._replace(demand=demand._replace(**links)), seed=world.seed)
    return replace(builder.plan_of(result.solution), name="reordered")


def offline_s(outcome: Outcome) -> float:
    assert outcome.metrics.mean_offline_s is not None
    return outcome.metrics.mean_offline_s


def summary(cases: list[dict[str, Outcome]]) -> list[str]:
    def ratio(name: str) -> float:
        return mean(offline_s(case[name]) / offline_s(case["paper"]) for case in cases)

    def ends(outcome: Outcome) -> tuple[float, float]:
        return outcome.metrics.rank[0], round(outcome.metrics.last_s or 0, 6)

    rivals = [[outcome for name, outcome in case.items() if name != "reordered"] for case in cases]
    pairs = list(zip(cases, rivals, strict=True))
    counts = [
        sum(case["paper"].flyable for case in cases),
        sum(any(other.metrics.rank < case["fastest"].metrics.rank for other in rest) for case, rest in pairs),
        sum(any(ends(other) < ends(case["finish"]) for other in rest) for case, rest in pairs),
    ]
    gap = mean(1 - (case["fastest"].bound_s or 0) / offline_s(case["fastest"]) for case in cases)
    shares = [1 - ratio("reordered"), ratio("reordered") - ratio("fastest"), gap]
    return [
        f"{ratio('fastest'):.3f}",
        f"{mean((case['fastest'].bound_s or 0) / offline_s(case['paper']) for case in cases):.3f}",
        *(f"{x:.1%}" for x in shares),
        *(f"{n} of {len(cases)}" for n in counts),
    ]


if __name__ == "__main__":
    sys.exit(run_command(main))
