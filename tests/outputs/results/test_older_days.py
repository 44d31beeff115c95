"""Days that were stored before misses and standby were published, beside a new one."""

import shutil

import pandas as pd

import gridanneal
from gridanneal.cli import main
from gridanneal.outputs.results import publish_day
from support.shared import CHECKOUT

STORED = CHECKOUT / "tests/released/stored"


def test_old_and_new_days_open_together(tmp_path):
    out = shutil.copytree(STORED / "out", tmp_path / "out")
    publish_day(gridanneal.solve(STORED / "site", "2030-01-03", models=["expected"], gap=0.05), out)
    tables = gridanneal.read_results(out, selected_only=True)
    assert tables["metrics"]["reserve_shortfall_mwh"].isna().tolist() == [True, True, False]
    schedule = tables["schedule"]
    assert set(schedule[schedule["fast_start"]]["day"].astype(str)) == {"2030-01-03"}
    assert main(["report", str(out)]) == main(["export", str(out)]) == 0
    exported = pd.read_csv(out / "schedule.csv", dtype=str, keep_default_na=False)
    assert list(exported)[-3:] == ["fuel", "fast_start", "standby_mw"]
    assert (set(exported["fast_start"]), set(exported["on"])) == ({"", "0", "1"}, {"0", "1"})
