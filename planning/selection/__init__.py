"""Phase I: which facilities (APs) to open, and which customers (devices) each one serves."""

from math import inf

import numpy as np

from planning.selection.problem import Links, SelectionProblem, SelectionResult
from planning.selection.program import Request
from planning.selection.relays import cheapest_relays
from planning.selection.solving import most_weight, ucflp
from planning.selection.variants.center import p_center
from planning.selection.variants.cover import max_cover
from planning.selection.variants.split import cflp
from planning.support.checks import check_amount
from planning.support.deadline import Deadline
from planning.support.errors import InputError, check_choice

__all__ = ["Links", "SelectionProblem", "SelectionResult", "cheapest_relays", "most_weight", "select"]

MODELS = ("ucflp", "cflp", "max-cover", "p-center", "p-median")
METHODS = ("auto", "ilp")


def select(
    problem: SelectionProblem,
    *,
    model: str = "ucflp",
    p: int | None = None,
    radius: float | None = None,
    partial: bool = False,
    method: str = "auto",
    solver: str = "auto",
    gap: float = 1e-4,
    time_limit_s: float | None = None,
) -> SelectionResult:
    """Opens at most `p` facilities (by default `problem.p`), and assigns customers within their capacities.

    ucflp      the least cost of links and openings
    cflp       the same, where a customer may be split among facilities
    max-cover  the most demand served over links that cost at most `radius`
    p-center   the least cost of the costliest link
    p-median   the least cost of links

    With `partial`, the most weight is served first, and the model's objective comes second. That is never
    infeasible, and with no time limit it stops after a fixed effort, proved or not.
    """
    check_choice("model", model, MODELS)
    check_choice("method", method, METHODS)
    check_amount("gap", gap)
    if radius is not None and model != "max-cover":
        raise InputError(f"radius means nothing to {model}. Leave it out, or use the model max-cover.")
    radius = inf if radius is None else radius
    check_amount("radius", radius, may_be_inf=True)
    if p is not None:
        problem = problem._replace(p=p)
    if model not in ("ucflp", "cflp"):
        problem = problem._replace(opening_cost=np.zeros(np.shape(problem.capacity)))
    with Deadline(time_limit_s) as deadline:
        request = Request(partial, method == "ilp", solver, gap, deadline)
        if model in ("ucflp", "p-median"):
            return ucflp(problem, request)
        if model == "max-cover":
            return max_cover(problem, radius, request)
        return cflp(problem, request) if model == "cflp" else p_center(problem, request)
