"""Builds the `Budgets` of one horizon: one for each unit and calendar day on which its energy can run out."""

import numpy as np

from gridanneal.inputs.site.calendar import ONE_DAY, day_start, local_days
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.model import NO_BUDGETS, Budgets, Fleet, Floats, unit_rules


def build_budgets(fleet: Fleet, per_day_mwh: Floats, horizon: Horizon) -> Budgets:
    """The planned day gets the whole. A later one gets its share by the hours covered, or what it is forced to make."""
    units = np.flatnonzero(np.isfinite(per_day_mwh))
    if not len(units):
        return NO_BUDGETS
    days, day_of_step = np.unique(local_days(horizon.starts, horizon.zone), return_inverse=True)
    steps = day_of_step == np.arange(len(days))[:, None]
    lengths = [day_start(day + ONE_DAY, horizon.zone) - day_start(day, horizon.zone) for day in days.tolist()]
    share = np.append(1.0, (steps.sum(axis=1) * horizon.step / lengths)[1:])
    forced_mw = unit_rules.least_output_mw(fleet, unit_rules.fewest_steps_on(fleet))
    forced_mwh, most_mwh = (mw[units] @ steps.T * horizon.step_h for mw in (forced_mw, fleet.available_mw))
    whole_mwh = per_day_mwh[units, None]
    mwh = np.minimum(np.maximum(whole_mwh * share, forced_mwh), whole_mwh)
    unit, day = np.nonzero(mwh < most_mwh)
    return Budgets(units[unit], steps[day], mwh[unit, day]) if len(unit) else NO_BUDGETS
