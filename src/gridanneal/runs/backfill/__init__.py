"""Plans a range of days in order, and skips those whose stored result is up to date."""

from gridanneal.runs.backfill.job import QUICK_READS, define_backfill
from gridanneal.runs.backfill.outcome import Backfill, backfill_text
from gridanneal.runs.backfill.run import run_backfill
