"""Sites of a cheap unit under test, g0 at 20 per MWh, and a backup without limits, g1 at 100 per MWh."""

import numpy as np
import pandas as pd

from support.reading import small_site
from support.sites import series_table, units_table

BACKUP = {"min_mw": 0.0, "max_mw": 500.0, "cost_per_mwh": 100.0, "start_cost": 0.0}


def by_step(hourly, minutes):
    return np.repeat(hourly, 60 // minutes).tolist()


def field_site(unit, hourly_mw, minutes, settings=None, **tables):
    settings = ({"horizon_h": len(hourly_mw)} if len(hourly_mw) < 24 else {}) | (settings or {})
    demand = series_table(by_step(hourly_mw, minutes), minutes=minutes)
    return small_site(settings, units=units_table(unit, BACKUP), demand=demand, **tables)


def periods(*rows):
    """Of g0, from (start, end, max_mw) with times such as "02 06:00" in January 2030, or None."""
    rows = [(start and f"2030-01-{start}", end and f"2030-01-{end}", max_mw) for start, end, max_mw in rows]
    return pd.DataFrame(rows, columns=["start", "end", "max_mw"]).assign(unit="g0")


def start_costs(*rows):
    return pd.DataFrame(rows, columns=["off_h", "cost"]).assign(unit="g0")


def output(result):
    return result.schedule.query("selected and unit == 'g0'").mw.tolist()


def cost(result):
    return result.metrics.query("selected").cost.item()
