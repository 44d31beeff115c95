"""Planning many days: backfills and backtests."""
