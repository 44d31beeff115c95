"""`anneal` with made-up hourly gas prices, a carbon price and a market: against HiGHS, and at scale."""

import argparse
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from cases import checked_objective, print_header, print_row
from peers import race_peer
from race import race_anneal
from race_report import time_text, versus
from scaling import peak_mb
from traces import HIGHS

from gridanneal.model import MODELS, Problem
from gridanneal.planning import open_site, prepare_day
from gridanneal.solvers import SolveOptions, anneal

_DAYS = ["2020-01-15", "2020-03-08", "2020-04-26", "2020-07-06", "2020-09-03", "2020-11-12"]
_FUEL_PRICE, _CO2_PRICE = 13.0, 25.0
_CO2_T_PER_MWH_OF_FUEL = {"gas": 0.2, "coal": 0.34, "oil": 0.27}
_WITHIN = 0.001


def priced_problem(source: Path, day: date) -> Problem:
    """Gas swings by a third around the price that the units' own costs imply. The market is a tenth of the fleet."""
    rng, units = np.random.default_rng(day.toordinal()), pd.read_parquet(source / "units.parquet")
    if "fuel" not in units:
        units["fuel"] = rng.choice(["gas", "coal"], len(units), p=[0.6, 0.4])
    units["fuel"] = units["fuel"].str.lower().replace({"ng": "gas"})
    units["efficiency"] = rng.uniform(0.33, 0.58, len(units))
    units["co2_t_per_mwh"] = units["fuel"].map(_CO2_T_PER_MWH_OF_FUEL).fillna(0.0) / units["efficiency"]
    units["cost_per_mwh"] -= (units["fuel"] == "gas") * _FUEL_PRICE / units["efficiency"]
    time, swing = pd.date_range(day, periods=24, freq="h"), np.sin((np.arange(24) - 10) * np.pi / 12)
    gas = pd.DataFrame(
        {"time": time, "name": "gas", "price": _FUEL_PRICE * (1 + 0.3 * swing + rng.normal(0, 0.05, 24))}
    )
    size_mw = 0.1 * units["max_mw"].sum()
    tables = {
        "units": units,
        "prices": pd.concat([gas, pd.DataFrame({"time": time[:1], "name": "co2", "price": _CO2_PRICE})]),
        "markets": pd.DataFrame(
            {"time": time, "market": "spot", "price": 40 + 20 * swing + rng.normal(0, 6, 24)}
        ).assign(buy_mw=size_mw, sell_mw=size_mw),
    }
    with tempfile.TemporaryDirectory() as folder:
        left_out = shutil.ignore_patterns("actuals*", "units*")
        site = shutil.copytree(source, Path(folder, "site"), ignore=left_out)
        site.chmod(0o700)
        for name, table in tables.items():
            table.to_parquet(site / f"{name}.parquet")
        return prepare_day(open_site(site, day), day).problem


def race(data: Path, days: list[date], peer_limit_s: float) -> None:
    """The reference is the better of the two solvers' last plans."""
    print_header("day", "best plan", "anneal, 2 s", "within 0.1%: anneal", HIGHS, "HiGHS ran")
    ratios = []
    for day in days:
        problem = priced_problem(data / "sites/rts-gmlc", day)
        ours, peer = race_anneal(problem, 2.0), race_peer(HIGHS, problem, peer_limit_s, -np.inf)
        best = min(trace.objective for trace in (ours, peer) if trace.objective)
        goal = best + _WITHIN * abs(best)
        ours_s, above = ours.seconds_to(goal), f"{(ours.objective - best) / abs(best):+.3%}"
        ratios.append((peer.seconds_to(goal) or peer.seconds) / ours_s if ours_s else 0.0)
        ran = f"{peer.seconds:.0f} s, {peer.ended}"
        print_row(day, f"{best:,.0f}", above, time_text(ours, goal), versus(ours_s, peer, goal), ran)
    print(f"\nSooner than HiGHS: median {median(ratios):.0f}x, least {min(ratios):.0f}x\n")


def at_scale(data: Path, model: str) -> tuple[str, ...]:
    problem = priced_problem(data / "sites/ladder-xxl", date(2030, 1, 1))
    solution = anneal.solve(problem, model, SolveOptions(time_limit_s=5))
    gap = 1 - solution.lower_bound / checked_objective(problem, model, solution)
    return model, f"{gap:.4%}", f"{solution.seconds:.2f} s", f"{peak_mb():,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the cases")
    parser.add_argument("--day", action="append", type=date.fromisoformat, help="of rts-gmlc; repeatable")
    parser.add_argument("--peer-limit", type=float, default=60, metavar="S", help="default: 60")
    arguments = parser.parse_args()
    anneal.warm_up()
    race(arguments.data, arguments.day or [date.fromisoformat(day) for day in _DAYS], arguments.peer_limit)
    print_header("5000 units", "proven gap", "solver time", "peak memory")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for model in MODELS:
            print_row(*pool.submit(at_scale, arguments.data, model).result())


if __name__ == "__main__":
    main()
