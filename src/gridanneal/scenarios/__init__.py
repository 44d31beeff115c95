"""Turns a day's forecasts, in any of the four forms, into discrete distributions."""

from gridanneal.scenarios.build import Scenarios, build_scenarios
from gridanneal.scenarios.table import scenario_table

__all__ = ["Scenarios", "build_scenarios", "scenario_table"]
