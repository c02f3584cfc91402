import re
import subprocess
import sys

import planning
from tests.conftest import ROOT

MANUAL = (ROOT / "docs/python.md").read_text("utf-8").split("## The solvers on arrays")[1]
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


def test_each_phase_takes_five_lines():
    assert [len([line for line in example.splitlines() if line]) for example in EXAMPLES[:2]] == [5, 5]


def test_public_names():
    assert [getattr(planning, name).__name__ for name in planning.__all__] == planning.__all__
    assert set(planning.__all__) <= set(dir(planning))
    assert not hasattr(planning, "solve")


def test_importing_loads_no_solver():
    code = "import sys, planning; print({'numpy', 'numba', 'scipy', 'highspy'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"
