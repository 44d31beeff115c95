import threading
from dataclasses import replace

import pandas as pd
import pytest

import gridanneal
from gridanneal.solvers import Solution, load_solver
from support.small_site import DAY, broken_solver, replace_solver, series, write_site


@pytest.fixture
def solve_beside_milp(tmp_path, monkeypatch):
    def run(solver):
        replace_solver(monkeypatch, "neal", solver)
        result = gridanneal.solve(write_site(tmp_path / "site"), DAY, solvers=["neal", "milp"], out=tmp_path / "out")
        return result, result.metrics.iloc[0]

    return run


def altered_milp(change):
    return lambda *arguments: change(load_solver("milp")(*arguments))


def test_a_solver_that_raises_does_not_sink_the_day(solve_beside_milp):
    result, row = solve_beside_milp(broken_solver)
    assert row.status == "failed: RuntimeError: the fridge is warm"
    assert result.metrics.selected.tolist() == [False, True]
    assert set(result.schedule.solver) == {"milp"}


def test_a_plan_that_breaks_a_rule_is_never_published(solve_beside_milp):
    result, row = solve_beside_milp(altered_milp(lambda s: replace(s, plan=replace(s.plan, mw=s.plan.mw * 3))))
    assert row.status.startswith("rejected by the checker")
    assert row.violations > 0
    assert pd.isna(row.cost)
    assert {*result.schedule.solver, *result.balance.solver, *result.choices.solver} == {"milp"}


def test_cost_is_the_schedules_and_not_the_bound(solve_beside_milp):
    _, row = solve_beside_milp(altered_milp(lambda s: replace(s, lower_bound=12_000.0)))
    assert (row.cost, row.lower_bound, row.gap) == pytest.approx((24_000, 12_000, 0.5))


def test_a_bound_above_a_valid_plan_is_not_published(solve_beside_milp):
    _, row = solve_beside_milp(altered_milp(lambda s: replace(s, lower_bound=30_000.0)))
    assert pd.isna(row.lower_bound)
    assert row.disproved_bound == 30_000


def test_details_become_columns_but_cannot_overrule_the_checker(solve_beside_milp):
    details = {"cost": 1.0, "chains": 7, "chip": "none", "access_s": None}
    _, row = solve_beside_milp(altered_milp(lambda s: replace(s, details=details)))
    assert (row.cost, row.chains, row.chip) == (pytest.approx(24_000), 7, "none")


def test_no_valid_plan_gives_every_reason(tmp_path, monkeypatch):
    replace_solver(monkeypatch, "milp", lambda *_: Solution(None, 0.1, status="too large"))
    with pytest.raises(gridanneal.PlanningError, match="expected by milp: too large"):
        gridanneal.solve(write_site(tmp_path), DAY)


def test_candidates_run_at_the_same_time(tmp_path, monkeypatch):
    both = threading.Barrier(2, timeout=20)
    replace_solver(monkeypatch, "milp", altered_milp(lambda solution: (both.wait(), solution)[1]))
    result = gridanneal.solve(write_site(tmp_path), DAY, models=["expected", "relaxed"])
    assert result.metrics.status.tolist() == ["ok", "ok"]


def test_lookahead_is_optimised_but_not_published(tmp_path):
    result = gridanneal.solve(write_site(tmp_path, settings="lookahead_h = 6"), DAY)
    assert len(result.schedule) == len(result.balance) == len(result.choices) == 24
    assert (result.metrics.cost.item(), result.metrics.objective.item()) == pytest.approx((24_000, 30_000))
    assert result.state.initial_h.item() == 24


def test_a_series_without_actuals_is_named(tmp_path):
    site = write_site(tmp_path, renewables=series([10] * 24, "wind"), actuals=series([60] * 24))
    result = gridanneal.solve(site, DAY)
    assert result.metrics.realised_cost.item() == pytest.approx(50 * 24 * 20)
    assert any("actuals" in warning and "wind" in warning for warning in result.warnings)
