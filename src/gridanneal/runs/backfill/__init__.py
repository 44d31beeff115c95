"""Planning a range of days, and only those that need it."""

from gridanneal.runs.backfill.job import QUICK_READS, Job, define_backfill
from gridanneal.runs.backfill.outcome import Backfill, backfill_text
from gridanneal.runs.backfill.run import Submit, run_backfill

__all__ = ["QUICK_READS", "Backfill", "Job", "Submit", "backfill_text", "define_backfill", "run_backfill"]
