"""Time and memory of a chained backfill, and a check of its schedules joined end to end.

    python benchmarks/backfill.py SITE --from 2020-01-01 --to 2020-12-31 --time-limit 0.3

Other options go to `gridanneal backfill`. Exits with 1 if the run or the check fails.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from datetime import date
from operator import attrgetter
from pathlib import Path

import numpy as np
import psutil

from gridanneal import read_results, read_site
from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.inputs.site import day_inputs
from gridanneal.inputs.site.calendar import days_between
from gridanneal.model import Forecast, Outcomes, Plan, Problem
from gridanneal.planning import previous_state

SAMPLE_EVERY_S = 1.0
MEMORY_ROWS = 10


def watched_run(command, out):
    """Wall seconds, and samples of (seconds, days in OUT, MB of the command, MB with its Prefect server)."""
    started, samples = time.perf_counter(), []
    with psutil.Popen(command) as child:
        while child.poll() is None:
            with suppress(psutil.Error):
                megabytes = [each.memory_info().rss / 1e6 for each in (child, *child.children(recursive=True))]
                days = len(list(out.glob("????-??-??")))
                samples.append((time.perf_counter() - started, days, megabytes[0], sum(megabytes)))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                child.wait(SAMPLE_EVERY_S)
    if child.returncode:
        sys.exit(f"The backfill exited with {child.returncode}")
    return time.perf_counter() - started, np.array(samples)


def joined(site, out, days):
    """The selected plans as one plan, the one problem that it must solve, and the sum of the days' own costs."""
    names = ["schedule", "choices", "storage", "trades", "metrics"]
    tables = read_results(out, days[0], days[-1], names, selected_only=True)
    site = site.with_settings(site.settings.with_overrides(history_days=0))
    inputs = [day_inputs(site, day, previous_state(site, day, out).table) for day in days]
    first = inputs[0]

    def over_days(of_day):
        arrays = (np.broadcast_arrays(of_day(each), each.reserve_mw)[0][..., : each.published_steps] for each in inputs)
        return np.concatenate(list(arrays), axis=-1)

    def joined(part, *names):
        by_name = {name: over_days(attrgetter(f"{part}.{name}")) for name in names}
        return replace(getattr(first, part), **by_name)

    def must_make_mw(each):
        return np.broadcast_to(each.fleet.must_make_mw, each.fleet.available_mw.shape)

    def dearer_than_first(each):
        return each.fleet.by_step(each.fleet.segment_cost_per_mwh - first.fleet.segment_cost_per_mwh)[:, 0]

    def by_step(table, key, names, column):
        return tables[table].pivot(index=key, columns="time", values=column).loc[list(names)].to_numpy()

    # Only the first day's starting state is used: the checker carries it through every midnight by itself.
    must_run = np.all([each.fleet.must_run for each in inputs], axis=0)
    fleet = replace(
        joined("fleet", "available_mw"),
        must_run=must_run,
        must_make_mw=over_days(must_make_mw),
        extra_cost_per_mwh=over_days(dearer_than_first),
    )
    series = tuple(first.forecasts["series"].unique())
    assumed_mw = by_step("choices", "series", series, "mw")
    plan = Plan(*(by_step("schedule", "unit", fleet.names, column) for column in ("on", "mw")), assumed_mw)
    storage = first.storage
    if len(storage):
        storage = joined("storage", "least_mwh", "floor_mwh", "available_mw", "inflow_mw")
        flows = {
            column: by_step("storage", "unit", storage.names, column)
            for column in ("charge_mw", "discharge_mw", "spill_mw")
        }
        plan = replace(plan, **flows)
    markets = first.markets
    if len(markets):
        markets = joined("markets", "price", "buy_mw", "sell_mw", "firm")
        plan = replace(plan, traded_mw=by_step("trades", "market", markets.names, "mw"))
    forecast = certain_forecast(site, series, assumed_mw)
    net = forecast.net_load(assumed_mw)
    problem = Problem(
        fleet=fleet,
        forecast=forecast,
        outcomes=Outcomes(net.demand_mw[None], net.curtailable_mw[None], np.ones((1, len(net.demand_mw)))),
        step_h=first.step_h,
        published_steps=len(net.demand_mw),
        reserve_mw=over_days(lambda each: each.reserve_mw),
        shortfall_price=site.settings.shortfall_price,
        surplus_price=site.settings.surplus_price,
        storage=storage,
        markets=markets,
    )
    return problem, plan, tables["metrics"]["cost"].sum()


def certain_forecast(site, series, mw):
    """The values that each day's plan assumed, whichever model made it."""
    is_demand = np.isin(series, site.demand.names)
    must_take = np.isin(series, site.settings.must_take)[:, None] * np.ones_like(mw)
    return Forecast(series, is_demand, mw[..., None], np.ones((*mw.shape, 1)), np.ones(len(series)), must_take)


def check_joined(site, out, days):
    """The violations of the joined plan, its cost, and the sum of the daily costs."""
    problem, plan, daily_sum = joined(site, out, days)
    return check_plan(problem, "expected", plan), account(problem, plan).cost.sum(), daily_sum


def print_times(out, days, wall_s):
    solver_s = read_results(out, tables=["metrics"])["metrics"].groupby("day")["seconds"].max().to_numpy()
    written_at = np.array([(out / str(day) / "run.json").stat().st_mtime for day in days])
    print(f"\n{len(days)} days in {wall_s:.1f} s, of which {solver_s.sum():.1f} s in each day's slowest solver")
    if len(days) > 1:
        other_s = np.diff(written_at) - solver_s[1:]
        print(f"Everything else, a day (preparing, checking, writing, Prefect): {other_s.mean():.3f} s on average,")
        overall_s = (wall_s - solver_s.sum()) / len(days)
        print(f"{other_s[-10:].mean():.3f} s in the last days, {overall_s:.3f} s with start-up")


def print_memory(samples):
    print("\n seconds   days   command MB   with server MB")
    for row in samples[np.unique(np.linspace(0, len(samples) - 1, MEMORY_ROWS + 2).astype(int))[1:-1]]:
        print("{:8.0f} {:6.0f} {:12.0f} {:16.0f}".format(*row))
    print(f"    peak {'':6} {samples[:, 2].max():12.0f} {samples[:, 3].max():16.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("site", type=Path)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, required=True)
    parser.add_argument("--out", type=Path, help="keep the results in this new folder")
    arguments, options = parser.parse_known_args()
    if arguments.out and arguments.out.exists():
        parser.error("--out exists, and the days in it would be skipped")
    days = days_between(arguments.first, arguments.last)
    with tempfile.TemporaryDirectory() as scratch:
        out = arguments.out or Path(scratch)
        command = [sys.executable, "-m", "gridanneal", "backfill", arguments.site, "--out", out, *options]
        command += ["--from", str(days[0]), "--to", str(days[-1])]
        wall_s, samples = watched_run(command, out)
        again_s, _ = watched_run(command, out)
        print_times(out, days, wall_s)
        print(f"The same command again, with nothing to plan: {again_s:.1f} s")
        print_memory(samples)
        violations, cost, daily_sum = check_joined(read_site(arguments.site), out, days)
    print(f"\nJoined end to end: {len(violations)} violations, and a cost of {cost:,.2f}")
    print(f"The daily costs add up to {daily_sum:,.2f}")
    for violation in violations[:5]:
        print(f"  {violation}")
    sys.exit(bool(violations) or not np.isclose(cost, daily_sum, rtol=1e-9))


if __name__ == "__main__":
    main()
