"""A minimisation model in sparse form, and what passes to and from a back end."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

Term = tuple[ArrayLike, ArrayLike, ArrayLike]  # row within its block, variable, coefficient


class Solution(NamedTuple):
    status: str  # optimal (to the gap), feasible, infeasible, or unknown (also where unbounded)
    values: np.ndarray | None  # integer variables are rounded; None without a solution
    objective: float  # inf without a solution
    bound: float  # -inf where nothing is proved, inf where infeasible
    solver: str


class Options(NamedTuple):
    gap: float
    node_limit: int | None
    start: np.ndarray | None
    frugal: bool


class Model:
    """Minimise cost @ x. Variables and rows come in blocks, and more may follow a solve.

    model = Model()
    x = model.add_variables(-value)                  # binary, in the shape of `value`
    model.add_rows(1, (0, x, size), upper=capacity)  # sum of size * x <= capacity
    """

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.empty(0), np.empty(0), np.empty(0)
        self.integer = np.empty(0, dtype=bool)
        self.row_lower, self.row_upper = np.empty(0), np.empty(0)
        self._entries = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))]

    @property
    def variable_count(self) -> int:
        return len(self.cost)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def is_bounded(self) -> bool:
        """Whether the variables' own bounds keep the objective from falling for ever."""
        falls = ((self.cost > 0) & (self.lower == -inf)) | ((self.cost < 0) & (self.upper == inf))
        return not falls.any()

    def add_variables(
        self, cost: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, integer: ArrayLike = True
    ) -> np.ndarray:
        """Adds a variable for each cost, binary by default. Returns their indices, in the shape of `cost`."""
        shape, first = np.shape(cost), self.variable_count
        self.cost = _extended(self.cost, cost, shape)
        self.lower = _extended(self.lower, lower, shape)
        self.upper = _extended(self.upper, upper, shape)
        self.integer = _extended(self.integer, integer, shape)
        return np.arange(first, self.variable_count).reshape(shape)

    def add_rows(self, count: int, *terms: Term, lower: ArrayLike = -inf, upper: ArrayLike = inf) -> None:
        """Adds `count` rows: lower <= sum of the terms <= upper.

        A term is (row, variable, coefficient), broadcast together, with rows numbered from 0 in each call.
        Entries for the same row and variable add up.
        """
        for term in terms:
            row, variable, coefficient = (part.ravel() for part in np.broadcast_arrays(*term))
            if np.any((row < 0) | (row >= count) | (variable < 0) | (variable >= self.variable_count)):
                raise IndexError("a term names a row or a variable that does not exist")
            self._entries.append((row.astype(int) + self.row_count, variable.astype(int), coefficient))
        self.row_lower = _extended(self.row_lower, lower, (count,))
        self.row_upper = _extended(self.row_upper, upper, (count,))

    def matrix(self) -> csr_array:
        row, variable, coefficient = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        matrix = csr_array((coefficient, (row, variable)), shape=(self.row_count, self.variable_count))
        matrix.eliminate_zeros()
        return matrix


def without_values(status: str, solver: str, bound: float = -inf) -> Solution:
    return Solution(status, None, inf, inf if status == "infeasible" else bound, solver)


def with_values(model: Model, values: ArrayLike, proved: bool, bound: float, solver: str) -> Solution:
    """Rounds the integers, which solvers leave up to 1e-6 off, and counts the cost again."""
    rounded = np.where(model.integer, np.rint(values), values)
    objective = float(model.cost @ rounded)
    if proved and not model.integer.any():
        bound = objective
    return Solution("optimal" if proved else "feasible", rounded, objective, min(bound, objective), solver)


def _extended(array: np.ndarray, more: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    return np.concatenate([array, np.broadcast_to(more, shape).astype(array.dtype).ravel()])
