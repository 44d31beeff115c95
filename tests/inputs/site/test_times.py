import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site.timestamps.time_column import TimeFormat, read_times

BERLIN, CHICAGO = "Europe/Berlin", "America/Chicago"
CHANGES = [(BERLIN, "2019-03-31"), (BERLIN, "2019-10-27"), (CHICAGO, "2023-03-12"), (CHICAGO, "2023-11-05")]


def read(cells, zone=BERLIN, *, clock=None, values=None, labels=None, **form):
    cells = pd.Series(list(cells))
    return read_times(
        cells,
        zone,
        pd.DataFrame({"file": "f", **(labels or {})}, cells.index),
        TimeFormat(**form),
        clock=None if clock is None else pd.Series(list(clock)),
        values=None if values is None else pd.DataFrame({"mw": values}),
    )


def starts(*arguments, **options):
    times = read(*arguments, **options)
    assert [reason for _, reason, _ in times.problems] == []
    return times.utc[~times.void].tolist()


def refusal(*arguments, **options):
    return " ".join(f"{reason}. {remedy}" for _, reason, remedy in read(*arguments, **options).problems)


def around(zone, day, minutes=60):
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=days) for days in (-1, 2))
    return pd.date_range(first, last, freq=f"{minutes}min", tz=zone, inclusive="left")


@pytest.mark.parametrize(
    "text",
    [
        *("2030-01-31T14:00", "2030-01-31 13:00:00.000Z", "2030-01-31t15:00+0200", "2030-01-31 08:00 -05:00"),
        *("2030-01-31T14:00:00.000000000+01", "2030-01-31T14:00+01:00[Europe/Berlin]", "2030-01-31 14"),
        *("20300131T1400", "20300131T130000Z", "203001311400", "2030013114", "20300131 14:00", "2030/1/31 14:00"),
        *("31.01.2030 14:00", "31.1.30 14.00", "31/01/2030, 14:00", "1/31/30 2:00 PM", "31-01-2030 14h00"),
        *("31-Jan-30 14:00", "Jan 31, 2030 2 pm", "Thursday, January 31st 2030 2:00:00 p.m.", "31JAN2030:14:00:00"),
        *("31. Januar 2030 14:00 Uhr", "31.01.2030 14:00 (CET)", "31.01.2030 14:00 MEZ", "2030-01-31 08:00 EST"),
        *("2030-01-31 13:00 UTC", "2030-01-31 14:00 GMT+1", "2030-01-31 14:00 (CET/CEST)"),
        *("31.01.2030 14:00 - 31.01.2030 14:15", "2030-01-31 13:00 - 14:00 UTC", "2030-01-31T13:00Z/2030-01-31T14:00Z"),
        *(1896094800, 1896094800000, "1896094800000000000", 47514.583333, "47514,58333"),
    ],
)
def test_spellings(text):
    assert starts([text]) == [pd.Timestamp("2030-01-31 13:00Z")]


def test_day_and_month_are_never_guessed():
    february, january = pd.Timestamp("2030-02-01", tz=BERLIN), pd.Timestamp("2030-01-02", tz=BERLIN)
    assert "date_order" in refusal(["01/02/2030"])
    assert "date_order" in refusal(["01/02/2030", "13/02/2030"], labels={"file": ["a", "b"]})
    assert starts(["01/02/2030", "13/02/2030"])[0] == starts(["01.02.2030"])[0] == february
    assert starts(["01/02/2030", "01/13/2030"])[0] == starts(["01.02.2030", "01.13.2030"])[0] == january
    assert starts(["01/02/2030"], date_order="mdy") == starts(["30-01-02"], date_order="ymd") == [january]
    assert "others the month" in refusal(["13/01/2030", "01/13/2030"])
    assert "under date_order" in refusal(["13/01/2030"], date_order="mdy")
    assert "year first or last" in refusal(["30/01/14", "30/01/15"])
    assert "swapped" in refusal(["2030-12-01T00:00:00", "13/01/2030 00:00"])


def test_a_zone_name_that_could_mean_two_things_is_refused():
    assert "set timezone" in refusal(["2030-07-01 12:00 CET"]).lower()
    assert "set timezone" in refusal(["2030-07-01 12:00 IST"]).lower()
    assert starts(["2030-07-01 12:00 CET"], timezone="Etc/GMT-1") == [pd.Timestamp("2030-07-01 11:00Z")]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_every_convention_across_the_clock_changes(zone, day, minutes):
    times, step = around(zone, day, minutes), pd.Timedelta(minutes=minutes)
    wall, plain = times.tz_localize(None), "%Y-%m-%d %H:%M"
    dates, old_ends = wall.strftime("%Y-%m-%d"), (wall + step).strftime("%H:%M").str.replace("00:00", "24:00")
    counted = pd.Series(dates).groupby(dates).cumcount() + 1
    by_clock = (wall - wall.normalize()) // step
    ways = [
        (wall.strftime(plain), {}),
        (times.strftime(f"{plain} %Z"), {}),
        (dates + " " + old_ends, {}),
        ((times + step).strftime(plain), {"time_marks": "end"}),
        ((times + step).strftime(f"{plain}%z"), {"time_marks": "end"}),
        (wall.strftime(f"{plain} - ") + (times + step).strftime(plain), {"time_marks": "end"}),
        (wall.strftime(f"{plain}-") + old_ends, {}),
        *((dates, {"clock": clock}) for clock in (counted, by_clock, by_clock + 1, old_ends, wall.strftime("%H%M"))),
    ]
    for number, (cells, options) in enumerate(ways):
        assert starts(cells, zone, **options) == times.tolist(), number
        assert (read(cells, zone, **options).step_h == minutes / 60).all(), number
    for cells, options in ways[:4]:
        assert starts(cells[::-1], zone, **options) == times.tolist()[::-1]


def test_the_repeated_hour_in_long_tables():
    times = around(BERLIN, "2019-10-27").tolist()
    cells = [f"{time:%d.%m.%Y %H:%M}" for time in times]
    each_twice = np.repeat(cells, 2)
    assert starts(each_twice, labels={"series": ["a", "b"] * len(cells)})[::2] == times
    assert starts(each_twice[::-1], labels={"probability": [0.3, 0.7] * len(cells)})[::-2] == times
    assert starts(cells * 2, labels={"probability": 0.5}) == times * 2
    issues = {"issued_at": [1] * 27 + [2] * (len(cells) - 27)}  # One ends with the first pass.
    assert starts(cells, labels=issues) == times


def test_shuffled_rows_are_ambiguous_unless_they_agree():
    times = pd.Series(around(BERLIN, "2019-10-27")).sample(frac=1, random_state=1)
    cells = times.dt.strftime("%Y-%m-%d %H:%M")
    assert read(cells, values=range(len(cells))).ambiguous.sum() == 2
    assert sorted(starts(cells, values=times.dt.hour.tolist())) == sorted(times)


def test_empty_rows_of_the_skipped_hour_are_dropped():
    cells = [f"2019-03-31 0{hour}:00" for hour in (1, 2, 3)]
    assert len(starts(cells, values=[1, np.nan, 1])) == 2
    assert "does not exist" in refusal(cells, values=[1, 1, 1])


def test_numbered_periods():
    long_day = around(CHICAGO, "2023-11-05")[24:49].tolist()
    assert starts(["2023-11-05"] * 25, CHICAGO, clock=[1, 2, 25, *range(3, 25)]) == long_day
    cut_short = read(["2030-01-01"] * 96 + ["2030-01-02"] * 24, clock=[*range(1, 97), *range(1, 25)])
    assert set(cut_short.step_h) == {0.25}
    assert "time_marks" in refusal(["2030-01-01"] * 3, clock=[1, 2, 3])
    assert "beyond the end" in refusal(["2030-01-01"] * 25, clock=range(1, 26))
    assert "no hour" in refusal(["2030-01-01"] * 2, clock=["01:00", None])


def test_days_from_one_to_midnight_are_told_of_time_marks():
    hours = pd.date_range("2030-01-01", periods=49, freq="h")
    assert 'time_marks = "end"' in read(hours[1:]).warnings[0]
    assert read(hours[:-1]).warnings == read(hours[1:], time_marks="start").warnings == []


def test_mangled_cells_never_raise():
    rng = np.random.default_rng(0)
    texts = ["31.01.2030 14:00 - 15:00 (CET)", "2030-01-31T24:00:00.5+01:00", "Jan 31, 30 2 pm", "47514.5", "24"]

    def mangled(text):
        letters = list(text)
        letters[rng.integers(len(letters))] = rng.choice([*"09:-/. TZ+(²٣ß", "", "99999999999999999999"])
        return "".join(letters)

    for text in texts:
        cells = [mangled(text) for _ in range(200)]
        for options in ({}, {"time_marks": "end"}, {"clock": [mangled(rng.choice(texts)) for _ in cells]}):
            times = read(cells, **options)
            named = np.any([mask for mask, _, _ in times.problems], axis=0)
            assert (times.utc.notna() | named | (pd.Series(cells).str.strip() == "")).all()
    assert read([]).step_h.empty
