"""The levels as the table that is published with each day."""

import numpy as np
import pandas as pd

from gridanneal.model import Forecast
from gridanneal.schemas.scenarios import ScenarioTable
from gridanneal.site.day import DayInputs


def scenario_table(inputs: DayInputs, forecast: Forecast) -> pd.DataFrame:
    """A row for each possible level of each series in each published step."""
    series, step, level = np.nonzero(forecast.probability[:, : inputs.published_steps])
    table = pd.DataFrame(
        {
            "day": inputs.day,
            "step": step,
            "time": inputs.times[step],
            "series": pd.Index(forecast.series, dtype="str")[series],
            "kind": pd.Index(np.where(forecast.is_demand, "demand", "renewable"), dtype="str")[series],
            "mw": forecast.level_mw[series, step, level],
            "probability": forecast.probability[series, step, level],
        }
    )
    return ScenarioTable.validate(table)
