import json
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal import InputError, PlanningError
from gridanneal.cli import main
from gridanneal.runs.backtest import backtest_text, define_job, publish_backtest, roll_forward, run_strategies
from gridanneal.runs.backtest.strategies import with_margin
from gridanneal.runs.backtest.summary import total_interval
from support.small_site import DAY, NEXT_DAY, broken_solver, contents, replace_solver, series, write_site

FIRST, LAST = date.fromisoformat(DAY), date.fromisoformat(NEXT_DAY)
UNITS = [{"start_cost": 500}, {"cost_per_mwh": 30, "no_load_cost": 10}]
FILES = {"backtest.parquet", "summary.parquet", "calibration.parquet", "cumulative_cost.png", "backtest.json"}


@pytest.fixture
def site(tmp_path):
    """The forecast of 78 MW needs one unit, and the actual 110 MW needs both."""
    return write_site(tmp_path / "site", UNITS, series([78] * 48), actuals=series([110] * 48))


def backtest(site, strategies, margins=None, **settings):
    job = define_job(site, FIRST, LAST, strategies, margins, {"solvers": ["milp"]} | settings)
    job = pickle.loads(pickle.dumps(job))
    rollouts = run_strategies(job, lambda names: [roll_forward(job, name) for name in names])
    return publish_backtest(job, rollouts, site.parent / "out")


def costs(result, strategy):
    return result.days.query("strategy == @strategy").realised_cost.tolist()


def test_each_strategy_carries_its_state_and_is_settled_on_actuals(site):
    result = backtest(site, ["point", "perfect", "recourse"], [30])
    short, covered = 24 * (100 * 20 + 10 * 10_000), 24 * (100 * 20 + 10 * 30 + 10)
    assert costs(result, "point") == pytest.approx([short + 500, short])
    assert costs(result, "margin-30") == costs(result, "perfect") == pytest.approx([covered + 500, covered])
    summary = result.summary.set_index("strategy")
    assert summary.shortfall_mwh["point"] == pytest.approx(480)
    assert summary.share_closed[["point", "margin-30"]].tolist() == pytest.approx([0, 1])
    assert summary.vs_point["perfect"] == pytest.approx(2 * (covered - short))
    assert {path.name for path in (site.parent / "out").glob("[!.]*")} == FILES
    assert "margin-30 *" in backtest_text(result)


def test_every_strategy_plans_with_the_lines_and_is_settled_with_them(tmp_path):
    """The cheap unit could meet any load, but only 80 MW of it reach the town."""
    units = [UNITS[0] | {"bus": "mine", "max_mw": 200}, UNITS[1] | {"bus": "town"}]
    lines = pd.DataFrame([{"line": "tie", "from_bus": "mine", "to_bus": "town", "limit_mw": 80, "reactance": 1}])
    network = {"lines": lines, "locations": pd.DataFrame([{"series": "load", "bus": "town"}])}
    forecast, actuals = (series(mw * 12 * 33, start="2029-12-01") for mw in ([78, 78], [100, 120]))
    site = write_site(tmp_path / "site", units, forecast, actuals=actuals, **network)
    result = backtest(site, ["point", "expected", "relaxed", "recourse", "perfect"], [30], horizon_h=2)
    short, covered = 2 * (80 * 20 + 30 * 10_000), 2 * (80 * 20 + 30 * 30 + 10)
    assert costs(result, "point") == pytest.approx([short + 500, short])
    for strategy in ("margin-30", "expected", "relaxed", "recourse", "perfect"):
        assert costs(result, strategy) == pytest.approx([covered + 500, covered])


def test_the_sweep_widens_until_the_best_margin_is_inside(tmp_path):
    forecast = series([*np.linspace(70, 99, 24)] * 2)
    units = [UNITS[0], UNITS[1] | {"min_down_h": 0, "min_up_h": 0}]
    site = write_site(tmp_path / "site", units, forecast, actuals=forecast.assign(mw=forecast.mw + 27))
    summary = backtest(site, ["margin"]).summary
    assert summary.strategy[summary.best_margin].item() == "margin-28"
    assert not summary.best_margin.iloc[-1]


def test_given_margins_are_kept_with_a_warning_at_the_edge(site):
    result = backtest(site, ["margin"], [5, 30])
    assert result.summary.strategy.tolist() == ["margin-5", "margin-30"]
    assert any("largest margin" in warning for warning in result.warnings)


def test_point_learns_nothing(tmp_path):
    forecast, actuals = (series([mw] * 24 * 33, start="2029-12-01") for mw in (78, 110))
    result = backtest(write_site(tmp_path / "site", UNITS, forecast, actuals=actuals), ["point", "expected"])
    assert result.summary.shortfall_mwh.tolist() == pytest.approx([480, 0])


def test_perfect_sees_the_actuals_of_the_lookahead(tmp_path):
    units = [UNITS[0], UNITS[1] | {"initial_h": 50, "min_down_h": 30}]
    site = write_site(tmp_path / "site", units, series([78] * 48), actuals=series([78] * 24 + [110] * 24))
    assert backtest(site, ["perfect"], lookahead_h=12).summary.shortfall_mwh.item() == 0


def test_stores_carry_their_level_and_serve_every_strategy(tmp_path):
    storage = pd.DataFrame([{"unit": "b", "power_mw": 20, "energy_mwh": 40, "round_trip_efficiency": 1.0}])
    actuals = series(([50] * 20 + [108] + [50] * 3) * 2)
    site = write_site(tmp_path / "site", actuals=actuals, storage=storage.assign(initial_mwh=10))
    result = backtest(site, ["point", "relaxed", "perfect"])
    assert result.summary.shortfall_mwh.tolist() == pytest.approx([0, 0, 0], abs=1e-6)
    assert result.summary.realised_cost.tolist() == pytest.approx([20 * actuals.mw.sum()] * 3)


PEAKER = {"min_mw": 10, "cost_per_mwh": 80, "start_cost": 300, "min_up_h": 3, "fast_start": True}


def test_a_fast_start_runs_on_into_the_next_day(tmp_path):
    actuals = series([50] * 23 + [110] + [50] * 24)
    days = backtest(write_site(tmp_path / "site", [{}, PEAKER], actuals=actuals), ["point"]).days
    assert days.realised_cost.tolist() == pytest.approx([20 * 1250 + 800 + 300, 20 * 1180 + 2 * 800])
    assert (days.start_cost.tolist(), days.unplanned_starts.tolist()) == ([300, 0], [1, 0])


def test_a_fast_start_just_before_an_outage_does_not_end_the_strategy(tmp_path):
    actuals = series([50] * 23 + [110] + [50] * 24)
    site = write_site(tmp_path / "site", [{}, PEAKER | {"unit": "peaker"}], actuals=actuals)
    (site / "availability.csv").write_text(f"unit,start,end,max_mw\npeaker,{NEXT_DAY} 01:00,{NEXT_DAY} 09:00,0\n")
    result = backtest(site, ["point"])
    assert costs(result, "point")[1] == pytest.approx(20 * 1200)
    assert any("replayed state" in warning and NEXT_DAY in warning for warning in result.warnings)


def test_a_day_without_actuals_is_settled_alike_with_a_warning(tmp_path):
    result = backtest(write_site(tmp_path / "site", actuals=series([60] * 24)), ["point", "margin-20"], history_days=0)
    assert costs(result, "point") == costs(result, "margin-20") == pytest.approx([28_800, 24_000])
    assert any(NEXT_DAY in warning and "No actuals" in warning for warning in result.warnings)


@pytest.mark.parametrize("sentinel", [-999, 9999])
def test_a_sentinel_is_neither_settled_nor_foreseen(tmp_path, sentinel):
    units = [UNITS[0] | {"start_cost": 0}, UNITS[1] | {"start_cost": 100, "initial_h": 50}]
    sound, faulty = (
        backtest(
            write_site(tmp_path / name, units, series([60] * 48), actuals=series([60] * 24 + [mw] + [60] * 23)),
            ["point", "perfect"],
            lookahead_h=2,
        )
        for name, mw in (("sound", 60), ("faulty", sentinel))
    )
    assert faulty.days.realised_cost.tolist() == pytest.approx(sound.days.realised_cost.tolist())
    assert any("look faulty" in warning and f"{NEXT_DAY} 00:00" in warning for warning in faulty.warnings)


def test_faulty_readings_that_change_by_day_make_one_warning(tmp_path):
    site = write_site(tmp_path / "site", actuals=series(([60] * 23 + [9999]) * 2))
    (warning,) = (text for text in backtest(site, ["point"]).warnings if "own actuals" in text)
    assert f"For {NEXT_DAY}: 1 reading of 9,999 MW" in warning


def test_a_site_of_kilowatts_gets_margins_and_figures_of_its_size(tmp_path):
    units = [{"min_mw": 0, "max_mw": 0.01}]
    site = write_site(tmp_path / "site", units, series([0.008] * 48), actuals=series([0.011] * 48))
    assert "margin-0.0003" in define_job(site, FIRST, LAST).strategies
    text = backtest_text(backtest(site, ["point"]))
    assert " 0.048 " in text
    assert "forecast's 0.003 MW" in text


@pytest.mark.parametrize(("gap", "warns"), [(0.0, False), (0.1, True)])
def test_gaps_that_exceed_the_differences_between_strategies_warn(tmp_path, gap, warns):
    site = write_site(tmp_path / "site", actuals=series([61] * 48))
    job = define_job(site, FIRST, LAST, ["point", "perfect"], None, {"solvers": ["milp"]})
    rollouts = [roll_forward(job, name) for name in job.strategies]
    for rollout in rollouts:
        rollout.rows = [row | {"gap": gap} for row in rollout.rows]
    assert any("--time-limit" in text for text in publish_backtest(job, rollouts, tmp_path / "out").warnings) == warns


def test_a_period_of_false_actuals_is_refused(tmp_path):
    with pytest.raises(InputError, match="looks faulty"):
        backtest(write_site(tmp_path / "site", actuals=series([60_000] * 48)), ["point"])


def test_the_record_holds_the_prices_as_used(tmp_path):
    backtest(write_site(tmp_path / "site", [{"cost_per_mwh": 38_000}], actuals=series([60] * 48)), ["point"])
    record = json.loads((tmp_path / "out/backtest.json").read_text())
    assert (record["settings"]["shortfall_price"], record["settings"]["surplus_price"]) == (1e6, 1e5)


def test_outage_rates_are_left_out_with_a_warning(tmp_path):
    units = [unit | {"outage_rate": 0.3} for unit in UNITS]
    site = write_site(tmp_path / "site", units, series([78] * 48), actuals=series([78] * 48))
    result = backtest(site, ["point", "recourse"])
    assert costs(result, "recourse") == pytest.approx(costs(result, "point"))
    assert any("outage_rate" in warning for warning in result.warnings)


def test_a_margin_takes_no_more_wind_than_was_forecast():
    series_mw, is_demand = np.array([[100.0, 100.0], [50.0, 10.0]]), np.array([True, False])
    assert with_margin(series_mw, is_demand, ~is_demand, 25).tolist() == [[100, 100], [25, 0]]
    assert with_margin(series_mw, is_demand, np.ones(2, bool), 25).tolist() == [[100, 115], [25, 0]]


def test_the_interval_is_seeded_and_as_wide_as_theory_says():
    differences = np.random.default_rng(0).normal(5, 1, (400, 1))
    (low,), (high,) = total_interval(differences, seed=1)
    assert low < differences.sum() < high
    assert high - low == pytest.approx(2 * 1.96 * 20, rel=0.2)
    assert total_interval(differences, seed=1).ravel().tolist() == [low, high]


def test_failing_strategies_leave_earlier_files_alone(site, monkeypatch):
    backtest(site, ["point"])
    before = contents(site.parent / "out")
    replace_solver(monkeypatch, "milp", broken_solver)
    with pytest.raises(PlanningError, match=f"point is left out, with no valid plan for {DAY}"):
        backtest(site, ["point"])
    assert contents(site.parent / "out") == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--strategy", "hunch"], "no strategy 'hunch'"),
        (["--margins", "nan"], "above 0 MW"),
        (["--to", "2029-01-01"], "before the first"),
        (["--to", "2030-01-05"], "no forecast for 2030-01-03"),
        (["--lookahead", "-1"], "lookahead_h"),
    ],
)
def test_bad_options_are_refused(site, capsys, options, message):
    assert main(["backtest", str(site), "--from", DAY, "--to", NEXT_DAY, *options]) == 2
    assert message in capsys.readouterr().err


def test_a_site_without_actuals_is_refused(tmp_path):
    with pytest.raises(InputError, match="no actuals"):
        backtest(write_site(tmp_path / "site"), ["point"])


def test_the_command_runs_the_flow(site, tmp_path, capsys):
    options = ["--solver", "milp", "--margins", "10,30", "--out", str(tmp_path / "out")]
    assert main(["backtest", str(site), "--from", DAY, "--to", NEXT_DAY, *options]) == 0
    strategies = ["point", "margin-10", "margin-30", "expected", "relaxed", "recourse", "perfect"]
    assert pd.read_parquet(tmp_path / "out/backtest.parquet").strategy.unique().tolist() == strategies
    assert "vs recourse" in capsys.readouterr().out
