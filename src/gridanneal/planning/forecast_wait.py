"""Which day a scheduled run plans, and waiting for that day's forecasts."""

import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gridanneal.errors import Finding, InputError, MissingForecast
from gridanneal.inputs.site import Site
from gridanneal.inputs.site.day.completeness import day_findings
from gridanneal.inputs.site.day.horizon import published_horizon
from gridanneal.planning.prepare import open_site


def day_after(moment: datetime, timezone: str) -> date:
    # Prefect's times are of a subclass whose dates the result schemas would refuse.
    return datetime.fromtimestamp(moment.timestamp(), ZoneInfo(timezone)).date() + timedelta(days=1)


def only_forecasts_missing(error: InputError) -> bool:
    """Whether waiting could help: late forecasts may still arrive, but a broken file stays broken."""
    return all(isinstance(finding, MissingForecast) for finding in error.findings)


def await_forecasts(
    folder: Path, day: date, overrides: dict[str, Any], deadline: datetime, poll_s: float, tell: Callable[[str], object]
) -> Site:
    """Read the site until it covers `day`. Raises InputError at the deadline, or at once for any other problem."""
    told = None
    while True:
        try:
            site = open_site(folder, day, **overrides)
            if findings := day_findings(site, published_horizon(site, day)):
                raise InputError(findings)
            return site
        except InputError as error:
            if not only_forecasts_missing(error):
                raise
            until = f"{deadline:%Y-%m-%d %H:%M %Z}"
            left_s = (deadline - datetime.now(UTC)).total_seconds()
            if left_s <= 0:
                late: Finding = MissingForecast(f"the forecasts for {day} had not arrived by {until}")
                raise InputError([late, *error.findings]) from None
            if error.findings != told:
                tell(f"Waiting until {until} for the forecasts: {error.findings[0].message}")
                told = error.findings
        time.sleep(min(poll_s, left_s))
