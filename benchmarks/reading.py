"""How the time and memory of reading a site grow at ten times the usual size. Each read has a process of its own."""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from cases import print_header, print_row

from gridanneal.inputs.site import read_site

QUARTER_HOURS_A_YEAR = 35_040
USUAL_ROWS = {"parquet": 4 * QUARTER_HOURS_A_YEAR, "csv": 4 * QUARTER_HOURS_A_YEAR, "xlsx": 8_760}
"""A year of four series in quarter-hours; in a workbook, as many rows as a year has hours."""
UNITS = "unit,min_mw,max_mw,cost_per_mwh,start_cost,min_up_h,min_down_h\ncoal,100,900,30,5000,4,4\n"


def write_site(folder: Path, suffix: str, rows: int) -> None:
    folder.mkdir()
    (folder / "gridanneal.toml").write_text('timezone = "UTC"\n')
    (folder / "units.csv").write_text(UNITS)
    times = pd.date_range("2020-01-01", periods=rows // 4, freq="15min")
    demand = pd.DataFrame(
        {
            "time": (times.astype("str") if suffix == "csv" else times).repeat(4),
            "series": np.tile(["north", "south", "east", "west"], len(times)),
            "mw": np.random.default_rng(0).uniform(50, 200, rows).round(2),
        }
    )
    writers = {"parquet": demand.to_parquet, "csv": demand.to_csv, "xlsx": demand.to_excel}
    writers[suffix](folder / f"demand.{suffix}", index=False)


def peak_mb() -> float:
    """Linux hands the parent's peak on to a child in `getrusage`, but not in /proc."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(folder: Path, small: Path) -> tuple[float, float, float]:
    """Processor seconds and added memory of `read_site`, and the seconds that pandas takes to only load the file."""
    read_site(small)
    idle_mb, start = peak_mb(), time.process_time()
    read_site(folder)
    seconds, added_mb = time.process_time() - start, peak_mb() - idle_mb
    [file] = folder.glob("demand.*")
    start = time.process_time()
    {".parquet": pd.read_parquet, ".csv": pd.read_csv, ".xlsx": pd.read_excel}[file.suffix](file)
    return seconds, added_mb, time.process_time() - start


def compare(scratch: Path, suffix: str) -> None:
    small, usual = scratch / suffix, None
    write_site(small, suffix, 4 * 96)
    for rows in (USUAL_ROWS[suffix], 10 * USUAL_ROWS[suffix]):
        folder = scratch / f"{suffix}-{rows}"
        write_site(folder, suffix, rows)
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            seconds, added_mb, pandas_s = process.submit(measure, folder, small).result()
        growth = f"{seconds / usual[0]:.1f}x, {added_mb / max(usual[1], 1):.1f}x" if usual else ""
        print_row(suffix, f"{rows:,}", f"{seconds:.2f}", f"{added_mb:.0f}", growth, f"{seconds / pandas_s:.1f}x")
        usual = seconds, added_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", action="append", choices=USUAL_ROWS, help="repeatable; default: all")
    formats = parser.parse_args().format or USUAL_ROWS
    print_header("Format", "Rows", "CPU seconds", "Added MB", "Growth: time, memory", "Time over pandas' bare load")
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in formats:
            compare(Path(scratch), suffix)


if __name__ == "__main__":
    main()
