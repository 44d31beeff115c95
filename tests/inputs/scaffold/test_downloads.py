"""Operators' downloads through `init`: the right value at once, or a refusal until the questions are answered."""

import pytest

from support.shared import shared_path
from support.started import settle

BERLIN, CHICAGO, NEW_YORK = "Europe/Berlin", "America/Chicago", "America/New_York"
NO_DEMAND = "demand: the table is missing"


@pytest.mark.parametrize(
    ("file", "zone", "day", "answers", "code", "expected"),
    [
        ("entsoe_load.csv", BERLIN, "2019-03-31", [], 0, [" 92 ", "1,048,547"]),
        ("entsoe_load.csv", BERLIN, "2019-10-27", [], 0, [" 100 ", "1,158,608"]),
        ("entsoe_wind_solar.csv", BERLIN, "2019-10-27", [], 2, ["679,048.50", NO_DEMAND]),
        ("entsoe_load_gaps.csv", BERLIN, "2018-10-01", [], 2, ["8 of the 96"]),
        ("entsoe_py_load.parquet", "Europe/Paris", "2024-12-30", [], 0, [" 24 ", "66,177.08"]),
        ("entsoe_py_load.parquet", "Europe/Paris", "2025-01-01", [], 2, ["1 of the 96"]),
        ("smard_load.csv", BERLIN, "2024-03-31", [], 0, [" 23 ", "988,328.50"]),
        ("smard_generation.csv", BERLIN, "2024-10-27", [], 2, [" 25 ", "338,435.25"]),
        ("elia_load_quantiles.csv", "Europe/Brussels", "2022-10-30", [], 0, ["quantile 15m 100 ", "199,873.15"]),
        ("ercot_hour_ending.csv", CHICAGO, "2023-03-12", [], 0, [" 23 ", "948,665.71"]),
        ("ercot_hour_ending.csv", CHICAGO, "2023-11-05", [], 0, [" 25 ", "1,047,455.06"]),
        ("ercot_issued_forecasts.csv", CHICAGO, "2017-07-03", [], 0, ["all 8 24 ", "1,249,955.69"]),
        ("ieso_demand.csv", "America/Toronto", "2021-07-15", ["Standard time", "Ontario"], 0, ["423,289.00"]),
        ("aeso_wind.csv", "America/Edmonton", "2025-03-19", [], 2, ["55,804.77", NO_DEMAND]),
        ("ercot_wind.zip", CHICAGO, "2025-03-12", ["STWPF_SYSTEM_WIDE"], 2, ["576,095.90", NO_DEMAND]),
        ("rte_eco2mix.csv", "Europe/Paris", "2021-12-11", [], 0, [" 96 ", "1,564,937.50", "145,897.75"]),
        ("rts_load.csv", "America/Phoenix", "2020-07-06", ["All 3"], 0, ["126,800.18"]),
        ("rts_hours_across.csv", "America/Phoenix", "2020-07-06", [], 0, ["126,430.00"]),
        ("aemo_demand.zip", "Australia/Brisbane", "2025-04-03", ["The end", "NSW1"], 0, ["30m 48 ", "167,431.50"]),
        ("caiso_renewables.zip", "America/Los_Angeles", "2025-02-06", ["All 3"], 2, ["133,027.52", NO_DEMAND]),
        ("nyiso_load.csv", NEW_YORK, "2017-11-22", [], 0, ["all 9 288 ", "395,120.98"]),
        ("isone_wind.csv", NEW_YORK, "2025-02-27", [], 2, ["6,520.00", NO_DEMAND]),
        ("elia_solar.json", "UTC", "2024-06-15", [], 2, ["quantile 15m 96 ", "32,384.82", NO_DEMAND]),
    ],
)
def test_a_download_gives_its_energy(cli, tmp_path, file, zone, day, answers, code, expected):
    assert cli("init", "site", shared_path(f"exports/{file}"), "--timezone", zone).code == 0
    for answer in answers:
        refused = cli("check", "site", "--day", day)
        assert (refused.code, "has a TO DO" in refused.text) == (2, True)
        settle(tmp_path / "site", answer)
    checked = cli("check", "site", "--day", day)
    assert (checked.code, [text for text in expected if text not in checked.text]) == (code, []), checked.text
    assert "TO DO" not in checked.text
