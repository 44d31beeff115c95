"""The stage's entry point: from a day's forecast rows to each series' levels and the net load's outcomes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Bools, Floats, Forecast, Outcomes
from gridanneal.scenarios.by_series import outcomes_by_series
from gridanneal.scenarios.levels import Levels, lay_out
from gridanneal.scenarios.outcomes import net_load_outcomes
from gridanneal.scenarios.point import point_spread
from gridanneal.scenarios.probabilistic_inputs import member_joints, member_levels, probability_levels, quantile_levels

_LEVELS_OF_FORM = {"probability": probability_levels, "quantile": quantile_levels, "member": member_levels}


@dataclass(frozen=True, eq=False)
class Scenarios:
    forecast: Forecast
    outcomes: Outcomes
    warnings: tuple[str, ...]


def build_scenarios(inputs: DayInputs) -> Scenarios:
    """Reads the forecasts and the history before the day, and never the day's actuals."""
    steps = len(inputs.times)
    index, names = pd.factorize(inputs.forecasts["series"])
    series = tuple(str(name) for name in names)
    rows = inputs.forecasts.assign(cell=index * steps + inputs.forecasts["step"].to_numpy(np.int64))
    rows_of = {str(form): own for form, own in rows.groupby("form", observed=True)}

    levels = [levels_of(rows_of[form]) for form, levels_of in _LEVELS_OF_FORM.items() if form in rows_of]
    joints = member_joints(rows_of["member"], steps) if "member" in rows_of else []
    warnings: tuple[str, ...] = ()
    if "point" in rows_of:
        index_of = {name: place for place, name in enumerate(series)}
        spread = point_spread(inputs, _point_mw(rows_of["point"], steps), index_of)
        levels += spread.levels
        joints += spread.joints
        warnings = spread.warnings

    is_demand = np.zeros(len(series), dtype=bool)
    is_demand[index] = rows["kind"] == "demand"
    forecast = _forecast(inputs, series, is_demand, Levels.joined(levels))
    outcomes_of = outcomes_by_series if inputs.network else net_load_outcomes
    return Scenarios(forecast, outcomes_of(forecast, joints, inputs.settings.scenarios), warnings)


def _point_mw(rows: pd.DataFrame, steps: int) -> dict[str, Floats]:
    rows = rows.sort_values("cell")
    return dict(zip(rows["series"].iloc[::steps], rows["mw"].to_numpy(float).reshape(-1, steps), strict=True))


def _forecast(inputs: DayInputs, series: tuple[str, ...], is_demand: Bools, levels: Levels) -> Forecast:
    shape = (len(series), len(inputs.times))
    level_mw, probability = (array.reshape(*shape, -1) for array in lay_out(levels, inputs.settings.levels))
    must_take = np.isin(series, inputs.settings.must_take) & ~is_demand
    return Forecast(
        series=series,
        is_demand=is_demand,
        level_mw=level_mw,
        probability=probability,
        level_count=(probability > 0).sum(axis=2).max(axis=1),
        must_take_share=np.broadcast_to(must_take[:, None], shape).astype(float),
    )
