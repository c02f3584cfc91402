"""World -> planning problem -> Plan, with one small function for each planner."""

from functools import partial

from twin.planners.contract import Planner
from twin.planners.paper import paper
from twin.planners.shortest import shortest
from twin.planners.timely import fastest, finish

PLANNERS: dict[str, Planner] = {
    "paper": partial(paper, method="vns"),
    "paper-milp": partial(paper, method="exact"),
    "shortest": shortest,
    "fastest": fastest,
    "finish": finish,
}
