"""The tables prices and markets: from their rows to a day's arrays, and what is refused."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal.errors import InputError
from gridanneal.inputs.site import check_site, day_inputs, read_site
from gridanneal.planning import FROM_UNITS, prepare_day
from gridanneal.planning.forecast_wait import only_forecasts_missing
from gridanneal.planning.prepare import slice_day
from support.reading import refusal, small_day, small_site
from support.sites import DAY, series_table, units_table, write_site

NEXT_DAY = date(2030, 1, 2)
GAS = {"fuel": "gas", "efficiency": 0.5, "cost_per_mwh": 2.0}


def prices(*rows):
    return pd.DataFrame(rows, columns=["time", "name", "price", "issued_at"][: len(rows[0])])


def markets(*rows):
    usual = {"time": "2030-01-01 00:00", "market": "spot", "price": 40.0, "buy_mw": 30.0, "sell_mw": 30.0}
    return pd.DataFrame([usual | row for row in rows or [{}]])


def costs(inputs, unit=0):
    fleet = inputs.fleet
    return (fleet.by_step(fleet.segment_cost_per_mwh)[unit, 0] + np.zeros(len(inputs.times))).round(6).tolist()


def gas_site(table, settings=None, unit=GAS):
    return small_site(settings, units=units_table(unit), demand=series_table(days=3), prices=table)


def test_fuel_carbon_and_a_units_own_price_add_up():
    rows = ("2029-12-31 00:00", "gas", 15), ("2030-01-01 12:00", "gas", 35), ("2030-01-01 00:00", "co2", 80)
    table = prices(*rows, ("2030-01-01 00:00", "g1", -3))
    inputs = small_day(units=units_table(GAS | {"co2_t_per_mwh": 0.4}, {}), prices=table)
    assert costs(inputs) == [64] * 12 + [104] * 12
    assert costs(inputs, 1) == [17] * 24
    assert inputs.fleet.co2_t_per_mwh.tolist() == [0.4, 0]


def test_a_unit_named_after_its_fuel_pays_the_price_once():
    assert costs(day_inputs(gas_site(prices(("2030-01-01", "gas", 15)), unit=GAS | {"unit": "gas"}), DAY)) == [32] * 24


def test_a_step_takes_the_mean_price_and_the_least_limits():
    table = markets({}, {"time": "2030-01-01 01:45", "price": -80, "sell_mw": 5, "firm": True, "bus": "north"})
    traded = small_day(markets=table).markets
    assert traded.price[0, :3].tolist() == [40, 10, -80]
    assert traded.sell_mw[0, :3].tolist() == [30, 5, 5]
    assert traded.firm[0, :3].tolist() == [False, True, True]


def test_only_the_newest_issue_before_the_gate_counts():
    rows = [("2030-01-01", "gas", 10, "2029-12-30 09:00"), ("2030-01-02", "gas", 20, "2030-01-01 08:00")]
    rows += [("2030-01-02", "gas", 30, "2030-01-01 11:00"), ("2030-01-02", "gas", 40, "2030-01-01 12:00")]
    rows += [("2030-01-03", "gas", 50, "2030-01-02 13:00")]
    site = gas_site(prices(*rows), {"gate_closure": "12:00", "lookahead_h": 1})
    assert [costs(day_inputs(site, day))[0] for day in site.days()] == [22, 62, 82]
    assert costs(day_inputs(site, DAY))[-1] == 22


def test_a_price_changes_the_digests_of_its_own_days_alone():
    def digests(second, traded):
        table = prices(("2030-01-01", "gas", 15), ("2030-01-02", "gas", second), ("2030-01-03", "gas", 15))
        market = markets({}, {"time": "2030-01-03 05:00", "price": traded})
        site = small_site(units=units_table(GAS), demand=series_table(days=3), prices=table, markets=market)
        return np.array([slice_day(site, day, FROM_UNITS).fingerprint["inputs"] for day in site.days()])

    before = digests(20, 50)
    assert (digests(21, 50) != before).tolist() == [False, True, False]
    assert (digests(20, 51) != before).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("2030-01-01 06:00", "gas", 15)], "prices, row 1, column time: gas has no price at 2030-01-01 00:00"),
        ([("2030-01-01", "gas", 15, "2030-01-01 05:00")], "not before gate_closure"),
        ([("2030-01-01 00:00", "gas", None), ("2030-01-01 06:00", "gas", 15)], "row 1, column price: the value is"),
    ],
)
def test_a_price_that_is_not_there_yet_stops_its_day_and_is_waited_for(rows, expected):
    site = gas_site(prices(*rows))
    with pytest.raises(InputError, match=expected) as caught:
        day_inputs(site, DAY)
    assert only_forecasts_missing(caught.value)
    assert costs(day_inputs(site, NEXT_DAY)) == [32] * 24


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (("2030-01-02", "gas", "dear"), "prices, row 4, column price: 'dear' is not a number"),
        (("2030-01-02", "gas", 21), "prices, row 4, column time: duplicate of prices row 2"),
    ],
)
def test_a_faulty_row_stops_only_the_days_in_which_it_holds(row, expected):
    rows = ("2030-01-01", "gas", 15), ("2030-01-02", "gas", 20), ("2030-01-03", "gas", 25)
    site = gas_site(prices(*rows, row), {"lookahead_h": 2})
    assert expected in refusal(day_inputs, site, NEXT_DAY)
    assert [costs(day_inputs(site, day))[0] for day in (DAY, date(2030, 1, 3))] == [32, 52]


@pytest.mark.parametrize(
    ("units", "name", "expected"),
    [
        ([{"fuel": "gas"}], "gas", "units, row 1, column efficiency: the value is missing, though its fuel gas"),
        ([GAS | {"efficiency": 55}], "gas", "column efficiency: 55 is not between 0.01 and 1"),
        ([GAS], "Gas", "prices, row 1, column name: no fuel or unit has this name; did you mean gas?"),
        ([GAS, {"unit": "gas", "fuel": "oil"}], "gas", "prices, row 1, column name: the name is ambiguous"),
        ([{"unit": "co2"}], "co2", "the name is ambiguous"),
    ],
)
def test_refused_names(units, name, expected):
    assert expected in refusal(small_site, units=units_table(*units), prices=prices(("2030-01-01", name, 15)))


@pytest.mark.parametrize("table", [None, prices(("2030-01-01", "g0", 5))])
def test_an_efficiency_that_no_price_needs_may_hold_anything(table):
    units = units_table({"efficiency": "58", "fuel": "gas"}, {"efficiency": "high"}).assign(max_mwh=1, co2=400)
    assert costs(small_day(units=units, prices=table), 1) == [20] * 24


@pytest.mark.parametrize(
    ("unit", "rows", "expected"),
    [
        (GAS, [("gas", 0.03)], "prices, row 1, column price: the usual price is only 0.03: a factor of 1000"),
        (GAS | {"cost_per_mwh": 9000}, [("gas", 6)], "the nearest of the site's other prices and costs is 9000"),
        (GAS, [("gas", 30_000)], "the usual price is 30000"),
        (GAS, [("gas", 30), ("gas", 31), ("gas", 0.032)], "row 3, column price: 0.032 is far from the usual 30"),
        (GAS, [("co2", 80)], "the price has no effect, as no unit has a co2_t_per_mwh"),
        ({"co2_t_per_mwh": 370}, [("co2", 80)], "units, row 1, column co2_t_per_mwh: 370: a factor of 1000"),
    ],
)
def test_unlikely_prices_warn(unit, rows, expected):
    table = prices(*((f"2030-01-0{day}", *row) for day, row in enumerate(rows, start=1)))
    (warning,) = gas_site(table, unit=unit).warnings
    assert expected in warning


@pytest.mark.parametrize("rate", [1, 160, 16_000])
def test_other_currencies_and_true_spikes_do_not_warn(rate):
    hourly = [{"time": f"2030-01-01 {h:02}:00", "price": p * rate} for h, p in enumerate([30, 0.01, 9000, 45, -20])]
    units = units_table(GAS | {"cost_per_mwh": 2 * rate})
    assert (
        small_site(units=units, prices=prices(("2030-01-01", "gas", 20 * rate)), markets=markets(*hourly)).warnings
        == ()
    )


def test_rows_that_hold_for_too_long_warn():
    assert day_inputs(gas_site(prices(("2029-12-25", "gas", 15))), DAY).warnings == ()
    monthly = prices(("2029-12-15", "gas", 15), ("2030-01-15", "gas", 16))
    assert day_inputs(gas_site(monthly), DAY).warnings == ()
    (warning,) = day_inputs(gas_site(prices(("2029-12-24", "gas", 15))), DAY).warnings
    assert warning.startswith("prices, row 1: the last row is over a week old")
    site = gas_site(prices(*((f"2030-01-01 {hour:02}:00", "gas", 15) for hour in range(24))), {"lookahead_h": 12})
    assert day_inputs(site, DAY).warnings == ()
    assert "row 24: the hourly prices break off here" in day_inputs(site, NEXT_DAY).warnings[0]


def test_no_trade_may_beat_shortfall_or_surplus():
    spike = markets({}, {"time": "2030-01-01 18:00", "price": 12_000})
    message = refusal(small_day, {"shortfall_price": 12_000}, markets=spike)
    assert "markets, row 2, column price: 12000 is not below shortfall_price" in message
    assert prepare_day(small_site(markets=spike), DAY).problem.shortfall_price == 1e6
    paid = markets({"price": -1500})
    assert "below minus surplus_price" in small_day({"surplus_price": 1000}, markets=paid).warnings[0]
    assert prepare_day(small_site(markets=paid), DAY).problem.surplus_price == 10_000


def test_check_lists_the_problems_of_all_days(tmp_path):
    table = markets({"time": "2030-01-02 00:00"}, {"time": "2030-01-03 18:00", "price": 900})
    message = refusal(
        check_site, write_site(tmp_path, {"shortfall_price": 800}, demand=series_table(days=3), markets=table)
    )
    assert "row 2, column time: spot has no price at 2030-01-01" in message
    assert "row 3, column price: 900 is not below shortfall_price" in message


def test_a_currency_sign_is_read_and_a_second_spelling_warns():
    site = small_site(markets=markets({"price": "$41.5"}, {"market": "Spot", "price": "$2"}))
    assert day_inputs(site, DAY).markets.price[:, 0].tolist() == [2, 41.5]
    assert "Spot and spot differ only by case" in site.warnings[0]


def test_an_hours_cost_and_curtailment_count_for_the_unset_prices():
    table = prices(("2030-01-01 00:00", "g0", 0), ("2030-01-01 23:00", "g0", 8000))
    assert prepare_day(small_site(prices=table), DAY).problem.shortfall_price == 100_000
    problem = prepare_day(small_site({"curtailment_price": 2000}), DAY).problem
    assert (problem.curtailment_price, problem.surplus_price, problem.shortfall_price) == (2000, 10_000, 10_000)
    assert "must not be above surplus_price" in refusal(small_day, {"curtailment_price": 80, "surplus_price": 50})


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_wide_files_with_units_in_their_headers(tmp_path, suffix):
    wide = {
        "Date": ["2030-01-01", "2030-01-02"],
        "gas [ct/kWh]": [1.5, 2.5],
        "co2 (EUR/kg)": [0.08, None],
        "GT 5 MW": 1,
    }
    units = units_table(GAS | {"unit": "GT 5 MW", "co2 [g/kWh]": 500})
    tables = {"units": units.rename(columns={"co2 [g/kWh]": "co2_t_per_mwh [g/kWh]"}), "prices": pd.DataFrame(wide)}
    site = read_site(write_site(tmp_path, suffix=suffix, demand=series_table(days=2), **tables))
    assert [costs(day_inputs(site, day))[0] for day in site.days()] == [73, 93]
    assert site.warnings == ()


def test_a_mapping_names_scales_and_adds_up_columns():
    table = pd.DataFrame({"Day": ["01.01.2030"], "Hub": [1.0], "Fee": [0.5], "Volume": [900]})
    mapping = {"table": "prices", "series": {"gas": ["Hub", "Fee"]}, "scale": {"price": 10}}
    assert costs(day_inputs(gas_site(table, {"input": [mapping]}), DAY)) == [32] * 24
    defaults = {"market": "pool", "buy_mw": "500 kW", "sell_mw": 0}
    mapping = {"table": "markets", "columns": {"price": "Hub"}, "defaults": defaults}
    traded = small_day({"input": [mapping]}, markets=table).markets
    assert (traded.names, traded.price[0, 0], traded.buy_mw[0, 0]) == (("pool",), 1, 0.5)


def test_a_fuel_price_per_tonne_is_refused():
    assert "cannot be given in" in refusal(gas_site, pd.DataFrame({"time": ["2030-01-01"], "gas [USD/t]": [110]}))


def test_a_date_is_the_start_of_its_day_where_midnight_is_skipped():
    day, zone = date(2030, 3, 10), "America/Havana"
    table = prices(("2030-03-09", "g0", 1), ("2030-03-10", "g0", 2))
    inputs = small_day({"timezone": zone}, day=day, demand=series_table(day=day, timezone=zone), prices=table)
    assert costs(inputs) == [22] * 23


def test_downloads_may_overlap(tmp_path):
    files = {"prices/a": prices(("2030-01-01 00:00", "g0", 1), ("2030-01-01 12:00", "g0", None))}
    files["prices/b"] = prices(("2030-01-01 00:00", "g0", 1), ("2030-01-01 12:00", "g0", 2))
    assert costs(day_inputs(read_site(write_site(tmp_path, **files)), DAY)) == [21] * 12 + [22] * 12


@pytest.mark.parametrize("file", ["prices", "prices/2030"])
def test_a_file_called_prices_may_be_named_for_markets(tmp_path, file):
    settings = {"input": {"table": "markets", "file": f"{file}.csv"}}
    site = read_site(write_site(tmp_path, settings, **{file: markets()}))
    assert (site.markets.names, site.prices.names, site.warnings) == (("spot",), (), ())


def test_a_site_that_only_trades(tmp_path):
    table = markets({"buy_mw": 0, "sell_mw": 150}, {"time": "2030-01-02 07:15", "buy_mw": 0, "sell_mw": 150})
    wind = series_table([20.0, 90.0] * 24, "wind")
    summary = check_site(write_site(tmp_path, units=None, demand=None, renewables=wind, markets=table))
    assert (summary.days, summary.step_minutes) == ((DAY, NEXT_DAY), (15, 60))
    assert not [warning for warning in summary.warnings if "resampled" not in warning]
    assert "spot: 40.00 per MWh, buying up to 0 MW and selling 150 MW" in "\n".join(summary.facts())
    problem = prepare_day(summary.site, DAY).problem
    assert (problem.outcomes.demand_mw.max(), problem.fleet.max_mw.sum()) == (0, 0)
    assert "there is no forecast for 2030-01-03" in refusal(day_inputs, summary.site, date(2030, 1, 3))
    assert len(small_day(demand=None, markets=table, day=date(2030, 1, 5)).times) == 24


def test_markets_count_as_supply_and_load_in_the_plausibility_warnings(tmp_path):
    demand = series_table([300.0, 400.0] * 12)
    assert "above the fleet's" in check_site(write_site(tmp_path, demand=demand)).warnings[0]
    assert check_site(write_site(tmp_path, demand=demand, markets=markets({"buy_mw": 1e6}))).warnings == ()
    small = series_table([0.5, 1.0] * 12)
    assert check_site(write_site(tmp_path, demand=small, markets=markets({"sell_mw": 200}))).warnings == ()
