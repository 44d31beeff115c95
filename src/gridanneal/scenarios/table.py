"""The levels and the outcomes as the tables that are published with each day."""

from datetime import date

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Forecast, Outcomes
from gridanneal.schemas.scenarios import OutcomeTable, ScenarioTable


def scenario_table(inputs: DayInputs, forecast: Forecast) -> pd.DataFrame:
    """A row for each possible level of each series in each published step."""
    table = level_rows(forecast, inputs.day, inputs.times[: inputs.published_steps])
    if "filled" in inputs.forecasts:
        filled = pd.MultiIndex.from_frame(inputs.forecasts.loc[inputs.forecasts["filled"], ["series", "step"]])
        table["filled"] = pd.MultiIndex.from_frame(table[["series", "step"]]).isin(filled)
    return ScenarioTable.validate(table)


def level_rows(forecast: Forecast, day: date | None, times: pd.DatetimeIndex) -> pd.DataFrame:
    series, step, level = np.nonzero(forecast.probability[:, : len(times)])
    return pd.DataFrame(
        {
            "day": day,
            "step": step,
            "time": times[step],
            "series": pd.Index(forecast.series, dtype="str")[series],
            "kind": pd.Index(np.where(forecast.is_demand, "demand", "renewable"), dtype="str")[series],
            "mw": forecast.level_mw[series, step, level],
            "probability": forecast.probability[series, step, level],
            "filled": False,
        }
    )


def outcome_table(outcomes: Outcomes, day: date | None, times: pd.DatetimeIndex) -> pd.DataFrame:
    """A row for each possible outcome of the net load in each of `times`. A case has no day and no times."""
    step, outcome = np.nonzero(outcomes.probability.T[: len(times)])
    table = pd.DataFrame(
        {
            "day": day,
            "step": step,
            "time": times[step],
            "outcome": outcome,
            "probability": np.minimum(outcomes.probability[outcome, step], 1.0),
            "demand_mw": outcomes.demand_mw[outcome, step],
            "curtailable_mw": outcomes.curtailable_mw[outcome, step],
            "residual_mw": outcomes.residual_mw[outcome, step],
        }
    )
    return table if day is None else OutcomeTable.validate(table)
