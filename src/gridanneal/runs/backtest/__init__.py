"""A rolling-horizon backtest: each strategy plans past days in turn, and is replayed against the actuals."""

from gridanneal.runs.backtest.job import Job, define_job
from gridanneal.runs.backtest.publish import Backtest, publish_backtest
from gridanneal.runs.backtest.rollout import Rollout, roll_forward
from gridanneal.runs.backtest.sweep import run_strategies
from gridanneal.runs.backtest.text import backtest_text
