"""Applies the rules to each series, and puts what they find into words."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.day.screening import rules
from gridanneal.inputs.site.day.screening.readings import Readings
from gridanneal.inputs.site.findings import SHOWN, listed
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import Bools, Ints
from gridanneal.util.text import counted, name_some

_INVALID = "negative, repeated or unreadable"
_RULES = {
    "on days with a forecast of quite another size (another unit?)": rules.of_another_scale,
    "far too high (a sentinel, or another unit?)": rules.too_high,
    "far too low (a dead meter, or another unit?)": rules.too_low,
    "in a spike": rules.spikes,
    "clipped at a ceiling, or forecast near it (curtailment? If it will hold, set capacity_mw)": rules.clipped,
    "stuck at one value": rules.stuck,
}
"""Each sees only what the earlier ones left, so that a gross fault does not hide a subtle one."""
_REASONS = ("", _INVALID, *_RULES)
_FAULT_OF = {rule: _REASONS.index(reason) for reason, rule in _RULES.items()}
_SAME_SPELL_H = 24
_USUAL_AFTER_H = 5 * 24
"""Of sound readings, until they show what is usual for a series."""


def screen(site: Site, pairs: pd.DataFrame, horizon: Horizon) -> Ints:
    """For each row of `series, step, forecast_mw, actual_mw`, sorted: its kind of fault, or 0. NaN is a faulty row."""
    step, forecast_mw, actual_mw = (pairs[name].to_numpy() for name in ("step", "forecast_mw", "actual_mw"))
    fault = np.isnan(actual_mw).astype(np.int64)
    for name, own in pairs.groupby("series", sort=False).indices.items():
        rows = np.asarray(own)[fault[own] == 0]
        kind = name in site.demand.names, site.settings.capacity_mw.get(str(name), np.inf)
        readings = Readings(step[rows], horizon.step_h, forecast_mw[rows], actual_mw[rows], *kind)
        for rule, kind_of_fault in _FAULT_OF.items():
            if len(rows):
                found = rule(readings)
                fault[rows[found]] = kind_of_fault
                rows, readings = rows[~found], readings.where(~found)
    return fault


def disproved(site: Site, pairs: pd.DataFrame, fault: Ints, past: pd.DataFrame, horizon: Horizon) -> Bools:
    """Which faults are false readings, given the sound pairs in `past`. To drop a true surge would flatter a plan.

    Clipped output is what the site really got. A spike, a lull or a flat spell is told from a true one only by a past.
    """
    past_h = pairs["series"].map(past["series"].value_counts()).fillna(0).to_numpy(float) * horizon.step_h
    impossible = pairs["actual_mw"].isna().to_numpy() | (fault == _FAULT_OF[rules.too_high])
    impossible |= (fault == _FAULT_OF[rules.too_low]) & pairs["series"].isin(site.demand.names).to_numpy()
    return np.asarray(impossible | ((past_h >= _USUAL_AFTER_H) & ~np.isin(fault, [0, _FAULT_OF[rules.clipped]])))


def screen_warnings(pairs: pd.DataFrame, fault: Ints, horizon: Horizon, consequence: str) -> list[str]:
    """One for each series. A range of days groups them by what comes before the count of readings."""
    if not fault.any():
        return []
    by_series = list(pairs.assign(fault=fault)[fault > 0].groupby("series"))
    warnings = [
        f"{name}: {consequence}: "
        + "; ".join(_described(rows, _REASONS[rows["fault"].iloc[0]], horizon) for _, rows in own.groupby("fault"))
        for name, own in by_series[:SHOWN]
    ]
    if more := [name for name, _ in by_series[SHOWN:]]:
        warnings.append(f"{listed(more)}: {consequence} too")
    return warnings


def _described(rows: pd.DataFrame, reason: str, horizon: Horizon) -> str:
    step = rows["step"].to_numpy()
    spells = np.split(step, np.flatnonzero(np.diff(step) * horizon.step_h > _SAME_SPELL_H) + 1)
    times = name_some([" to ".join(map(horizon.show, sorted({spell[0], spell[-1]}))) for spell in spells[::-1]])
    values = " to ".join(dict.fromkeys(f"{mw:,.6g}" for mw in (rows["actual_mw"].min(), rows["actual_mw"].max())))
    return f"{counted(len(step), 'reading')} {'' if reason == _INVALID else f'of {values} MW '}{reason}, at {times}"
