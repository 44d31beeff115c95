"""Small sites with prices, markets, water and batteries whose right cost is known, on every solver."""

from datetime import timedelta

import pandas as pd
import pytest

from support.every_solver import battery, plan_on_every_solver, unit
from support.fake_dwave import serving
from support.sites import DAY, series_table

PEAK_MW = [50.0] * 8 + [120.0] * 8 + [50.0] * 8


@pytest.fixture
def plan(monkeypatch):
    """Nothing is uncertain, so the optimum is also what is expected and what is realised."""

    def run(cost, units, mw=50.0, settings=None, **tables):
        tables = {"demand": series_table(mw, days=2)} | tables
        forecasts = [tables[name] for name in ("demand", "renewables") if tables.get(name) is not None]
        tables |= {"actuals": pd.concat(forecasts)} if forecasts else {}
        result = plan_on_every_solver(units, mw, {"history_days": 0} | (settings or {}), **tables)
        for column in ("objective", "expected_cost", *["realised_cost"] * bool(forecasts)):
            assert result.metrics[column].to_numpy() == pytest.approx(cost, abs=1e-3), column
        return result

    with serving(monkeypatch):
        yield run


def at(hour):
    return pd.Timestamp(DAY) + pd.Timedelta(hours=hour)


def market(*prices, buy_mw=0, sell_mw=0, **rest):
    """A price for each half of the day, or for all of it."""
    times = [at(12 * half) for half in range(len(prices))]
    return pd.DataFrame(
        {"time": times, "market": "spot", "price": prices, "buy_mw": buy_mw, "sell_mw": sell_mw, **rest}
    )


def period(name, first_hour, end_hour, **limits):
    return pd.DataFrame([{"unit": name, "start": at(first_hour), "end": at(end_hour), **limits}])


@pytest.mark.parametrize(("days_on", "cost", "co2_t"), [(0, 36_000, 480), (1, 60_000, 1080)])
def test_each_day_is_planned_at_its_own_gas_price(plan, days_on, cost, co2_t):
    units = [unit(0, 100, 0, fuel="gas", efficiency=0.5, co2_t_per_mwh=0.4), unit(0, 100, 50, co2_t_per_mwh=0.9)]
    prices = pd.DataFrame({"time": [at(0), at(24)], "name": "gas", "price": [15, 35]})
    result = plan(cost, units, prices=prices, day=DAY + timedelta(days_on))
    assert result.metrics.co2_t.to_numpy() == pytest.approx(co2_t)


def test_carbon_and_a_unit_s_own_price_change_the_merit_order_within_the_day(plan):
    units = [unit(0, 100, 20, co2_t_per_mwh=1.0), unit(0, 100, 40, co2_t_per_mwh=0.4)]
    prices = pd.DataFrame({"time": [at(0), at(12), at(0)], "name": ["co2", "co2", "g1"], "price": [10, 80, 3]})
    plan(600 * (20 + 10) + 600 * (40 + 32 + 3), units, prices=prices)


@pytest.mark.parametrize("firm", [False, True])
def test_a_market_is_bought_from_while_cheap_and_sold_to_while_dear(plan, firm):
    result = plan(30_000, [unit(0, 100, 40)], markets=market(20, 70, buy_mw=30, sell_mw=30, firm=firm))
    assert result.trades.query("selected").mw.tolist() == pytest.approx([30] * 12 + [-30] * 12)


def test_tariffs_with_no_real_limit_cost_no_precision(plan):
    tariffs = pd.concat([market(20.3, 90, buy_mw=1e11), market(5, 70.7, sell_mw=1e11).assign(market="export")])
    plan(
        12 * 50.1 * 20.3 + 12 * (100 * 40 + 60 - 49.9 * 70.7),
        [unit(10, 100, 40, no_load_cost=60)],
        50.1,
        markets=tariffs,
    )


def test_a_flexible_load_is_served_while_it_pays(plan):
    plan(4_800, [unit(0, 100, 10)], markets=market(40, sell_mw=10))


def test_a_site_with_no_demand_sells_and_stops_for_a_negative_price(plan):
    plan(-12 * 80 * 30, [unit(20, 100, 40)], demand=None, markets=market(70, -5, sell_mw=80))


def test_water_is_used_up(plan):
    plan(50_000, [unit(0, 40, 0, max_mwh_per_day=200), unit(0, 100, 50)])


def test_water_is_kept_for_the_peak(plan):
    plan(1_600 * 20, [unit(10, 40, 0, max_mwh_per_day=160), unit(0, 100, 20), unit(0, 100, 100)], PEAK_MW)


def test_a_unit_runs_in_its_must_run_hours(plan):
    plan(15_600, [unit(0, 100, 10), unit(30, 30, 40, initial_h=-24)], availability=period("g1", 6, 10, min_mw=30))


def test_a_battery_rests_where_its_wear_is_above_the_spread(plan):
    storage = battery(20, 160, 0, 1.0).assign(cost_per_mwh=30)
    result = plan(36_000, [unit(0, 100, 20), unit(0, 100, 25)], PEAK_MW, storage=storage)
    assert not result.storage[["charge_mw", "discharge_mw"]].to_numpy().any()


def test_a_battery_that_is_out_shaves_no_peak(plan):
    tables = {"storage": battery(20, 160, 0, 1.0), "availability": period("battery", 8, 16, max_mw=0)}
    plan(48_000, [unit(0, 100, 20), unit(0, 100, 100)], PEAK_MW, **tables)


def test_a_battery_holds_the_reserve_in_place_of_a_diesel(plan):
    tables = {"renewables": series_table(3.0, "wind"), "reserves": series_table(0.3).drop(columns="series")}
    storage = battery(2, 4, 4).assign(holds_reserve=True)
    plan(0, [unit(1, 3, 250, initial_h=-24)], 2.0, storage=storage, **tables)


def test_a_unit_stops_where_curtailing_would_cost_more_than_its_start(plan):
    wind = series_table([0.0] * 10 + [60.0] * 4 + [0.0] * 10, "wind")
    plan(29_000, [unit(30, 80, 20, start_cost=5000)], 60.0, {"curtailment_price": 80}, renewables=wind)
