"""Files saved in an earlier format open whole, and give what they gave then."""

import json

import pytest

from tests.conftest import ROOT
from twin.run import main

WORDING = ("notes", "problems")


def assert_holds(now, then, place="result"):
    """Keys may be added, but none is lost or changed."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}.{key}"
            if key not in WORDING:
                assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}.{index}")
    else:
        assert now == pytest.approx(then), place


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/fixtures").glob("version-*")), ids=lambda path: path.name
)
def test_a_saved_scenario_and_plan_give_the_saved_result(folder, tmp_path):
    saved = json.loads((folder / "result.json").read_text())
    (tmp_path / "embedded.json").write_text(json.dumps(saved["plans"][0]["plan"]))
    for plan in (folder / "plan.json", tmp_path / "embedded.json"):
        flags = ["--plan", str(plan), "--runs", "5", "--no-plots", "--out", str(tmp_path)]
        assert main([str(folder / "scenario.yaml"), *flags]) == 0
        assert_holds(json.loads((tmp_path / "result.json").read_text()), saved)
