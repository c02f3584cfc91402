"""Why not everyone can be served."""

from math import fsum

import numpy as np

from planning.selection.problem import LinkGraph, SelectionProblem


def plain_reason(problem: SelectionProblem, network: LinkGraph, components: list[np.ndarray]) -> str:
    """Why not everyone can be served, where that shows without a solver."""
    for customer in np.flatnonzero(np.diff(network.first_link) == 0):
        in_reach = np.asarray(problem.links.facility, dtype=int)[np.equal(problem.links.customer, customer)]
        if not len(in_reach):
            return f"customer {customer} has no link to any facility"
        return (
            f"customer {customer} has a demand of {network.demand[customer]:.12g}, above the largest "
            f"capacity in its reach, {network.capacity[in_reach].max():.12g}"
        )
    for links in components:
        part = network.part(links)
        if fsum(part.demand) > fsum(part.most_load):
            return (
                f"{len(part.demand)} customers, from customer {network.customer[links[0]]} on, have a total "
                f"demand of {fsum(part.demand):.12g}, above the total capacity that they can use, "
                f"{fsum(part.capacity):.12g}"
            )
    if network.p is None:
        return ""
    needed = sum(_fewest_openings(network.part(links)) for links in components)
    if needed > network.p:
        return (
            f"the customers' demands and links need {needed} or more facilities opened, but p is {network.p}"
        )
    return ""


def proved_reason(network: LinkGraph) -> str:
    """For where it took a solver to show it."""
    if network.is_capped:
        return f"no choice of facilities within p = {network.p} can serve every customer unsplit"
    return "there is enough capacity in total, but the demands cannot be packed into it unsplit"


def _fewest_openings(part: LinkGraph) -> int:
    """A lower bound on the facilities that count towards p, from the largest capacities."""
    short = fsum(part.demand) - fsum(part.most_load[~part.counted])
    held = np.cumsum(np.append(0.0, np.sort(part.most_load[part.counted])[::-1]))
    depends_on_one = not part.served(~part.counted[part.facility]).all()
    return max(int(np.searchsorted(held[:-1], short)), int(depends_on_one))
