"""Phase II: routes from one depot that visit every client once and keep to a capacity."""

from planning.routing.packing import fewest_routes
from planning.routing.problem import RoutingResult
from planning.routing.solve import route

__all__ = ["RoutingResult", "fewest_routes", "route"]
