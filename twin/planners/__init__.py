"""The planners. Each turns a world and a state into a problem for `planning`, and its answer into a plan."""

from functools import partial

from twin.planners.fastest import fastest, finish
from twin.planners.interface import Planner
from twin.planners.paper import paper
from twin.planners.shortest import shortest

PLANNERS: dict[str, Planner] = {
    "paper": partial(paper, method="vns"),
    "paper-milp": partial(paper, method="exact"),
    "shortest": shortest,
    "fastest": fastest,
    "finish": finish,
}
