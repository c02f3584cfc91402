"""Compiled code from Python, without the compiler, and on a version of numba that was never tested."""

import importlib
import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from planning.support import jit
from tests.conftest import ROOT
from twin.planners import PLANNERS

UNTESTED = "import numba; numba.__version__ = '9.0.0'\n"
SOLVE = """
import numpy as np, planning
from planning.support import jit
xy = np.random.default_rng(0).integers(100, size=(9, 2))
distance = np.hypot(*(xy[:, None] - xy).T).round()
print(jit.USES_INTERNALS)
for method in ("search", "vns"):
    print(planning.route(distance, [0] + [1] * 8, 3, method=method, iterations=30).routes)
costs = np.random.default_rng(0).integers(1, 50, (6, 25))
problem = planning.SelectionProblem.from_costs(costs, costs[0] % 9 + 1, [30] * 6, [20] * 6)
print(planning.select(problem, solver="highs")._replace(seconds=0))
"""
RESTORE = "print(planning.restore(planning.latency_problem(distance, uavs=2), iterations=200).solution.tours)"
BY_REFERENCE = """
first_cost = jit.inner(lambda links: links.cost[0])
print(jit.kernel(lambda links: first_cost(jit.by_reference(links)))(planning.Links(xy, xy, np.array([5]))))
"""


def python(*words, cwd=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    done = subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_python_can_call_an_inner_function_and_is_told_of_a_bad_index():
    @jit.inline
    def ratio(values, index):
        return values[0] / values[index]

    @jit.inner
    def doubled(values, index):
        return 2 * ratio(values, index)

    @jit.inline_step
    def step(values):
        return doubled(values, 1)

    values = np.array([3.0, 2.0, 0.0])
    assert (ratio(values, 1), doubled(values, index=1), step(values)) == (1.5, 3, 3)
    assert doubled(values, 2) == math.inf
    with pytest.raises(IndexError):
        doubled(values, 10**9)


def test_no_module_shows_python_a_function_that_lacks_machine_code():
    sources = [path for package in ("planning", "twin") for path in (ROOT / package).rglob("*.py")]
    names = [
        path.relative_to(ROOT).with_suffix("").parts for path in sources if "jit" in path.read_text("utf-8")
    ]
    found = [each for name in names for each in vars(importlib.import_module(".".join(name))).values()]
    options = [each.targetoptions for each in found if hasattr(each, "targetoptions")]
    assert options
    assert not any(each.get("no_cpython_wrapper") for each in options)


def test_fields_of_a_record_read_as_attributes():
    rows = np.zeros(2, jit.record(size=int, device=float))
    rows[1].size += 7
    assert (rows[1].size, rows[1].device, rows["size"].tolist()) == (7, 0.0, [0, 7])


@pytest.mark.slow
def test_an_edit_to_a_callee_in_another_file_is_compiled_and_the_old_copy_removed(tmp_path):
    folder = tmp_path / "twin/kernels"
    folder.mkdir(parents=True)
    (tmp_path / "twin/__init__.py").touch()
    (folder / "outer.py").write_text(
        "from planning.support.jit import kernel\nfrom twin.kernels.callee import value\n"
        "@kernel\ndef get(): return value()"
    )
    program = (
        "from twin.kernels.outer import get\n"
        "from planning.support.jit import is_missing_from_cache as missing\n"
        "print(missing(get), get(), missing(get))"
    )
    for value, printed in ((1, "True 1 False"), (1, "False 1 False"), (22, "True 22 False")):
        source = f"from planning.support.jit import inner\n@inner\ndef value(): return {value}"
        (folder / "callee.py").write_text(source)
        assert python("-c", program, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).strip() == printed
    assert len(list(tmp_path.rglob("*.nbi"))) == 1


@pytest.mark.slow
def test_the_solutions_are_the_same_as_plain_python():
    plain, compiled = (python("-c", SOLVE + RESTORE, NUMBA_DISABLE_JIT=off).splitlines() for off in "10")
    assert plain == ["False", *compiled[1:]]


@pytest.mark.slow
def test_the_solutions_are_the_same_on_an_untested_numba(tmp_path):
    """The restoration search would take minutes to compile, so a small kernel stands in for it."""
    untested = python("-c", UNTESTED + SOLVE + BY_REFERENCE, NUMBA_CACHE_DIR=str(tmp_path))
    assert untested.splitlines() == ["False", *python("-c", SOLVE).splitlines()[1:], "5"]


@pytest.mark.slow
def test_every_planner_gives_the_same_figures_as_plain_python(tmp_path):
    words = ["-W", "error::RuntimeWarning", "-m", "twin.run", "scenarios/small.yaml", "--iterations", "50"]
    words += ["--no-plots", "--json", "--out", tmp_path, *(f"--planner={name}" for name in PLANNERS)]
    plain, compiled = (json.loads(python(*words, NUMBA_DISABLE_JIT=off))["plans"] for off in "10")
    assert len(plain) == len(PLANNERS)
    for one, other in zip(plain, compiled, strict=True):
        assert one["metrics"] == pytest.approx(other["metrics"])
