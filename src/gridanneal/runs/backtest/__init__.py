"""Strategies rolled forward over past days, and settled on what really happened."""

from gridanneal.runs.backtest.job import Job, define_job
from gridanneal.runs.backtest.publish import Backtest, conclude_backtest
from gridanneal.runs.backtest.rollout import Rollout, roll_forward
from gridanneal.runs.backtest.sweep import run_strategies
from gridanneal.runs.backtest.text import backtest_text

__all__ = [
    "Backtest",
    "Job",
    "Rollout",
    "backtest_text",
    "conclude_backtest",
    "define_job",
    "roll_forward",
    "run_strategies",
]
