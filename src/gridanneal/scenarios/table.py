"""The levels as the table that is published with each day."""

from datetime import date

import numpy as np
import pandas as pd

from gridanneal.model import Forecast
from gridanneal.schemas.scenarios import ScenarioTable
from gridanneal.site.day import DayInputs


def scenario_table(inputs: DayInputs, forecast: Forecast) -> pd.DataFrame:
    """A row for each possible level of each series in each published step."""
    return ScenarioTable.validate(level_rows(forecast, inputs.day, inputs.times[: inputs.published_steps]))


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
        }
    )
