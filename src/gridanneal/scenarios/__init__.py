"""Turns a day's forecasts, in any of the four forms, into discrete distributions."""

from gridanneal.scenarios.build import Scenarios, build_scenarios
from gridanneal.scenarios.scores import score_day
from gridanneal.scenarios.table import outcome_table, scenario_table

__all__ = ["Scenarios", "build_scenarios", "outcome_table", "scenario_table", "score_day"]
