"""Small inputs that trip up unit-commitment tools, from the files to the results."""

import pytest

from gridanneal import read_result
from support.small_site import DAY, series, write_site


@pytest.fixture(params=["anneal", "milp"])
def solve(request, cli, tmp_path):
    def run(**site):
        done = cli("solve", write_site(tmp_path / "site", **site), "--day", DAY, "--solver", request.param)
        assert done.code == 0, done.err
        return read_result("out"), done.err

    return run


def test_a_minimum_up_time_longer_than_the_horizon(solve):
    result, _ = solve(units=[{"min_up_h": 8, "start_cost": 7}], settings="horizon_h = 1")
    assert result.metrics.cost.item() == pytest.approx(1007)


def test_more_wind_than_demand_is_curtailed(solve):
    result, _ = solve(renewables=series([80] * 24, "wind"))
    assert result.balance.curtailed_mw.tolist() == pytest.approx([30] * 24)


def test_demand_above_all_capacity_is_stated_loudly(solve):
    result, err = solve(demand=series([130] * 24))
    assert result.balance.shortfall_mw.tolist() == pytest.approx([30] * 24)
    assert "SHORTFALL" in err
    assert "720.0 MWh" in err


def test_the_marginal_unit_sets_the_price_at_any_step_length(solve):
    result, _ = solve(demand=series([50] * 96, minutes=15))
    assert result.balance.price.tolist() == pytest.approx([20] * 96)
    assert result.metrics.cost.item() == pytest.approx(24_000)


def test_forecasts_for_another_year_are_refused(cli, tmp_path):
    done = cli("solve", write_site(tmp_path / "site"), "--day", "2031-01-01")
    assert done.code == 2
    assert DAY in done.err


def test_a_gap_is_named(cli, tmp_path):
    demand = series([50] * 96, minutes=15).drop(index=[2, 3])
    done = cli("solve", write_site(tmp_path / "site", demand=demand), "--day", DAY)
    assert done.code == 2
    assert "00:30" in done.err
