from datetime import UTC, date, datetime, timedelta

import pytest

from gridanneal import InputError
from gridanneal.planning.forecast_wait import await_forecasts, day_after, only_forecasts_missing
from support.small_site import DAY, NEXT_DAY, series, write_site


def wait(folder, seconds, tell):
    deadline = datetime.now(UTC) + timedelta(seconds=seconds)
    return await_forecasts(folder, date.fromisoformat(NEXT_DAY), {}, deadline, 0.01, tell)


@pytest.mark.parametrize(("zone", "day"), [("UTC", 2), ("Asia/Tokyo", 3), ("America/Denver", 2)])
def test_the_day_follows_the_sites_clock(zone, day):
    assert day_after(datetime(2030, 1, 1, 23, 30, tzinfo=UTC), zone) == date(2030, 1, day)


@pytest.mark.parametrize("hours", [0, 24, 30])
def test_forecasts_that_arrive_are_read(tmp_path, hours):
    write_site(tmp_path, demand=series([50] * hours))
    site = wait(tmp_path, 60, lambda _: write_site(tmp_path))
    assert [day.isoformat() for day in site.days()] == [DAY, NEXT_DAY]


def test_the_wait_ends_at_the_deadline(tmp_path):
    with pytest.raises(InputError, match=f"forecasts for {NEXT_DAY} had not arrived by") as refusal:
        wait(write_site(tmp_path, demand=series([50] * 24)), 0.3, print)
    assert only_forecasts_missing(refusal.value)


def test_a_broken_file_is_not_waited_for(tmp_path):
    with pytest.raises(InputError, match="negative"):
        wait(write_site(tmp_path, demand=series([50] * 30 + [-1])), 60, pytest.fail)
