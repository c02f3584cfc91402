"""`paper-milp` always ends, and its notes say what was proved."""

from importlib import import_module

from planning.routing import exact
from tests.twin.planners.test_paper_planner import row_of_aps
from tests.twin.worlds import world_of
from twin.planners.interface import SearchBudget
from twin.study.compare import propose


def note(budget):
    proposal = propose(world_of(row_of_aps(6, {"count": 2})), "paper-milp", budget)
    assert len(proposal.plan.sorties) == 2
    return proposal.notes[-1]


def test_a_small_selection_is_proved():
    assert "Wh, proved optimal by HiGHS" in note(SearchBudget("highs"))


def test_the_effort_is_fixed_only_without_a_time_limit(monkeypatch):
    monkeypatch.setattr(exact, "_FIXED_WORK", 0)
    assert "not proved optimal" in note(SearchBudget("highs"))
    assert "Wh, proved optimal" in note(SearchBudget("highs", time_limit_s=500))


def test_past_the_size_limit_the_vns_routes(monkeypatch):
    monkeypatch.setattr(import_module("twin.planners.paper"), "MOST_CLIENTS", 5)
    assert "by the VNS, not proved optimal" in note(SearchBudget("highs"))
