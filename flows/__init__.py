"""The Prefect flows. They only order the tasks; the library does the work."""

import gridanneal.tasks  # turns telemetry off, so it comes before anything that imports Prefect
from gridanneal.flows.backfill import backfill
from gridanneal.flows.backtest import backtest
from gridanneal.flows.daily import plan_day
from gridanneal.flows.study import benchmark

__all__ = ["backfill", "backtest", "benchmark", "plan_day"]
