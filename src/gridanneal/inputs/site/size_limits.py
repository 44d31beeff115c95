"""Limits on the size of the input. Each is above what a site needs, and is tested before the memory is spent."""

from pathlib import Path

from gridanneal.errors import Finding, InputError

MAX_FILE_BYTES = 2_000_000_000
"""As stored, and again once unpacked."""
MAX_WORKBOOK_BYTES = 500_000_000
"""Once unpacked."""
MAX_CASE_BYTES = 200_000_000
"""Of a benchmark case."""
MAX_JSON_BYTES = 200_000_000
MAX_PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 50_000_000
"""Beyond this, a gz, zip or xlsx file may only grow by MAX_PACKING_RATIO. Real tables stay below 50."""
MAX_ROWS = 20_000_000
"""Of a file, and of a table in its long form: ten years of quarter-hours for 57 series."""
MAX_COLUMNS = 20_000
MAX_LINE_CHARACTERS = 5_000_000
MAX_CELLS = 150_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_UNITS = 100_000
MAX_SERIES = 20_000
"""In one table."""
MAX_LEVELS = 10_000
"""Levels, quantiles or members of one series at one time."""
MAX_STEPS = 10_000
"""Of a benchmark case. A site's longest day and look-ahead have 2,316 steps of 5 minutes."""
MAX_UNIT_STEPS = 20_000_000
"""Units times steps, of a benchmark case."""
MAX_BUSES = 20_000
MAX_LINES = 30_000
MAX_LINE_STEPS = 20_000_000
"""Lines times steps, of a site's day and its look-ahead."""
MAX_ZONES = 500
"""Groups of buses that no line with a reactance joins. Each has a balance of its own in every step."""

SPLIT_IT = "Keep only the days and columns that you need"


def check_limit(count: int, limit: int, what: str, file: str, remedy: str = SPLIT_IT) -> None:
    """Raises InputError if `count` is above `limit`. `what` is a plural, such as "rows"."""
    if count > limit:
        raise InputError([Finding(f"has {count:,} {what}; the limit is {limit:,}", file, remedy=remedy)])


def check_shape(rows: int, columns: int, file: str) -> None:
    check_limit(rows, MAX_ROWS, "rows", file)
    check_limit(columns, MAX_COLUMNS, "columns", file)
    check_limit(rows * columns, MAX_CELLS, "cells", file)


def read_within_limit(path: Path, file: str, limit: int = MAX_FILE_BYTES) -> bytes:
    """Raises OSError, or InputError without reading a file that is too large."""
    check_limit(path.stat().st_size, limit, "bytes", file)
    return path.read_bytes()
