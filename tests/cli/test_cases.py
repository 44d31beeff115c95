import pandas as pd
import pytest

import gridanneal
from support.pglib_cases import OPTIMUM, write_case


def test_a_case_is_checked_solved_and_read_back(cli, tmp_path):
    case = write_case(tmp_path)
    assert "2 units" in cli("check", case).out
    assert cli("solve", case, "--solver", "anneal", "--solver", "milp", "--gap", 0).code == 0
    result = gridanneal.read_result(tmp_path / "out")
    assert result.day is None
    assert result.metrics["cost"].tolist() == pytest.approx([OPTIMUM] * 2)
    assert result.schedule[["day", "time"]].isna().all(axis=None)
    assert result.schedule.query("selected")["reserve_mw"].tolist() == pytest.approx([20, 0, 0, 30, 30, 0])
    balance = result.balance.query("selected")
    assert balance["reserve_required_mw"].tolist() == [5, 10, 5]
    assert balance["reserve_held_mw"].tolist() == pytest.approx([20, 30, 30])


def test_results_without_reserve_columns_still_open(tmp_path):
    gridanneal.solve(write_case(tmp_path), solvers=["milp"], out=tmp_path)
    file = tmp_path / "schedule.parquet"
    pd.read_parquet(file).drop(columns="reserve_mw").to_parquet(file)
    assert len(gridanneal.read_result(tmp_path).schedule) == 6


def test_the_warm_start_flag_reaches_milp(cli, tmp_path):
    assert "annealed plan" in cli("solve", write_case(tmp_path), "--solver", "milp", "--warm-start").out
    assert gridanneal.read_result(tmp_path / "out").metrics["warm_start_objective"][0] == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("solve", "case.json", "--day", "2030-01-01"), "a case takes no day"),
        (("plan", "case.json"), "gridanneal solve"),
        (("solve", "absent.json"), "cannot be read"),
        (("solve", "."), "--day"),
    ],
)
def test_mistakes_are_explained(cli, tmp_path, arguments, expected):
    write_case(tmp_path)
    outcome = cli(*arguments)
    assert outcome.code == 2
    assert expected in outcome.err
