"""Scenario and plan files. Raw input is checked here and nowhere else."""

from twin.inputs.load import Scenario, load_scenario, scenario_from
from twin.inputs.plan_file import check_plan, load_plan

__all__ = ["Scenario", "check_plan", "load_plan", "load_scenario", "scenario_from"]
