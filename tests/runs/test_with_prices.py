"""Backfills and backtests of sites with prices, markets and budgets."""

from datetime import date

import pandas as pd
import pytest

from gridanneal import read_results
from gridanneal.runs.backtest import backtest_text, define_job, publish_backtest, roll_forward, run_strategies
from support.backfills import DAYS, backfill, reasons
from support.sites import series_table, units_table, write_site

SETTINGS = {"solvers": ["milp"], "models": ["expected"]}
FREE = {"min_mw": 0, "cost_per_mwh": 0, "start_cost": 0}


def test_a_backfill_plans_again_only_the_day_whose_price_changed(tmp_path):
    def site(*gas):
        units, prices = (
            units_table(FREE | {"fuel": "gas", "efficiency": 0.5}),
            pd.DataFrame({"time": DAYS[:3], "gas": gas}),
        )
        return write_site(tmp_path / "site", SETTINGS, units=units, demand=series_table(50.0, days=3), prices=prices)

    backfill(site(15, 20, 25), tmp_path / "out")
    assert reasons(backfill(site(15, 35, 25), tmp_path / "out")) == {2: "inputs changed"}
    costs = read_results(tmp_path / "out", tables=["metrics"])["metrics"]["cost"]
    assert costs.tolist() == pytest.approx([36_000, 84_000, 60_000])


def test_every_strategy_sells_within_its_budget_at_the_prices_known_before_the_gate(tmp_path):
    issues = {"time": ["2030-01-01", "2030-01-02"], "issued_at": ["2029-12-31 13:00", "2030-01-02 13:00"]}
    markets = pd.DataFrame({**issues, "market": "spot", "price": [50, 900], "buy_mw": 0, "sell_mw": 300})
    units = units_table(FREE | {"max_mwh_per_day": 200})
    tables = {"renewables": series_table(10.0, "wind", days=2), "actuals": series_table(12.0, "wind", days=2)}
    site = write_site(tmp_path / "site", units=units, demand=None, markets=markets, **tables)
    job = define_job(site, date(2030, 1, 1), date(2030, 1, 2), ["point", "expected", "perfect"], [1], SETTINGS)
    rollouts = run_strategies(job, lambda names: [roll_forward(job, name) for name in names])
    result = publish_backtest(job, rollouts, tmp_path / "out")
    assert result.days["realised_cost"].tolist() == pytest.approx([-50 * (200 + 12 * 24)] * 8)
    assert "A negative cost is a profit" in backtest_text(result)
    assert not [warning for warning in result.warnings if "no demand" in warning]
    assert define_job(site, job.first_day, job.last_day).sweep_step_mw == 0.4
