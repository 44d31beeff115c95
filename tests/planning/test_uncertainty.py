"""Recourse, storage, failures and risk, through `gridanneal.solve`."""

import pandas as pd
import pytest

import gridanneal
from gridanneal.errors import InputError
from gridanneal.planning import previous_state, publish_in_chain
from support.small_site import DAY, NEXT_DAY, series, units_table

STORE = {"unit": "battery", "power_mw": 50, "energy_mwh": 100, "round_trip_efficiency": 0.81, "initial_mwh": 20}
CHEAP_AND_DEAR = [{"cost_per_mwh": 10}, {"cost_per_mwh": 100}]


def make_site(units, demand, renewables=None, stores=None, **settings):
    settings = {"timezone": "UTC", "solvers": ["milp"], "horizon_h": 2} | settings
    storage = None if stores is None else pd.DataFrame(stores)
    return gridanneal.site_from_frames(settings, units_table(units), demand, renewables, storage=storage)


def levels(name, probability_of_mw):
    return pd.concat(series([mw] * 24, name).assign(probability=share) for mw, share in probability_of_mw.items())


def metrics(site, **options):
    table = gridanneal.solve(site, DAY, **options).metrics.set_index("model")
    assert set(table.status) == {"ok"}
    return table


def battery_site(store=STORE, **settings):
    return make_site(CHEAP_AND_DEAR, series([50, 150] * 24), stores=[store], **{"models": ["expected"]} | settings)


def test_recourse_wins_on_the_cloud_front():
    units = [{"min_mw": 20, "no_load_cost": 300, "start_cost": 500}] * 3
    table = metrics(make_site(units, series([280] * 24), levels("solar", {0: 0.5, 200: 0.5})))
    assert table.expected_cost["recourse"] < table.expected_cost.drop("recourse").min()
    assert table.objective["recourse"] == pytest.approx(table.expected_cost["recourse"])
    assert (table.selected["recourse"], table.loss_of_load_probability["recourse"]) == (True, 0)
    assert table.loss_of_load_probability["expected"] == pytest.approx(0.5)


def test_a_plan_that_leans_on_one_big_unit_pays_for_it():
    units = [{"cost_per_mwh": 10, "outage_rate": 0.1}, {"cost_per_mwh": 30, "no_load_cost": 100}]
    table = metrics(make_site(units, series([80] * 24), models=["expected", "recourse"]))
    assert table.expected_cost.tolist() == pytest.approx([2 * (720 + 80_000), 2 * (720 + 240 + 100)])
    assert table.loss_of_load_probability.tolist() == pytest.approx([0.1, 0])
    assert table.expected_unserved_mwh.tolist() == pytest.approx([16, 0])


def test_risk_trades_expected_cost_for_a_better_tail():
    units, demand = [{}, {"no_load_cost": 2500}], levels("load", {90: 0.98, 110: 0.02})
    neutral, averse = (metrics(make_site(units, demand, models=["recourse"], risk_weight=w)).iloc[0] for w in (0, 0.5))
    assert averse.expected_cost > neutral.expected_cost
    assert averse.cvar_cost < neutral.cvar_cost
    assert averse.objective == pytest.approx((averse.expected_cost + averse.cvar_cost) / 2)


def test_a_fast_start_that_the_expected_load_needs_is_planned():
    units = [{}, {"cost_per_mwh": 50, "no_load_cost": 500, "fast_start": True}]
    result = gridanneal.solve(make_site(units, series([110] * 24), models=["recourse"]), DAY)
    assert result.balance.fast_start_mw.tolist() == result.balance.shortfall_mw.tolist() == [0, 0]
    assert result.schedule.query("fast_start").mw.tolist() == pytest.approx([10, 10])
    assert result.metrics.uncovered_mwh.item() == 0
    assert not any("SHORTFALL" in warning for warning in result.warnings)


@pytest.mark.parametrize("model", ["expected", "relaxed", "recourse"])
def test_a_store_shifts_energy_with_losses_and_ends_where_it_began(model, tmp_path):
    gridanneal.solve(battery_site(models=[model]), DAY, out=tmp_path)
    result = gridanneal.read_result(tmp_path)
    assert result.storage.energy_mwh.tolist() == pytest.approx([65, 20])
    assert result.balance.storage_mw.tolist() == pytest.approx([-50, 40.5])
    assert result.metrics.cost.item() == pytest.approx(2000 + 950)
    assert result.metrics.expected_cost.item() == pytest.approx(2950)


def test_the_level_carries_over_and_the_table_still_sets_the_end():
    first = gridanneal.solve(battery_site(storage_end="free"), DAY)
    assert first.state.set_index("unit").initial_mwh["battery"] == pytest.approx(0, abs=1e-6)
    second = gridanneal.solve(battery_site(), NEXT_DAY, state=first.state)
    assert second.storage.energy_mwh.tolist() == pytest.approx([45, 20])


def test_a_result_stored_without_storage_opens_and_chains(tmp_path):
    first = publish_in_chain(gridanneal.solve(make_site(CHEAP_AND_DEAR, series([50] * 24)), DAY), tmp_path)
    (tmp_path / DAY / "storage.parquet").unlink()
    first.state.drop(columns="initial_mwh").to_parquet(tmp_path / DAY / "state.parquet")
    assert gridanneal.read_result(tmp_path / DAY).storage.empty
    start = previous_state(battery_site(), pd.Timestamp(NEXT_DAY).date(), tmp_path)
    second = gridanneal.solve(battery_site(), NEXT_DAY, state=start.table)
    assert any("lacks battery" in warning for warning in second.warnings)


def test_relaxed_deviations_stay_within_the_stores():
    demand = levels("load", {60: 0.25, 100: 0.5, 140: 0.25})
    units, stores = [{"min_mw": 140, "max_mw": 140, "cost_per_mwh": 1}, {}], [STORE | {"power_mw": 10}]
    free, bound = (
        metrics(make_site(units, demand, stores=stores, models=["relaxed"], relaxed_within_storage=within))
        for within in (False, True)
    )
    assert (free.implied_storage_mw.item(), bound.implied_storage_mw.item()) == (40, 0)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"unit": "u0"}, "has this name too"),
        ({"initial_mwh": 101}, "above energy_mwh"),
        ({"round_trip_efficiency": 85}, "not between 0.01 and 1"),
        ({"power_mw": -1}, "negative"),
    ],
)
def test_a_bad_store_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        battery_site(STORE | fault)
