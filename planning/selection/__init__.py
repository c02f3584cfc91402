"""Phase I: which facilities (APs) to open, and which customers (devices) each one serves."""

from planning.selection.problem import Links, SelectionProblem, SelectionResult
from planning.selection.relays import cheapest_relays
from planning.selection.solving import most_weight
from planning.selection.variants.dispatch import select

__all__ = ["Links", "SelectionProblem", "SelectionResult", "cheapest_relays", "most_weight", "select"]
