"""When a cron schedule fires next. Prefect has no public way to say so."""

import re
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from prefect.schedules import Cron

from gridanneal.errors import Finding, InputError

_NAMED = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@midnight": "0 0 * * *", "@weekly": "0 0 * * 0"}


def next_run(cron: str, timezone: str) -> datetime | None:
    """None for rare forms that only Prefect reads. Raises InputError if Prefect would refuse it, or it never fires."""
    with suppress(ValueError):
        Cron(cron, timezone=timezone)
        now, times = datetime.now(ZoneInfo(timezone)), []
        for form in _cronsim_forms(_NAMED.get(cron.lower(), cron)):
            with suppress(CronSimError, StopIteration):
                times.append(next(CronSim(form, now)))
        if times or not re.fullmatch(r"[\d*,]+(\s+[\d*,]+){4}", cron.strip()):
            return min(times, default=None)
    remedy = 'Give minute, hour, day, month and weekday, such as "30 9 * * *" for 09:30 every day'
    raise InputError([Finding(f"cron {cron!r} is no schedule that ever fires", remedy=remedy)])


def _cronsim_forms(cron: str) -> list[str]:
    """Prefect has any seconds last, and always fires on either the day or the weekday if both are given."""
    if len(fields := cron.replace("?", "*").split()) not in (5, 6):
        return []
    minute, hour, day, month, weekday, *second = fields
    days = [(day, weekday)] if "*" in (day, weekday) else [(day, "*"), ("*", weekday)]
    return [" ".join([*second, minute, hour, day, month, weekday]) for day, weekday in days]
