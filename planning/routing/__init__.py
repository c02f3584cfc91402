"""Phase II: routes from one depot that visit every client once and keep to a capacity."""

from numpy.typing import ArrayLike

from planning.routing.exact import check_exact_size, solve_exact, start_iterations
from planning.routing.milp import check_milp_size, solve_milp
from planning.routing.packing import fewest_routes, pack
from planning.routing.problem import Problem, RoutingResult, SearchTask, checked_problem
from planning.routing.savings import routes_from_bins, savings_routes
from planning.routing.sisr.annealing import anneal
from planning.routing.vns import default_iterations, search
from planning.support.checks import check_amount, check_counts
from planning.support.command import SOLVERS
from planning.support.deadline import Deadline
from planning.support.errors import check_choice

__all__ = ["RoutingResult", "fewest_routes", "route"]

METHODS = ("search", "vns", "savings", "milp", "exact")

# Of a MILP's time limit, at most this share goes to the VNS that gives it a start.
_START_SHARE = 0.25
# Up to 1,000 nodes this is every pair; beyond, each client is paired with its nearest ones.
_MOST_PAIRS = 1_000_000


def route(
    distance: ArrayLike,
    demand: ArrayLike,
    capacity: float,
    *,
    vehicles: int | None = None,
    method: str = "search",
    solver: str = "auto",
    gap: float = 1e-4,
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    fixed_effort: bool = False,
) -> RoutingResult:
    """Short routes from node 0 that visit every other node once, each with a load within the capacity.

    `distance[i, j]` is from i to j, and `demand[0]` is 0. `vehicles` asks for exactly that many
    routes, none empty. A search stops at `iterations` or at `time_limit_s`, whichever comes first,
    and with neither at a count that depends on the size. Ctrl-C returns the best so far.
    `fixed_effort` stops `exact` after a set amount of work, proved or not, with the same result each time.
    """
    check_choice("method", method, METHODS)
    check_choice("solver", solver, SOLVERS)
    check_amount("gap", gap)
    check_amount("time_limit_s", time_limit_s or 0.0)
    check_counts(iterations=iterations, seed=seed)
    with Deadline(time_limit_s) as deadline:
        problem = checked_problem(distance, demand, capacity, vehicles, compact=method == "search")
        if reason := _why_impossible(problem):
            result = RoutingResult([], None, "infeasible", reason=reason)
        elif problem.clients <= 1 or problem.clients == vehicles:
            routes = [[client] for client in range(1, problem.clients + 1)]  # the only solution
            result = RoutingResult(routes, problem.cost(routes), "optimal", problem.cost(routes))
        elif method in ("milp", "exact"):
            (check_milp_size if method == "milp" else check_exact_size)(problem)
            usual = start_iterations if method == "exact" else default_iterations
            count = usual(problem) if iterations is None else iterations
            start = _heuristic(problem, "vns", deadline.part(_START_SHARE), count, seed)
            if start.status == "infeasible":
                result = start
            elif method == "milp":
                result = solve_milp(problem, start.routes, solver, gap, deadline)
            else:
                result = solve_exact(problem, start.routes, solver, gap, deadline, fixed_effort)
        else:
            result = _heuristic(problem, method, deadline, iterations, seed)
        return result._replace(seconds=deadline.elapsed_s)


def _why_impossible(problem: Problem) -> str:
    demand, capacity, vehicles = problem.demand, problem.capacity, problem.vehicles
    if demand.max() > problem.load_limit:
        return (
            f"Client {demand.argmax()} has a demand of {demand.max():.12g}, "
            f"above the capacity of {capacity:.12g}. Raise the capacity."
        )
    if vehicles is None:
        return ""
    if vehicles > problem.clients:
        return f"There are more vehicles ({vehicles}) than clients ({problem.clients}). Use fewer vehicles."
    if vehicles == 0:
        return "There are clients but no vehicles. Use more vehicles." if problem.clients else ""
    if demand.sum() > vehicles * problem.load_limit:
        return (
            f"The total demand of {demand.sum():.12g} is above what the fleet holds, "
            f"{vehicles} x {capacity:.12g}. Use more vehicles."
        )
    return ""


def _heuristic(
    problem: Problem, method: str, deadline: Deadline, iterations: int | None, seed: int
) -> RoutingResult:
    nearest = problem.nearest_clients(_MOST_PAIRS // len(problem.demand))
    routes = start = savings_routes(problem, nearest)
    fleet = f"{problem.vehicles} routes of capacity {problem.capacity:.12g}"
    if overloaded := problem.overloaded(start):
        bin_of, impossible = pack(problem.demand, problem.capacity, len(start))
        if impossible:
            reason = f"The demands cannot be divided among {fleet}. Use more vehicles."
            return RoutingResult([], None, "infeasible", reason=reason)
        routes = [] if bin_of is None else routes_from_bins(problem, bin_of)
    if (method != "savings" or overloaded) and not deadline.expired:
        task = SearchTask(problem, nearest, start, routes, deadline, iterations, seed)
        routes = anneal(task) if method == "search" else search(task, only_repair=method == "savings")
    if not routes:
        reason = f"No way was found to divide the demands among {fleet}. Use more vehicles, or more time."
        return RoutingResult([], None, "unknown", reason=reason)
    return RoutingResult(sorted(routes), problem.cost(routes), "feasible")
