"""Scenario, plan and state files. Raw input is checked here and nowhere else."""

from twin.inputs.load import ScenarioAsRead, load_scenario, scenario_from
from twin.inputs.plan_file import check_plan, load_plan
from twin.inputs.state import load_state

__all__ = ["ScenarioAsRead", "check_plan", "load_plan", "load_scenario", "load_state", "scenario_from"]
