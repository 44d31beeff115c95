"""A whole-day QUBO with prices, a market, a budget and must-run hours, from the site to a decoded plan."""

from dataclasses import replace

import pandas as pd
import pytest

import gridanneal
from support.small_site import DAY, series, write_site


@pytest.fixture
def qubo(tmp_path):
    units = [
        {"unit": "gas", "fuel": "gas", "efficiency": 0.5, "cost_per_mwh": 0, "max_mw": 90},
        {"unit": "dam", "cost_per_mwh": 0, "min_mw": 20, "max_mw": 50, "max_mwh_per_day": 30},
    ]
    times = [f"{DAY} 00:00", f"{DAY} 01:00"]
    tables = {
        "prices": pd.DataFrame({"time": times, "name": "gas", "price": [20, 25]}),
        "markets": pd.DataFrame({"time": times, "market": "spot", "price": [10, 70], "buy_mw": 30, "sell_mw": 30}),
        "availability": pd.DataFrame({"unit": ["gas"], "start": times[0], "end": times[1], "min_mw": 40}),
    }
    site = write_site(tmp_path / "site", units, series([60, 60]), "horizon_h = 2", **tables)
    return gridanneal.day_qubo(site, DAY, bits=2)


def sample_of(qubo, *ones):
    return {label: int(label.partition(":")[2].startswith(ones)) for label in qubo.labels}


@pytest.mark.parametrize("holds_its_day", [False, True])
def test_an_export_decodes_to_trades(qubo, tmp_path, holds_its_day):
    (replace(qubo, _arguments=None) if holds_its_day else qubo).export(tmp_path / "qubo")
    read = gridanneal.read_qubo(tmp_path / "qubo")
    assert read.labels == qubo.labels
    sample = sample_of(read, "on:gas", "start:gas:0", "on:dam:1", "start:dam:1", "trade:spot:0")
    literal = read.decode(sample).result
    assert (literal.trades["mw"].tolist(), literal.schedule["mw"].tolist()) == ([30, -30], [40, 0, 0, 20])

    read.decode(sample, dispatch=True, out=tmp_path / "plan")
    result = gridanneal.read_result(tmp_path / "plan")
    assert result.trades["mw"].tolist() == pytest.approx([20, -30])
    assert result.metrics["cost"].item() == pytest.approx(40 * 40 + 20 * 10 + 60 * 50 - 30 * 70)


def test_a_commitment_beyond_its_budget_is_rejected_not_dispatched(qubo):
    decoded = qubo.decode(sample_of(qubo, "on:", "start:gas:0", "start:dam:0"), dispatch=True)
    assert (decoded.dispatched, decoded.violations, decoded.result) == (False, {"energy_budget": 1}, None)
