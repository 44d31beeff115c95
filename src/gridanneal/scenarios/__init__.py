"""Stage 2: turns a day's forecasts into discrete distributions, of each series and of the net load.

A forecast is a point value, values with probabilities, quantiles or ensemble members. Start at `build.py`.
"""

from gridanneal.scenarios.build import build_scenarios
from gridanneal.scenarios.scores import score_day
from gridanneal.scenarios.table import outcome_table, scenario_table
