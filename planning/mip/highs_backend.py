"""HiGHS, on a thread of its own: it can go seconds without looking at its clock or its callbacks."""

import threading
from math import inf
from typing import Any

import highspy
import numpy as np

from planning.mip.model import Model, Options, Solution, with_values, without_values
from planning.support.deadline import Deadline

_POLL_S = 0.05
_GRACE_S = 0.4
_MOST_NODES = 2**31 - 1
_FRUGAL = {
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


class _Watcher:
    """Keeps what HiGHS has reported so far, and tells it when to stop."""

    def __init__(self, highs: Any) -> None:
        self.stop = False
        self.values: np.ndarray | None = None
        self.bound = -inf
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        highs.cbMipInterrupt.subscribe(self._on_mip_step)
        highs.cbSimplexInterrupt.subscribe(self._on_step)
        highs.cbIpmInterrupt.subscribe(self._on_step)

    def _on_solution(self, event: Any) -> None:
        self.values = np.array(event.data_out.mip_solution)

    def _on_mip_step(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        self._on_step(event)

    def _on_step(self, event: Any) -> None:
        if self.stop:
            event.interrupt()


def solve_with_highs(model: Model, options: Options, deadline: Deadline) -> Solution:
    highs = _load(model, options, deadline)
    watcher = _Watcher(highs)
    worker = threading.Thread(target=_run, args=(highs,))
    worker.start()
    try:
        while worker.is_alive() and not deadline.expired:
            worker.join(_POLL_S)
    finally:
        watcher.stop = True
        if worker.is_alive():
            highs.setOptionValue("time_limit", 0.0)  # presolve heeds the clock, but calls no callback
    worker.join(_GRACE_S)
    if not worker.is_alive():
        return _read(model, highs)
    # The thread ends by itself at its next look; the caller need not wait for that.
    if watcher.values is None:
        return without_values("unknown", "highs", watcher.bound)
    return with_values(model, watcher.values, False, watcher.bound, "highs")


def _run(highs: Any) -> None:
    highs.run()
    highs.resetThreadScheduler(False)  # as highspy's own thread does, or its end can deadlock on Windows


def _load(model: Model, options: Options, deadline: Deadline) -> Any:
    highs = highspy.Highs()
    settings: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": float(options.gap),
        "mip_abs_gap": 0.0,
        "mip_max_nodes": None if options.node_limit is None else min(int(options.node_limit), _MOST_NODES),
        "time_limit": deadline.remaining_s,
        **(_FRUGAL if options.frugal else {}),
    }
    for name, value in settings.items():
        if value is not None:
            _require(highs.setOptionValue(name, value), f"the option {name}")
    matrix = model.matrix()
    sizes = (model.variable_count, model.row_count, matrix.nnz)
    form = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
    vectors = (model.cost, model.lower, model.upper, model.row_lower, model.row_upper)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    _require(highs.passModel(*sizes, *form, *vectors, *entries, model.integer.astype(np.int32)), "the model")
    if options.start is not None and model.integer.any():
        start = highspy.HighsSolution()
        start.col_value = options.start.tolist()
        _require(highs.setSolution(start), "the start")
    return highs


def _require(status: Any, what: str) -> None:
    """Raises the error that HiGHS only returns."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")


def _read(model: Model, highs: Any) -> Solution:
    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status == statuses.kInfeasible or (status == statuses.kUnboundedOrInfeasible and model.is_bounded):
        return without_values("infeasible", "highs")
    if status in (statuses.kUnbounded, statuses.kUnboundedOrInfeasible):
        return without_values("unknown", "highs")
    bound = info.mip_dual_bound if model.integer.any() and info.mip_node_count >= 0 else -inf
    # A run that found nothing still returns a vector, of zeros.
    if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
        return without_values("unknown", "highs", bound)
    return with_values(model, highs.getSolution().col_value, status == statuses.kOptimal, bound, "highs")
