"""With `selection.model: cflp`, a device's demand may be split. The search takes each part as a device."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from planning.restoration import Demand, RestorationResult, RestorationSolution
from planning.support.text import counted
from twin.model.plan import Assignment, Plan, assigned_parts
from twin.planners.interface import Proposal, Scored, SearchBudget
from twin.planners.problem_builder import ProblemBuilder
from twin.planners.shortest import shortest

_ROUTING_ITERATIONS = 1_000  # for a start


class SplitProblem:
    """The builder's problem for the devices that a plan assigns, cut into the parts that it gives them.

    A part has its share of the device's demand and weight, and may move to any AP in the device's range.
    """

    def __init__(self, builder: ProblemBuilder, plan: Plan) -> None:
        self.builder, whole = builder, builder.problem.demand
        device, ap, share = assigned_parts(builder.world, plan.assignment)
        kept = np.isin(device, builder.devices) & ~np.isin(device, device[~np.isin(ap, builder.aps)])
        self.device, self.share = np.searchsorted(builder.devices, device[kept]), share[kept]
        numbers = np.arange(1, len(whole.link_ap) + 1)
        shape = len(builder.devices), len(builder.aps)
        links = csr_array((numbers, (whole.link_device, whole.link_ap)), shape)[self.device].tocoo()
        demand = Demand(
            self.share * whole.demand[self.device],
            self.share * whole.weight[self.device],
            whole.capacity,
            whole.on_s,
            links.row,
            links.col,
            whole.link_m[links.data - 1],
        )
        self.problem = builder.problem._replace(demand=demand)
        self.start = RestorationSolution(
            builder.fleet_builder.tours_of(plan), np.searchsorted(builder.aps, ap[kept])
        )

    @classmethod
    def of(cls, builder: ProblemBuilder, current: Plan | None, budget: SearchBudget) -> "SplitProblem | None":
        """With the parts of phase I; None where that splits nobody."""
        if builder.world.selection_model != "cflp" or not len(builder.aps):
            return None
        budget = replace(budget, iterations=_ROUTING_ITERATIONS)
        # Given any plan, `shortest` chooses among all APs in reach, by way of other depots too.
        split = cls(builder, shortest(builder.world, builder.state, current or Plan("", ()), budget).plan)
        return split if (split.share < 1).any() else None

    def scored(self, result: RestorationResult) -> Scored:
        """The result's plan, and its figures for whole devices: one is online once all its parts are."""
        builder, (tours, host) = self.builder, result.solution
        online_s = np.full(len(builder.devices), -np.inf)
        np.maximum.at(online_s, self.device, np.append(result.on_s, np.inf)[host])
        served, parts = np.isfinite(online_s), dict[str, dict[str, float]]()
        for part in np.flatnonzero(served[self.device]):
            own = parts.setdefault(builder.world.devices.ids[builder.devices[self.device[part]]], {})
            ap = builder.world.aps.ids[builder.aps[host[part]]]
            own[ap] = own.get(ap, 0.0) + self.share.item(part)
        assignment: Assignment = {name: own if len(own) > 1 else min(own) for name, own in parts.items()}
        count = sum(len(own) > 1 for own in parts.values())
        note = f"It splits {counted(count, 'device')} between APs, as selection.model allows."
        weight = builder.problem.demand.weight[served]
        mean_s = float(weight @ online_s[served] / (weight.sum() or 1.0))
        proposal = Proposal(builder.plan_with(tours, assignment), (note,) if count else ())
        return Scored(proposal, weight.sum(), mean_s, online_s[served].max(initial=0.0))
