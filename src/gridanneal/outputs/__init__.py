"""Stage 8: results on disk, as a report, and as spreadsheets."""
