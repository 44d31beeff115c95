import re
import shutil

import pandas as pd
import pytest

from gridanneal import InputError, read_result, read_results
from support.backfills import DAYS, backfill, chain_site, day_mw
from support.shared import CHECKOUT

PAGE = CHECKOUT / "docs" / "backfill.md"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Three days of two models. The first lacks all that older results may lack."""
    folder = tmp_path_factory.mktemp("range")
    site = chain_site(folder / "site", day_mw(), day_mw(), day_mw())
    backfill(site, folder / "out", settings={"models": ["expected", "relaxed"]})
    first = folder / "out" / "2030-01-01"
    (first / "actuals.parquet").unlink()
    for name, column in (("schedule", "fuel"), ("metrics", "cvar_cost")):
        pd.read_parquet(first / f"{name}.parquet").drop(columns=column).to_parquet(first / f"{name}.parquet")
    return folder / "out"


def test_a_range_is_its_days_one_after_another(out):
    tables = read_results(out, "2030-01-02", DAYS[2])
    days = [read_result(out / str(day)) for day in DAYS[1:3]]
    for name in ("schedule", "metrics", "scenarios"):
        pd.testing.assert_frame_equal(tables[name], pd.concat([getattr(day, name) for day in days], ignore_index=True))
    assert tables["actuals"].empty


def test_selected_rows_of_days_with_different_columns(out):
    (schedule,) = read_results(out, tables=["schedule"], selected_only=True).values()
    assert len(schedule) == 3 * 24 * 2
    assert schedule.dropna(subset="fuel").groupby(["unit", "fuel"]).size().to_dict() == {("u0", "coal"): 48}
    assert read_result(out / "2030-01-01").actuals.empty


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"first_day": "2031-01-01"}, "It has 2030-01-01 to 2030-01-03"),
        ({"last_day": "soon"}, "is not a day"),
        ({"tables": ["plans"]}, "Choose from schedule"),
    ],
)
def test_what_cannot_be_read_is_said(out, arguments, told):
    with pytest.raises(InputError, match=told):
        read_results(out, **arguments)


def test_the_manuals_duckdb_query_agrees_even_after_a_killed_write(out, monkeypatch):
    pytest.importorskip("duckdb")
    monkeypatch.chdir(out.parent)
    costs = []
    for code in re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S):
        shutil.copytree(out / "2030-01-02", out / ".gridanneal-staging", dirs_exist_ok=True)
        exec(code, names := {})
        costs.append(names["costs"]["cost"].tolist())
    assert len(costs[0]) == 3
    assert costs == [costs[0]] * 2
